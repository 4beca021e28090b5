"""Tries the paths of docs/maps.md on each element, the quickest first, until one meets the tolerance.

Throughout, `x`, `sigma` and `frequencies` are those of `Estimates`.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import TYPE_CHECKING

import numpy as np

from calul.core.arrays import Array, chunks, combine
from calul.core.calibration.backend import Backend
from calul.core.calibration.methods import CalibrationModel
from calul.core.calibration.network import Network
from calul.core.maps import refinement
from calul.core.maps.elements import Elements, Estimates
from calul.core.maps.lookup import Table
from calul.core.posterior.limit import WORTHLESS, LimitRequest, Limits, Posterior, Problem, upper_bounds
from calul.core.posterior.priors import PowerPrior
from calul.core.signals import amplitude
from calul.core.signals.response import Response

if TYPE_CHECKING:  # Most maps need neither envelopes nor mixtures, and do not wait for them to load.
    from calul.core.calibration.envelopes.pointwise import Pointwise
    from calul.core.maps.mixture.gains import Gains

ELEMENTS_PER_POSTERIOR = 32
"""The code of a single run takes this many elements at once. More save calls, but each holds its panels in memory."""
MOST_COVARIANCES = 1 << 20
"""The most entries of covariance matrices that are held at once, for elements with envelopes."""
TABLE_MARGIN = 10
"""The table's nodes are this many times better than the tolerance, to leave room for interpolating between them."""
TOLERANCE_AT_MIN = 1e-3
"""This is enough to tell on which side of prior.min a limit lies."""


