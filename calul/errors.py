"""The failures calul reports. Each message names the cause and the remedy."""


class CalulError(Exception):
    """Base of every error that calul raises on purpose."""

    exit_code = 3


class InputError(CalulError, ValueError):
    """Bad usage, config or data."""

    exit_code = 2


class ComputationError(CalulError):
    """The computation or the write failed."""
