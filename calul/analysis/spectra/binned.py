"""The measured spectrum C(f) in coarse bins, and the model's credible band in the same bins."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from calul.analysis.spectra.problem import SpectrumProblem
from calul.core.arrays import Array
from calul.core.measurements import Spectrum
from calul.core.posterior.limit import interval_levels
from calul.core.spectra.background import Samples
from calul.core.spectra.bins import Bins
from calul.core.spectra.contributions import contributions

STEPS = 256
"""The coarse bins are even steps in ln f. Those without data are left out."""
MOST_SAMPLES = 1000
"""They give the band's edges to about 2% of its width."""


class _CoarseBins:
    """Averages by inverse variance, over the baselines and over the bins within each step."""

    def __init__(self, bins: Bins, is_spectrum: Array) -> None:
        self.sensitivity = bins.sensitivity * is_spectrum[:, None]
        self.weights = self.sensitivity**2
        span = bins.log_f[-1] - bins.log_f[0]
        self.step = np.minimum((STEPS * (bins.log_f - bins.log_f[0]) / (span or 1.0)).astype(int), STEPS - 1)
        totals = np.bincount(self.step, self.weights.sum(axis=0))
        self.has_data = totals > 0
        self.totals = totals[self.has_data]

    def of_weighted(self, weighted: Array) -> Array:
        """The mean in each coarse bin, of values (baselines, bins) that already hold their weights."""
        return np.asarray(np.bincount(self.step, weighted.sum(axis=0))[self.has_data] / self.totals)

    def mean(self, values: Array | float) -> Array:
        """The mean in each coarse bin, of values that broadcast to (baselines, bins)."""
        return self.of_weighted(self.weights * values)


def _models(problem: SpectrumProblem, coarse: _CoarseBins, f: Array, samples: Samples) -> Array:
    """What all components together put into the coarse bins, (samples, coarse bins). A is 1 unless it is sampled.

    A fixed shape is averaged as the data are. One that varies is taken at the bins' mean frequencies `f`.
    """
    sums = problem.sums
    total = np.zeros((1, len(f)))
    for index, component in enumerate(sums.components):
        amplitude = component.amplitudes(samples) * np.exp(component.log_unit(samples).clip(-600, 600))
        if index == 0 and "amplitude" in samples:
            amplitude = amplitude * samples["amplitude"][:, None]
        for contribution in contributions(component, sums.responses, sums.bins.frequencies):
            term = amplitude * coarse.mean(contribution.response)
            for factor in contribution.factors:
                term = term * factor.unchecked(f, samples)
            total = total + np.where(np.isfinite(term), term, 0.0)  # A shape may be undefined inside a notch.
    return total


def datasets(problem: SpectrumProblem, solved: Mapping[str, Any]) -> dict[str, Array]:
    """The group `binned`, for one limit whose datasets are `solved`. It is empty unless the data span some bins."""
    bins = problem.sums.bins
    measurements = problem.job.measurements
    coarse = _CoarseBins(bins, np.array([isinstance(m, Spectrum) and not m.is_single_estimate for m in measurements]))
    if len(coarse.totals) < 2:
        return {}
    f = coarse.mean(bins.frequencies)

    samples = {path.removeprefix("samples/"): values for path, values in solved.items() if path.startswith("samples/")}
    if samples:
        thinned = {name: values[:: -(-len(values) // MOST_SAMPLES)] for name, values in samples.items()}
        ordered = np.sort(_models(problem, coarse, f, thinned), axis=0)
        low, median, high = ordered[(interval_levels(problem.request.credible_level) * len(ordered)).astype(int)]
    else:  # Only A is uncertain, so the band follows exactly from its interval.
        amplitudes = np.r_[solved["posterior/median"], solved["posterior/interval"]]
        low, median, high = np.sort(_models(problem, coarse, f, {"amplitude": amplitudes}), axis=0)
    return {
        "binned/frequencies": f,
        "binned/point_estimate": bins.unit * coarse.of_weighted(coarse.sensitivity * bins.snr),
        "binned/sigma": bins.unit / np.sqrt(coarse.totals),
        "binned/model_median": median,
        "binned/model_interval": np.column_stack([low, high]),
    }
