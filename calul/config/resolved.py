"""The config as a result records it: every default filled in, and nothing of where files lay."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import yaml

from calul.config.schema import Config
from calul.config.sources import Source
from calul.config.tables import TableSource
from calul.core.calibration.methods import heeds_prior
from calul.files.reading import File


def plain(value: Any) -> Any:
    if isinstance(value, File):
        return value.recorded_name
    if type(value) is TableSource and not (value.columns or value.scale):
        return value.file.recorded_name
    if is_dataclass(value):
        items = ((field.name, plain(getattr(value, field.name))) for field in fields(value))
        return {name: item for name, item in items if item not in (None, {}, [])}
    if isinstance(value, Mapping):
        return {name: plain(item) for name, item in value.items()}
    if isinstance(value, str):
        return str(value)
    return [plain(item) for item in value] if isinstance(value, tuple) else value


def _source(source: Source) -> Any:
    options = plain(source)
    del options["where"]
    options.pop("baseline", None)
    data = options.pop("files", None) or options.pop("numbers")
    if len(data) == 2:
        return {"point_estimate": data[0], "sigma": data[1]} | options
    return {"file": data[0]} | options if options else data[0]


def _input(sources: tuple[Source, ...]) -> Any:
    named = {source.baseline: _source(source) for source in sources if source.baseline}
    entries = sorted((_source(source) for source in sources if not source.baseline), key=str)
    entries += [dict(sorted(named.items()))] if named else []
    return entries[0] if len(entries) == 1 else entries


def to_yaml(config: Config, has_prior: bool = True) -> str:
    settings = {"input": _input(config.sources)} if config.sources else {}
    if config.simulation:
        settings["simulation"] = plain(config.simulation)
    for name in ("credible_level", "calibration", "prior", "signal", "tolerance"):
        settings[name] = plain(getattr(config, name))
    if envelopes := settings["calibration"].pop("envelopes", None):
        settings["calibration"]["instruments"] |= envelopes
    if not heeds_prior(config.calibration.method):
        del settings["calibration"]["prior"]
    if not has_prior:
        del settings["prior"]
    return yaml.dump(settings, Dumper=getattr(yaml, "CSafeDumper", yaml.SafeDumper), sort_keys=False)
