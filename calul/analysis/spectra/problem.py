"""All that the limits on a spectrum are computed from."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from calul.analysis import baselines, envelope_calibration
from calul.analysis.partial_result import PartialResult
from calul.analysis.spectra import polarizations
from calul.core.arrays import Array, distinct
from calul.core.calibration.envelopes.average import Linearized, OverFrequency
from calul.core.calibration.network import Network
from calul.core.detectors.overlap import Site
from calul.core.measurements import Spectrum
from calul.core.posterior.limit import LimitRequest, Posterior
from calul.core.spectra import curves, fixed_shapes, magnetic
from calul.core.spectra.averages import WIDEST_LINEARIZED, Calibration
from calul.core.spectra.background import Background
from calul.core.spectra.bins import QUOTED_SHARES, Bins
from calul.core.spectra.fixed_shapes import PriorNodes
from calul.core.spectra.sums import Sums
from calul.inputs.job import Job

IMPLAUSIBLE_SNR = 4.3
"""A fluctuation of this many sigma, whose chance is 1e-5, is not believed."""
WEIGHED_POINTS = 16
"""The number of a scan's points that are used to find which frequencies it weighs."""


@dataclass(frozen=True)
class SpectrumProblem:
    """The data, the model and the calibration of a job of spectra, ready to be solved."""

    job: Job
    request: LimitRequest
    background: Background
    sums: Sums
    """It gives the likelihood's terms for any values of the model's parameters."""
    calibration: Calibration | None
    """None if the calibration is exact."""
    shared: PriorNodes | None
    """Nodes for the calibration that all shapes can share, where that is quicker than an integral for each."""
    inputs: PartialResult
    """What the result records of the bins and the calibration."""
    calibration_error: float = 0.0
    """The limit's relative error from how the calibration is represented."""
    has_curves: bool = True
    """False for one limit of the signal `power-law`, whose result has datasets of its own."""

    @property
    def frequencies(self) -> Array:
        """The frequencies of the stored curves."""
        low, high = self.sums.bins.frequencies[[0, -1]].tolist()
        return np.asarray(np.geomspace(low, high, curves.POINTS))

    def fixed_posteriors(self, points: Array) -> tuple[Posterior, Posterior]:
        """The posteriors with calibration and without, for these points of the scan. No parameter may be free."""
        terms = self.sums(self.background.samples(points))
        request = replace(self.request, with_interval=not self.background.scanned)
        uncalibrated = fixed_shapes.posterior(terms, request, None, None)
        if not self.calibration:
            return uncalibrated, uncalibrated
        posterior = fixed_shapes.posterior(terms, request, self.calibration, self.shared)
        posterior.error += self.calibration_error
        return posterior, uncalibrated

    def check_estimates(self, x: Array, sigma: Array) -> PartialResult:
        """The datasets and warnings for each baseline's estimate `x` of A and its `sigma`, both (baselines,).

        A baseline with no bins under the shape has a sigma of inf, and is not checked.
        """
        network = self.job.network
        heard = np.isfinite(sigma)
        names = np.array(network.baselines, object)
        some = Network(tuple(names[heard]), network.factors, network.delta, network.incidence[heard])
        is_one_shape = len(self.background.components) == self.background.scan_size == 1 and not self.background.free
        found = baselines.check_estimates(
            replace(self.job, network=some), x[heard], sigma[heard], is_one_shape=is_one_shape
        )
        if self.background.differs_by_baseline and (self.background.scanned or self.background.free):
            found.warnings.clear()  # Other values of the parameters may be what sets the baselines apart.
        for name in names[~heard]:
            found.datasets.update({f"input/{name}/point_estimate": 0.0, f"input/{name}/sigma": np.inf})
        return found

    def foreground_warnings(self) -> list[str]:
        """A warning if the data lie so far below a fixed foreground that no signal or calibration can fit them."""
        others = self.background.components[1:]
        if not others or not all(component.is_fixed for component in others):
            return []
        terms = self.sums(self.background.samples(np.zeros(1, int)))
        # The data hold pull / weight times the foregrounds, with an error of 1 / sqrt(weight).
        weight = terms.foreground_foreground.sum()
        pull = terms.foreground_data.sum()
        overlap = terms.signal_foreground.sum()
        if overlap < 0:  # The two differ in sign, so only what the signal cannot cancel counts.
            weight -= overlap**2
            pull -= overlap * terms.signal_data.sum()
        least_lambda = np.exp(-IMPLAUSIBLE_SNR * self.job.network.epsilon.max())
        if not least_lambda * weight - pull > IMPLAUSIBLE_SNR * np.sqrt(weight):
            return []
        sources = dict.fromkeys(
            "the noise in signal.magnetic" if other.is_noise else "the backgrounds in signal.plus" for other in others
        )
        return [
            f"the data rule out {' and '.join(sources)}: they hold {pull / weight:.2g} ± {weight**-0.5:.1g} "
            "times their sum, so this limit has no meaning. Lower their amplitudes, or give those a prior."
        ]


