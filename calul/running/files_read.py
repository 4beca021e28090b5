"""From the ledger of a run to what its result records of its files."""

from dataclasses import replace
from typing import NamedTuple

from calul.config.schema import Config
from calul.files import ledger, recorded_names
from calul.files.digests import Digest, digest


class FilesRead(NamedTuple):
    config: Config
    """The config, with each file under its recorded name."""
    digests: dict[str, Digest]
    warnings: list[str]


def so_far(config: Config) -> FilesRead:
    """Return the files in the ledger, those that they link to, and the pipes that the config names."""
    opened = ledger.entries()
    named = [file for file in config.files if file.path is None or file.path in opened]
    files, names = recorded_names.assign(named, opened)
    digests = {name: digest(file) for name, file in files.items()}
    warnings = [
        f"{name} changed while calul ran, so its recorded SHA-256 may not be that of what was read. Run again."
        for name, file in files.items()
        if file.path in opened and ledger.version_of(file.path) != opened[file.path]
    ]
    renamed = config.with_files(lambda file: replace(file, recorded_as=names.get(file, "")))
    return FilesRead(renamed, digests, warnings)
