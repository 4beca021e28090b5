"""The failures calul reports. Each message names the cause and the remedy."""


class CalulError(Exception):
    """Base of every error that calul raises on purpose."""

    exit_code = 3


class InputError(CalulError, ValueError):
    """Bad usage, config or data."""

    exit_code = 2


class ComputationError(CalulError):
    """The computation or the write failed."""


class CalulWarning(UserWarning):
    """A limit that needs a second look. The Python API issues each of a result's warnings as one."""


def reason(error: OSError) -> str:
    """The system's words for a failure, without the path."""
    return (error.strerror or str(error)).lower()
