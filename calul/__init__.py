"""Bayesian upper limits for cross-correlation searches, marginalized over calibration."""

from typing import TYPE_CHECKING, Any

from calul.errors import CalulError, CalulWarning, ComputationError, InputError
from calul.version import __version__

if TYPE_CHECKING:
    from calul.api import Likelihood, Result, coverage, read_result, simulate, upper_limit, write_input

__all__ = [
    "CalulError",
    "CalulWarning",
    "ComputationError",
    "InputError",
    "Likelihood",
    "Result",
    "__version__",
    "coverage",
    "read_result",
    "simulate",
    "upper_limit",
    "write_input",
]


def __getattr__(name: str) -> Any:
    """The API loads on first use, so that `calul --help` need not import NumPy."""
    if name not in __all__:
        raise AttributeError(f"module 'calul' has no attribute {name!r}")
    from calul import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return __all__
