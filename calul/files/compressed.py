"""gzip, bzip2 and xz around any file."""

import importlib
import re
from collections.abc import Callable

from calul.errors import InputError
from calul.files.reading import File, read_at_most

HEAD_BYTES = 1 << 21
"""The number of bytes that are unpacked first, to tell the format. HDF5's signature can lie 1 MiB into a file."""
_MODULES = {rb"\x1f\x8b": "gzip", rb"BZh[1-9](1AY&SY|\x17rE8P\x90)": "bz2", rb"\xfd7zXZ": "lzma"}
"""Python's module for each kind of compressed file, by its first bytes."""


def _module_for(head: bytes) -> str | None:
    return next((module for mark, module in _MODULES.items() if re.match(mark, head)), None)


def _unpack(file: File, module: str, limit: Callable[[bytes], int]) -> bytes:
    with file.open() as packed, importlib.import_module(module).open(packed) as stream:
        head = stream.read(HEAD_BYTES)
        if _module_for(head):
            raise InputError(f"{file.name}: this file is compressed twice. Unpack it once.")
        most = limit(head)
        content = read_at_most(stream, most, start=head)
    if content is None:
        raise InputError(
            f"{file.name}: unpacks to over {most >> 20} MiB, the most for a compressed file of its format. "
            "Check that it is the right file."
        )
    return content


def unpacked(file: File, limit: Callable[[bytes], int]) -> File:
    """Return a compressed file unpacked in memory, and any other file as it is.

    `limit` gets the first unpacked bytes, and returns how many there may be in all.
    """
    with file.open() as stream:
        module = _module_for(stream.read(10))
    if module is None:
        return file
    try:
        return File(file.name, None, _unpack(file, module, limit))
    except (InputError, MemoryError):
        raise
    except ImportError:
        raise InputError(f"{file.name}: this Python lacks the module {module}. Unpack the file first.") from None
    except Exception as error:  # Each of the three has errors of its own.
        raise InputError(
            f"{file.name}: this compressed file is truncated or damaged ({error}). Copy or write it again."
        ) from None
