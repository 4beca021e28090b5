"""The failures calul reports. Each message names the cause and the remedy."""

import os


class CalulError(Exception):
    """Base of every error that calul raises on purpose."""

    exit_code = 3


class InputError(CalulError, ValueError):
    """Bad usage, config or data."""

    exit_code = 2


class DamagedFile(InputError):
    """A file that is cut short, or that its format's rules do not allow."""


class ComputationError(CalulError):
    """The computation or the write failed."""


class CalulWarning(UserWarning):
    """A limit that needs a second look. The Python API issues each of a result's warnings as one."""


def reason(error: OSError) -> str:
    """Return the system's words for a failure, without the path."""
    return (error.strerror or str(error)).lower()


def explained(error: Exception) -> CalulError:
    """Return any failure as an error with one message. With CALUL_TRACEBACK set, raise an unforeseen one instead."""
    if isinstance(error, CalulError):
        return error
    if os.environ.get("CALUL_TRACEBACK"):
        raise error
    if isinstance(error, MemoryError):
        return ComputationError("out of memory. Use fewer --jobs, or a larger machine.")
    if isinstance(error, OSError):
        return ComputationError(f"the system refused a read or write ({reason(error)}). Check the disk and the paths.")
    return ComputationError(
        f"calul failed unexpectedly ({type(error).__name__}: {error}). Please report this, with the output "
        "under CALUL_TRACEBACK=1."
    )
