"""The network of calibration factors, and the methods that marginalize over it."""

from collections.abc import Callable
from dataclasses import dataclass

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


@dataclass(frozen=True)
class Model:
    """A network and a method. Only `numerical` heeds the factors' `prior`."""

    network: Network
    method: str = "none"
    prior: str | None = None

    def backend(self) -> Backend:
        return _BACKENDS[self.method, self.prior if self.method == "numerical" else None](self.network)
