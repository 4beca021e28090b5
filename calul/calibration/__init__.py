"""The network of calibration factors, and the methods that marginalize over it."""

from collections.abc import Callable

from calul.calibration import closed_form, gaussian_factors, log_normal
from calul.calibration.backend import Backend
from calul.calibration.network import Network

_BACKENDS: dict[tuple[str, str | None], Callable[[Network], Backend]] = {
    ("numerical", "log-normal"): log_normal.backend,
    ("numerical", "gaussian"): gaussian_factors.backend,
    ("per-baseline", None): closed_form.per_baseline,
    ("linearized", None): closed_form.linearized,
    ("none", None): closed_form.uncalibrated,
}


def make_backend(network: Network, method: str, prior: str | None = None) -> Backend:
    """The backend for a method. Only `numerical` heeds the factors' `prior`."""
    return _BACKENDS[method, prior if method == "numerical" else None](network)
