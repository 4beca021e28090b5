"""The table of calibration methods."""

from collections.abc import Callable
from dataclasses import dataclass

from calul.core.calibration import closed_form, gaussian_factors, log_normal
from calul.core.calibration.backend import Backend
from calul.core.calibration.network import Network

_BACKENDS: dict[tuple[str, str | None], Callable[[Network], Backend]] = {
    ("numerical", "log-normal"): log_normal.backend,
    ("numerical", "gaussian"): gaussian_factors.backend,
    ("per-baseline", None): closed_form.per_baseline,
    ("linearized", None): closed_form.linearized,
    ("none", None): closed_form.uncalibrated,
}
"""The backend of each method and prior of the factors. The prior is None where the method leaves no choice."""
METHODS = tuple(dict.fromkeys(method for method, _ in _BACKENDS))
FACTOR_PRIORS = tuple(prior for _, prior in _BACKENDS if prior)


def heeds_prior(method: str) -> bool:
    """Whether the distribution of the factors is the user's choice."""
    return (method, None) not in _BACKENDS


@dataclass(frozen=True)
class CalibrationModel:
    """A network and a method. Only `numerical` heeds the factors' `prior`."""

    network: Network
    method: str = "none"
    prior: str | None = None

    def backend(self) -> Backend:
        """What averages the likelihood over this calibration."""
        prior = self.prior if heeds_prior(self.method) else None
        return _BACKENDS[self.method, prior](self.network)
