"""The table of formats. Each is told by its content, and its module is loaded only for a file that needs it."""

import importlib
import io
import re
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial

from calul import text
from calul.errors import InputError
from calul.files import compressed, shelf
from calul.files.hdf5_access import is_hdf5
from calul.files.reading import LARGEST_STREAM, File
from calul.inputs.formats.cells import LARGEST_TEXT
from calul.inputs.formats.contents import Node, reporting_damage

HEAD = 1 << 21
"""The number of leading bytes by which a format is recognized. HDF5's signature can lie 1 MiB into a file."""


@dataclass(frozen=True)
class Format:
    module: str
    """The name of the format's module in this package. It has `read(file: File, stack: ExitStack) -> Node`."""
    recognizes: Callable[[bytes], bool]
    largest: int = LARGEST_STREAM
    """Bytes that a compressed file may unpack to."""


def _starts(pattern: bytes) -> Callable[[bytes], bool]:
    return lambda head: re.match(pattern, head) is not None


def _text_starts(pattern: str) -> Callable[[bytes], bool]:
    def recognizes(head: bytes) -> bool:
        start = text.decode(head[:16384])
        return start is not None and re.match(pattern, start) is not None

    return recognizes


def _is_hdf5(head: bytes) -> bool:
    return is_hdf5(io.BytesIO(head))


PLAIN_TEXT = Format("delimited", _text_starts(""), LARGEST_TEXT)
FORMATS = (
    Format("hdf5", _is_hdf5),
    Format("npz", _starts(rb"PK\x03\x04")),
    Format("npy", _starts(rb"\x93NUMPY")),
    Format("matlab", _starts(rb"MATLAB 5\.0")),
    Format("fits", _starts(rb"SIMPLE  =")),
    Format("pickled", _starts(rb"\x80[\x02-\x05]|\([dl]p[01]\n|\}q[\0\1]|c[\w.]++\n\w++\n(p[01]\n|q[\0\1])")),
    Format("json_text", _text_starts(r'\s*+(\{\s*+["}]|\[\s*+[\[{])'), LARGEST_TEXT),
    Format("ecsv", _text_starts(r"\s*# ?%ECSV"), LARGEST_TEXT),
    PLAIN_TEXT,
)
"""All formats. The first one that recognizes a file reads it."""

_REFUSED = {
    rb"\x89HD|\x89H?$|MATLAB 7.3": "a truncated or damaged HDF5 file. Copy or write it again.",
    rb"\x28\xb5\x2f\xfd": "compressed with zstd. Unpack it, or use gzip, bzip2 or xz.",
    rb"version https://git-lfs": "a Git LFS pointer. Fetch the data with `git lfs pull`.",
    rb"$": "empty. Copy or write it again.",
}
"""How some files begin that calul does not read, and what it says of each."""


def _format_of(name: str, head: bytes) -> Format:
    for pattern, message in _REFUSED.items():
        if re.match(pattern, head) and not _is_hdf5(head):
            raise InputError(f"{name}: this file is {message}")
    for candidate in FORMATS:
        if candidate.recognizes(head):
            return candidate
    raise InputError(f"{name}: not HDF5, text or another format that calul reads. Check that it is the right file.")


def read(file: File, stack: ExitStack, *, has_descriptions: bool = False) -> Node:
    """Return the contents of a file of any format. Its arrays can be read while `stack` is open.

    With `has_descriptions`, the rows of a table in plain text may end in free text.
    """
    read_anew = partial(_read, file, has_descriptions=has_descriptions)
    return shelf.kept(file.path, (file.name, has_descriptions), read_anew, stack)


def _read(file: File, stack: ExitStack, has_descriptions: bool) -> Node:
    name = file.name
    file = compressed.unpacked(file, lambda head: _format_of(name, head).largest)
    with reporting_damage(file.name):
        with file.open() as stream:
            file_format = _format_of(file.name, stream.read(HEAD))
        module = importlib.import_module(f"{__package__}.{file_format.module}")
        options = {"has_descriptions": has_descriptions} if file_format is PLAIN_TEXT else {}
        contents: Node = module.read(file, stack, **options)
    return contents