@dataclass(frozen=True)
class Solver:
    """Gives the upper limit of each element of a block. It is small and picklable, as it travels with every block."""

    model: CalibrationModel
    request: LimitRequest
    response: Response
    tabulate: bool = False
    """Whether the map is large enough to repay a table."""
    over_frequency: "Pointwise | None" = None
    """With envelopes, this stands in for the deltas of the `model`."""

    @property
    def is_calibrated(self) -> bool:
        return bool(self.model.network.factors) or self.over_frequency is not None

    @property
    def _is_one_function_of_mu(self) -> bool:
        """Whether all baselines measure the same mu, and all elements have the same calibration."""
        return self.response.polarization_terms is None and self.over_frequency is None

    @property
    def has_table(self) -> bool:
        is_flat_from_zero = isinstance(self.request.prior, PowerPrior) and self.request.prior.lower == 0
        is_one_baseline = len(self.model.network.baselines) == 1
        return self.tabulate and is_flat_from_zero and is_one_baseline and self._is_one_function_of_mu

    def __call__(self, x: Array, sigma: Array, frequencies: Array | None = None) -> Limits:
        """The limits, in arrays of shape (elements,). An element that no path serves keeps its large error."""
        if self.over_frequency is None or not self.over_frequency.error:
            return self._solve(Estimates(x, sigma, frequencies))
        neglected = self.over_frequency.error
        stricter = replace(self, request=replace(self.request, tolerance=self.request.tolerance - neglected))
        limits = stricter._solve(Estimates(x, sigma, frequencies))
        return replace(limits, error=limits.error + neglected)

    def _solve(self, data: Estimates) -> Limits:
        quickest_path, *slower_paths = self._paths(self.model.backend())
        limits = quickest_path(data)
        for path in slower_paths:
            unsolved = np.flatnonzero(~(limits.error <= self.request.tolerance))
            if not unsolved.size:
                break
            limits.put(unsolved, path(data[unsolved]))
        return limits

    def uncalibrated(self, combined_estimate: Array, combined_sigma: Array) -> Limits:
        """The limits with the calibration taken as exact, from the combined estimates, (elements,).

        These suffice only if all baselines measure the same mu.
        """
        return self.exact(("combined",))(combined_estimate[None], combined_sigma[None])

    def exact(self, baselines: tuple[str, ...]) -> "Solver":
        """The solver for these baselines, with the calibration taken as exact."""
        return replace(self, model=CalibrationModel(Network.exact(baselines)), over_frequency=None)

    def is_at_min(self, x: Array, sigma: Array, limits: Limits, frequencies: Array | None = None) -> Array:
        """A flag for each of these `limits`: whether a tenth of prior.min would put it below prior.min itself."""
        prior = self.request.prior
        at_min = np.zeros(len(limits.upper_limit), bool)
        if not prior.lower:
            return at_min
        candidates = np.flatnonzero(self._may_be_at_min(x, sigma, limits) & (limits.error <= WORTHLESS))
        data = Estimates(x, sigma, frequencies)[candidates]
        rough_request = replace(self.request, tolerance=max(self.request.tolerance, TOLERANCE_AT_MIN))
        if isinstance(prior, PowerPrior) and candidates.size:
            lowered_prior = replace(prior, lower=prior.lower / 10)
            solver = replace(self, request=replace(rough_request, prior=lowered_prior))
            at_min[candidates] = solver._solve(data).upper_limit <= prior.lower
            return at_min
        for chunk, problem in self._problems(self.model.backend(), data):
            at_min[candidates[chunk]] = Posterior(problem, rough_request).is_at_min()
        return at_min

    def _may_be_at_min(self, x: Array, sigma: Array, limits: Limits) -> Array:
        """False for the elements that cheap bounds clear, so that only the others are solved a second time."""
        prior = self.request.prior
        level = self.request.credible_level
        # Far below sigma the likelihood is flat, and the decade below the bound cannot outweigh what lies above it.
        estimate, error_bar = combine(x, sigma)
        flat_up_to = self.response.unit(0.1 * error_bar / (1 + abs(estimate) / error_bar))
        is_min_near_data = prior.lower > flat_up_to * np.exp(-3 * (1 - level) / level)
        is_limit_near_min = limits.upper_limit < 10 * prior.lower
        may_be = is_min_near_data | is_limit_near_min
        if isinstance(prior, PowerPrior):
            largest_log_odds = self._largest_log_evidence_below(prior, x, sigma) - limits.log_bayes_factor
            may_be &= largest_log_odds > np.log(level / (1 - level))
        return np.asarray(may_be)

    def _largest_log_evidence_below(self, prior: PowerPrior, x: Array, sigma: Array) -> Array:
        """A bound on ln of the evidence in the decade below the prior, or inf where there is no close bound.

        The likelihood ratio is below exp(lambda t), with t = mu sum(|x| / sigma²). While t < 1, its average over any
        usable calibration is below exp(3 t).
        """
        t = (np.power(prior.lower, self.response.power) / sigma * abs(x / sigma)).sum(axis=0)
        log_prior_mass = np.log(np.log(10) if prior.logarithmic else 0.9 * prior.lower) - prior.log_norm
        return np.where(t < 1, log_prior_mass + 3 * t, np.inf)

    def _paths(self, backend: Backend) -> Iterator[Callable[[Estimates], Limits]]:
        """The ways that apply under this prior, the quickest first.

        A mixture beats a series only for an isotropic source, whose inclination its table averages over once.
        """
        prior = self.request.prior
        if isinstance(prior, PowerPrior):
            if self.has_table:
                yield partial(self._from_table, prior)
            if (self.tabulate and self.response.isotropic) or not self._is_one_function_of_mu:
                yield partial(self._from_mixture, prior, backend)
            if self._is_one_function_of_mu:
                yield partial(self._from_series, prior, backend)
        yield partial(self._as_single_runs, backend)

    def _default_max(self, snr: Array, combined_sigma: Array) -> Array:
        """Each element's upper bound for a prior that has none."""
        return self.response.default_max(amplitude.default_max(snr, combined_sigma))

    def _in_units_of_data(self, prior: PowerPrior, limits: Limits, unit: Array) -> Limits:
        """Scale limits that are in multiples of `unit`, and give their Bayes factors the prior's normalization."""
        log_jacobian = 0 if prior.logarithmic else np.log(unit)
        log_bayes_factor = limits.log_bayes_factor + log_jacobian - prior.log_norm
        return replace(limits, upper_limit=limits.upper_limit * unit, log_bayes_factor=log_bayes_factor)

    def _from_table(self, prior: PowerPrior, data: Estimates) -> Limits:
        sigma = data.sigma
        snr = data.x / sigma
        table = _table(self.model, self.request.credible_level, self.request.tolerance, self.response)
        limits = table.look_up(snr[0])
        if prior.upper is not None:
            # The table is for the default bound. It serves a wider one where the tail between them is negligible.
            decades_wider = np.log10(prior.upper / self._default_max(snr, sigma[0]))
            tail_error = limits.max_effect * (1 + decades_wider)
            limits.error[:] = np.where(decades_wider >= 0, limits.error + tail_error, np.inf)
        return self._in_units_of_data(prior, limits, self.response.unit(sigma[0]))

    def _elements(self, prior: PowerPrior, backend: Backend, data: Estimates) -> tuple[Elements, Array]:
        """The data in units of their combined sigma, and the quantity's unit that goes with it."""
        _, combined_sigma = combine(data.x, data.sigma)
        snr = data.x / data.sigma
        inverse_sigma = combined_sigma / data.sigma
        weight = inverse_sigma**2
        unit = self.response.unit(combined_sigma)
        elements = Elements(
            weight=weight,
            weighted_estimate=inverse_sigma * snr,
            snr=snr,
            epsilon=amplitude.combined_epsilon(backend, weight),
            prior_min=prior.lower / unit,
            prior_max=upper_bounds(prior, self._default_max(snr, combined_sigma)) / unit,
        )
        return elements, unit

    def _gains(self, backend: Backend, data: Estimates) -> Iterator[tuple[Array, "Gains"]]:
        """The indices of each set of elements that are solved as mixtures together, and their calibration."""
        from calul.core.maps.mixture import gains

        everything = np.arange(len(data))
        if self.over_frequency is None:
            shared = gains.of_network(backend)
            if shared is not None:
                yield everything, shared
            return
        assert data.frequencies is not None
        for chunk in chunks(len(data), MOST_COVARIANCES // (2 * len(data.x)) ** 2):
            errors = self.over_frequency.at(data.frequencies[chunk])
            for indices, own in gains.of_frequencies(self.model.method, errors):
                yield everything[chunk][indices], own

    def _from_mixture(self, prior: PowerPrior, backend: Backend, data: Estimates) -> Limits:
        from calul.core.maps.mixture import quantile

        elements, unit = self._elements(prior, backend, data)
        limits = Limits.unknown(len(data))
        is_last_resort = not self._is_one_function_of_mu
        for indices, own in self._gains(backend, data):
            limits.put(indices, quantile.solve(own, elements[indices], self.request, self.response, is_last_resort))
        return self._in_units_of_data(prior, limits, unit)

    def _from_series(self, prior: PowerPrior, backend: Backend, data: Estimates) -> Limits:
        elements, unit = self._elements(prior, backend, data)
        limits = refinement.solve(backend, elements, self.request, self.response)
        return self._in_units_of_data(prior, limits, unit)

    def _problems(self, backend: Backend, data: Estimates) -> Iterator[tuple[slice, Problem]]:
        """Some of the elements at a time, and their likelihoods as a single run has them."""
        for chunk in chunks(len(data), ELEMENTS_PER_POSTERIOR if self._is_one_function_of_mu else 1):
            some = data[chunk]
            average: amplitude.Average = backend
            if self.over_frequency is not None:
                from calul.core.maps.local_average import LocalAverage

                assert some.frequencies is not None
                weight = (some.sigma.min() / some.sigma[:, 0]) ** 2
                channels = self.over_frequency.at(some.frequencies).average(self.model.method, 0, weight)
                average = LocalAverage(channels, backend.network.baselines)
            yield chunk, self.response.problem(amplitude.problem(average, some.x, some.sigma))

    def _as_single_runs(self, backend: Backend, data: Estimates) -> Limits:
        limits = Limits.unknown(len(data))
        for chunk, problem in self._problems(backend, data):
            limits.put(chunk, Posterior(problem, self.request).limits())
        return limits


@lru_cache(maxsize=8)
def _table(model: CalibrationModel, credible_level: float, tolerance: float, response: Response) -> Table:
    """The table for one baseline. Each process makes it once."""
    request = LimitRequest(PowerPrior(), credible_level, tolerance / TABLE_MARGIN)
    solver = Solver(model, request, response, tabulate=False)
    return Table(lambda snr: solver(snr[None], np.ones((1, len(snr)))))
