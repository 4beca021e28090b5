"""Patterns such as `Pixel_*.pkl` in `input` and after `-i`."""

import glob
import os
from dataclasses import replace
from pathlib import Path

from calul import text
from calul.config.schema import Config
from calul.config.sources import Source
from calul.errors import InputError
from calul.files.reading import File


def _matches(file: File, where: str) -> list[File]:
    """Return the files that a pattern stands for, in alphabetical order. A file that exists stands for itself.

    Results are left out, or `*.h5` would match other files in a second run than in the first.
    """
    written = file.written or file.name
    if file.path is None or not set(written) & set("*?[") or os.path.lexists(file.path):
        return [file]
    pattern = Path(os.path.expanduser(written))  # noqa: PTH111
    directory = Path() if pattern.is_absolute() else Path(file.name).parents[len(pattern.parts) - 1]
    names = sorted(glob.glob(str(pattern), root_dir=directory, recursive=True))  # noqa: PTH207
    names = [name for name in names if not (name.endswith(".result.h5") or (directory / name).is_dir())]
    if not names:
        raise InputError(
            f"{where}: {file.name} matches no file. Check the pattern: one in a config is relative to the config, one "
            "on the command line to the working directory."
        )
    return [replace(File.at(directory / name), written=name) for name in names]


def _only_match(file: File, where: str) -> File:
    first, *others = _matches(file, where)
    if others:
        examples = text.listed([first.name, others[0].name])
        raise InputError(
            f"{where}: {file.name} matches {1 + len(others):,} files, such as {examples}, but a baseline takes one. "
            "Narrow the pattern; or, if the files name their baselines, give it without a baseline."
        )
    return first


def _sources(source: Source) -> list[Source]:
    if source.baseline is None and len(source.files) == 1:
        return [replace(source, files=(file,)) for file in _matches(source.files[0], source.where)]
    return [replace(source, files=tuple(_only_match(file, source.where) for file in source.files))]


def expanded(config: Config) -> Config:
    """Return the config with a source for each file that a pattern matches. They share the pattern's options."""
    return replace(config, sources=tuple(match for source in config.sources for match in _sources(source)))
