"""Tries the paths of docs/maps.md on each element, the quickest first, until one meets the tolerance.

Throughout, the estimates `x` and their `sigma` are (baselines, elements). Every element has data from some baseline,
and a missing baseline has x = 0 and sigma = inf.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from calul.core.arrays import Array, chunks, combine
from calul.core.calibration.backend import Backend
from calul.core.calibration.methods import CalibrationModel
from calul.core.calibration.network import Network
from calul.core.maps import refinement
from calul.core.maps.elements import Elements
from calul.core.maps.lookup import Table
from calul.core.posterior.limit import WORTHLESS, LimitRequest, Limits, Posterior, upper_bounds
from calul.core.posterior.priors import PowerPrior
from calul.core.signals import amplitude
from calul.core.signals.response import Response

ELEMENTS_PER_POSTERIOR = 32
"""The code of a single run takes so many elements at once. More save calls, but each holds its panels in memory."""
TABLE_MARGIN = 10
"""The table's nodes are so many times better than the tolerance, to leave room for interpolating between them."""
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

    @property
    def has_table(self) -> bool:
        is_flat_from_zero = isinstance(self.request.prior, PowerPrior) and self.request.prior.lower == 0
        return self.tabulate and is_flat_from_zero and len(self.model.network.baselines) == 1

    def __call__(self, x: Array, sigma: Array) -> Limits:
        """The limits, in arrays of shape (elements,). An element that no path serves keeps its large error."""
        quickest_path, *slower_paths = self._paths(self.model.backend())
        limits = quickest_path(x, sigma)
        for path in slower_paths:
            unsolved = np.flatnonzero(~(limits.error <= self.request.tolerance))
            if not unsolved.size:
                break
            limits.put(unsolved, path(x[:, unsolved], sigma[:, unsolved]))
        return limits

    def uncalibrated(self, combined_estimate: Array, combined_sigma: Array) -> Limits:
        """The limits with the calibration taken as exact. They need only the combined estimates, (elements,)."""
        exact = replace(self, model=CalibrationModel(Network.exact(("combined",))))
        return exact(combined_estimate[None], combined_sigma[None])

    def is_at_min(self, x: Array, sigma: Array, limits: Limits) -> Array:
        """A flag for each of these `limits`: whether a tenth of prior.min would put it below prior.min itself."""
        prior = self.request.prior
        at_min = np.zeros(len(limits.upper_limit), bool)
        if not prior.lower:
            return at_min
        candidates = np.flatnonzero(self._may_be_at_min(x, sigma, limits) & (limits.error <= WORTHLESS))
        rough_request = replace(self.request, tolerance=max(self.request.tolerance, TOLERANCE_AT_MIN))
        if isinstance(prior, PowerPrior) and candidates.size:
            lowered_prior = replace(prior, lower=prior.lower / 10)
            solver = replace(self, request=replace(rough_request, prior=lowered_prior))
            at_min[candidates] = solver(x[:, candidates], sigma[:, candidates]).upper_limit <= prior.lower
            return at_min
        for chunk in chunks(len(candidates), ELEMENTS_PER_POSTERIOR):
            indices = candidates[chunk]
            problem = amplitude.problem(self.model.backend(), x[:, indices], sigma[:, indices])
            at_min[indices] = Posterior(self.response.problem(problem), rough_request).is_at_min()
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

    def _paths(self, backend: Backend) -> Iterator[Callable[[Array, Array], Limits]]:
        """The functions of x and sigma that apply under this prior, the quickest first."""
        prior = self.request.prior
        if isinstance(prior, PowerPrior):
            if self.has_table:
                yield partial(self._from_table, prior)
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

    def _from_table(self, prior: PowerPrior, x: Array, sigma: Array) -> Limits:
        snr = x / sigma
        table = _table(self.model, self.request.credible_level, self.request.tolerance, self.response)
        limits = table.look_up(snr[0])
        if prior.upper is not None:
            # The table is for the default bound. It serves a wider one where the tail between them is negligible.
            decades_wider = np.log10(prior.upper / self._default_max(snr, sigma[0]))
            tail_error = limits.max_effect * (1 + decades_wider)
            limits.error[:] = np.where(decades_wider >= 0, limits.error + tail_error, np.inf)
        return self._in_units_of_data(prior, limits, self.response.unit(sigma[0]))

    def _from_series(self, prior: PowerPrior, backend: Backend, x: Array, sigma: Array) -> Limits:
        _, combined_sigma = combine(x, sigma)
        snr = x / sigma
        inverse_sigma = combined_sigma / sigma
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
        limits = refinement.solve(backend, elements, self.request, self.response)
        return self._in_units_of_data(prior, limits, unit)

    def _as_single_runs(self, backend: Backend, x: Array, sigma: Array) -> Limits:
        limits = Limits.unknown(x.shape[1])
        for chunk in chunks(x.shape[1], ELEMENTS_PER_POSTERIOR):
            problem = self.response.problem(amplitude.problem(backend, x[:, chunk], sigma[:, chunk]))
            limits.put(chunk, Posterior(problem, self.request).limits())
        return limits


@lru_cache(maxsize=8)
def _table(model: CalibrationModel, credible_level: float, tolerance: float, response: Response) -> Table:
    """The table for one baseline. Each process makes it once."""
    request = LimitRequest(PowerPrior(), credible_level, tolerance / TABLE_MARGIN)
    solver = Solver(model, request, response, tabulate=False)
    return Table(lambda snr: solver(snr[None], np.ones((1, len(snr)))))
