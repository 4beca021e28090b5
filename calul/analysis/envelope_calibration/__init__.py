"""A job's calibration over frequency: whether it can be used, the average it gives, and what is recorded of it."""

from calul.analysis.envelope_calibration.datasets import with_effective_deltas
from calul.analysis.envelope_calibration.on_knots import calibrated, for_any_spectrum
from calul.analysis.envelope_calibration.requirements import require_usable

__all__ = ["calibrated", "for_any_spectrum", "require_usable", "with_effective_deltas"]
