"""What the API's functions share: their arguments become a config and data, and their warnings become Python's."""

import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from calul.config import globs, loading, tree
from calul.config.schema import Config
from calul.config.sources import Source
from calul.config.values import Value
from calul.errors import CalulWarning, InputError
from calul.files import ledger
from calul.inputs.job import Entry, Job, assemble
from calul.inputs.open_job import open_entries
from calul.inputs.records import from_python
from calul.kinds.registry import KINDS, kind_of
from calul.running.solving import opened

Settings = Mapping[str, Any]
"""A section of a config, as a dict."""
Input = from_python.Data | str | os.PathLike[str] | Sequence[Any]
"""Numbers by baseline, or the names of files as in a config's `input`."""


@contextmanager
def open_arguments(caller: str, data: Input | None, settings: Settings) -> Iterator[tuple[Config, list[Entry]]]:
    """Yield the validated config and an entry for each baseline. Files stay open within the context.

    `caller` takes the place of the config file's name in messages.
    """
    if from_python.names_files(data):
        config = config_of(caller, {**settings, "input": data}, sources=None)
        with open_entries(config) as entries:
            yield config, entries
    elif isinstance(data, Mapping):
        config = config_of(caller, settings, sources=())
        yield config, [(name, record, Source("data")) for name, record in from_python.records(data)]
    else:
        raise InputError('data holds no baseline. Give a mapping such as {"H1L1": (point_estimate, sigma)}, or files.')


@contextmanager
def open_job(caller: str, data: Input | None, settings: Settings) -> Iterator[Job]:
    """Yield the job for `data`, or else for the `simulation` among the settings."""
    if settings["simulation"] is not None:
        if data is not None:
            raise InputError(f"{caller}: simulation stands in place of data, and both are given. Leave one out.")
        with opened(config_of(caller, settings, sources=None)) as job:
            yield job
    else:
        with ledger.recording(), open_arguments(caller, data, settings) as (config, entries):
            yield assemble(config, kind_of(config).reader(), entries)


def config_of(caller: str, settings: Settings, sources: tuple[Source, ...] | None) -> Config:
    """Return the validated config. `sources`, unless None, stand for its `input`."""
    root = Value(tree.from_python(settings, caller))
    return globs.expanded(loading.build(root, caller, sources, output="-", kinds=KINDS))


def issue_warnings(messages: Iterable[str]) -> None:
    """Issue each as a `CalulWarning`, which points at the user's line that called the API."""
    for message in messages:
        warnings.warn(message, CalulWarning, stacklevel=3)