def _bin_counts(spectra: Mapping[str, Spectrum], bins: Bins, weights: Array, lost: Array) -> PartialResult:
    """How many bins each baseline uses, and which band carries the weight.

    `weights` are the signal's, (baselines, bins). `lost` counts each baseline's bins near a zero of its overlap.
    """
    datasets: dict[str, Array | int] = {}
    weights = weights * [[not spectrum.is_single_estimate] for spectrum in spectra.values()]
    for k, (name, spectrum) in enumerate(spectra.items()):
        if spectrum.is_single_estimate:
            continue
        used = int(np.count_nonzero(bins.sensitivity[k]))
        datasets |= {f"input/{name}/bins_used": used, f"input/{name}/bins_left_out": len(spectrum.sigma) - used}
        if lost.any():
            datasets[f"input/{name}/bins_without_overlap"] = lost[k]
        if weights[k].any():
            datasets[f"input/{name}/sensitive_band"] = bins.band(weights[k])
    if weights.any():
        datasets["sensitive_band"] = bins.band(weights.sum(axis=0))
        datasets["quoted_band"] = bins.band(weights.sum(axis=0), QUOTED_SHARES)
    return PartialResult(datasets, [])


def _shared_for_envelopes(calibration: OverFrequency, tolerance: float, has_many_shapes: bool) -> PriorNodes | None:
    """Shared nodes for envelopes, whose many channels make even a closed form slow.

    They cannot serve a Gaussian lambda that comes near 0, which has a tail that nodes miss.
    """
    if isinstance(calibration, Linearized):
        width = np.linalg.norm(calibration.loadings, axis=1).max()
        if not (has_many_shapes and 0 < width < WIDEST_LINEARIZED):
            return None
    return PriorNodes(calibration, tolerance)


def build_problem(
    job: Job, request: LimitRequest, background: Background, spectra: Mapping[str, Spectrum], sites: Mapping[str, Site]
) -> SpectrumProblem:
    """The problem for the baselines' `spectra` and this `background`. `sites` adds to those that calul knows."""
    all_bins = Bins.of(list(spectra.values()))
    bins, responses, lost = polarizations.responses(spectra, all_bins, background.polarizations, sites)
    for noise in magnetic.noise_of(background):
        responses[noise.response] = noise.response_in(list(spectra), bins.frequencies)
    sums = Sums(bins, background.components, responses, request.tolerance)

    weighed_points = distinct(np.linspace(0, background.scan_size - 1, WEIGHED_POINTS).astype(int))
    weights = sums.bin_weights(background.samples(weighed_points))
    inputs = _bin_counts(spectra, bins, weights, lost)

    has_many_shapes = bool(background.scanned or background.free)
    if job.envelopes:
        is_one_shape = not has_many_shapes and len(background.components) == 1
        found = envelope_calibration.calibrated(job, bins, weights, is_one_shape, bool(background.free))
        sums = Sums(replace(bins, knots=found.knots), background.components, responses, request.tolerance)
        job = envelope_calibration.with_effective_deltas(job, found.partial)
        inputs = inputs.including(found.partial)
        # Representing the envelopes has used up a part of the tolerance.
        inner = replace(request, tolerance=max(request.tolerance - found.error, request.tolerance / 2))
        shared = _shared_for_envelopes(found.calibration, inner.tolerance, has_many_shapes)
        return SpectrumProblem(job, inner, background, sums, found.calibration, shared, inputs, found.error)
    if not job.network.factors:
        return SpectrumProblem(job, request, background, sums, None, None, inputs)
    backend = job.model.backend()
    shared = PriorNodes(backend, request.tolerance) if has_many_shapes and backend.prior_nodes_suffice else None
    return SpectrumProblem(job, request, background, sums, backend, shared, inputs)
