"""An instrument's calibration errors as the Gaussian process that has the mean and the covariance of its draws."""

from dataclasses import dataclass, field, replace

import numpy as np

from calul.core.arrays import Array
from calul.core.calibration.envelopes import knots
from calul.core.calibration.envelopes.envelope import Envelope
from calul.core.calibration.envelopes.errors import Error, Errors


@dataclass(frozen=True)
class DrawnEnvelope(Envelope):
    """An envelope that knows its correlations: between frequencies, and between magnitude and phase.

    Each draw is linear in ln f between the rows, so the modes are too. The `widths` hold at the rows alone.
    """

    modes: Array = field(kw_only=True)
    """The modes of u and of phi, (2, rows, dimension)."""
    file_span: tuple[float, float] = field(kw_only=True)
    """The rows are only those of the file that the data need."""

    @property
    def span(self) -> tuple[float, float]:
        return self.file_span

    @property
    def neglects_variance(self) -> bool:
        return True

    def exact(self) -> "DrawnEnvelope":
        return replace(self, widths=np.zeros_like(self.widths), modes=self.modes[..., :0])

    def errors(self, log_f: Array, neglected: float) -> Errors:
        """u and phi at each ln(f / Hz). The faint modes were left out when the draws were read."""
        rows = np.log(self.frequencies)
        medians = [np.interp(log_f, rows, median) for median in self.medians]
        if len(rows) == 1:
            modes = np.repeat(self.modes, len(log_f), axis=1)
        else:
            below, share = knots.between(log_f, rows)
            modes = self.modes[:, below] + share[:, None] * np.diff(self.modes, axis=1)[:, below]
        magnitude, phase = map(Error, medians, modes)
        return Errors(magnitude, phase)
