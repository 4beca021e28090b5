"""From a config's `input` to the baselines that it chooses out of each file, and on to its job."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace

from calul.config.baseline_names import Names
from calul.config.schema import Config
from calul.config.sources import Source
from calul.errors import DamagedFile, InputError
from calul.files.hdf5_access import is_being_written, still_open
from calul.inputs import open_source
from calul.inputs.job import Entry, Job, assemble, names_of
from calul.inputs.readers import Reader
from calul.inputs.records.simulated import as_forecast


@contextmanager
def open_job(config: Config, reader: Reader) -> Iterator[Job]:
    """Yield the job of a config. Its maps can be read while it is open."""
    with open_entries(config) as entries:
        yield assemble(config, reader, entries)


@contextmanager
def open_entries(config: Config) -> Iterator[list[Entry]]:
    """Yield an entry for each baseline of the config. The arrays can be read while it is open."""
    names = names_of(config)
    with ExitStack() as stack:
        try:
            yield [entry for source in config.sources for entry in _entries(source, names, stack)]
        except DamagedFile as error:
            for file in (file for source in config.sources for file in source.files):
                if str(error).startswith(file.name) and is_being_written(file):
                    raise still_open(file) from None
            raise


def _entries(source: Source, names: Names, stack: ExitStack) -> list[Entry]:
    """Return all the baselines that a source holds, or the one that the config names."""
    records = open_source.read(source, names.looks_like_baseline, stack)
    if source.forecast:
        records = [(name, as_forecast(record)) for name, record in records]
    file_name = source.files[0].name if source.files else ""
    if source.files:
        columns = sorted(source.columns.items())
        records = [(name, replace(record, place=f"{record.origin} {columns}")) for name, record in records]
    stated_baseline, first_record = records[0]
    if source.baseline is None:
        if stated_baseline is None:
            raise InputError(
                f"{file_name}: does not say which baseline it holds. For one pair of detectors, name it, as in "
                f"`input: {{H1L1: {file_name}}}`. If it combines several baselines or runs, give it a name of its own "
                f"and one uncertainty: `input: {{ALL: {file_name}}}` and `calibration: {{baselines: {{ALL: ...}}}}`."
            )
        return [(name or "", record, source) for name, record in records]
    if stated_baseline is None:
        origin = f"{first_record.origin}, baseline {source.baseline}"
        return [(source.baseline, replace(first_record, origin=origin), source)]

    try:
        wanted = names.resolve(source.baseline).name
    except InputError as error:
        raise InputError(f"{source.where}: {error}") from None
    without_run = wanted.partition("@")[0]  # The config may add the run to a file that names none.
    for spelling in (wanted, without_run):
        chosen = [record for name, record in records if names.spelling(name or "") == spelling]
        if chosen:
            return [(source.baseline, record, source) for record in chosen]
    held = ", ".join(str(name) for name, _ in records)
    raise InputError(f"{file_name}: holds {held}, but not {source.baseline}. Correct the name at {source.where}.")
