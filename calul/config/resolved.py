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
    """Return any part of a config as the numbers, text, lists and mappings that a user would write."""
    if isinstance(value, File):
        return value.recorded_name
    is_plain_table = type(value) is TableSource  # A template, its subclass, has more options to record.
    if is_plain_table and not (value.columns or value.scale):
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
    """Return one entry of `input` in its shortest form, without its baseline's name."""
    options = plain(source)
    del options["where"]
    options.pop("baseline", None)
    data = options.pop("files", None) or options.pop("numbers")
    if len(data) == 2:
        point_estimate, sigma = data
        return {"point_estimate": point_estimate, "sigma": sigma} | options
    file = data[0]
    return {"file": file} | options if options else file


def _input(sources: tuple[Source, ...]) -> Any:
    """Return `input` in a fixed order: the files that name their own baselines, and then the named baselines."""
    named = {source.baseline: _source(source) for source in sources if source.baseline}
    entries = sorted((_source(source) for source in sources if not source.baseline), key=str)
    if named:
        entries.append(dict(sorted(named.items())))
    return entries[0] if len(entries) == 1 else entries


def to_yaml(config: Config, has_prior: bool = True) -> str:
    """Return the config as YAML. Without `has_prior`, as under `limit_on`, it has no top-level `prior`."""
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
