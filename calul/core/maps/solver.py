"""Passes each element down from the quickest way that applies, until one meets the tolerance."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from calul.core.arrays import Array, chunks, combine
from calul.core.calibration.backend import Backend
from calul.core.calibration.methods import CalibrationModel
from calul.core.maps import refinement
from calul.core.maps.elements import Elements
from calul.core.maps.lookup import Table
from calul.core.posterior.limit import WORTHLESS, LimitRequest, Limits, Posterior, upper_bounds
from calul.core.posterior.priors import PowerPrior
from calul.core.signals import amplitude
from calul.core.signals.response import Response

GENERAL_ROWS = 32
"""Elements that the single run's code takes at once. More save calls, but each holds its panels in memory."""
TABLE_MARGIN = 10
"""How much better than the tolerance the table's nodes are, to leave room for interpolating between them."""


@dataclass(frozen=True)
class Solver:
    """Small and picklable, since it travels with every block."""

    model: CalibrationModel
    request: LimitRequest
    response: Response
    tabulate: bool = False
    """Whether the map is large enough to repay a table."""

    @property
    def has_table(self) -> bool:
        flat_from_zero = isinstance(self.request.prior, PowerPrior) and self.request.prior.lower == 0
        return self.tabulate and flat_from_zero and len(self.model.network.baselines) == 1

    def __call__(self, x: Array, sigma: Array) -> Limits:
        """For (baselines, elements), where every element has data. A missing baseline has x 0 and sigma inf."""
        tiers = self._tiers(self.model.backend())
        limits = next(tiers)(x, sigma)
        for tier in tiers:
            todo = np.flatnonzero(~(limits.error <= self.request.tolerance))
            if not todo.size:
                break
            limits.put(todo, tier(x[:, todo], sigma[:, todo]))
        return limits

    def is_at_min(self, x: Array, sigma: Array, limits: Limits) -> Array:
        """As `Posterior.is_at_min`, for the elements whose limits these are."""
        prior, level = self.request.prior, self.request.credible_level
        upper_limit = limits.upper_limit
        at_min = np.zeros(len(upper_limit), bool)
        if not prior.lower:
            return at_min
        # Far below sigma the likelihood is flat, and the decade below the bound cannot outweigh what lies above it.
        estimate, error_bar = combine(x, sigma)
        flat_up_to = self.response.unit(0.1 * error_bar / (1 + abs(estimate) / error_bar))
        is_near = (prior.lower > flat_up_to * np.exp(-3 * (1 - level) / level)) | (upper_limit < 10 * prior.lower)
        if isinstance(prior, PowerPrior):
            most_log_share = self._most_log_weight_below(prior, x, sigma) - limits.log_bayes_factor
            is_near &= most_log_share > np.log(level / (1 - level))
        near = np.flatnonzero(is_near & (limits.error <= WORTHLESS))
        rough = replace(self.request, tolerance=max(self.request.tolerance, 1e-3))
        if isinstance(prior, PowerPrior) and near.size:
            lowered = replace(self, request=replace(rough, prior=replace(prior, lower=prior.lower / 10)))
            at_min[near] = lowered(x[:, near], sigma[:, near]).upper_limit <= prior.lower
            return at_min
        for part in chunks(len(near), GENERAL_ROWS):
            problem = amplitude.problem(self.model.backend(), x[:, near[part]], sigma[:, near[part]])
            at_min[near[part]] = Posterior(self.response.problem(problem), rough).is_at_min()
        return at_min

    def _most_log_weight_below(self, prior: PowerPrior, x: Array, sigma: Array) -> Array:
        """A bound on ln of the evidence in the decade below the prior, or inf where there is no close one.

        The likelihood ratio is below exp(lambda t), with t = mu sum(|x| / sigma²). While t < 1, its average over any
        usable calibration is below exp(3 t).
        """
        t = (np.power(prior.lower, self.response.power) / sigma * abs(x / sigma)).sum(axis=0)
        log_prior = np.log(np.log(10) if prior.logarithmic else 0.9 * prior.lower) - prior.log_norm
        return np.where(t < 1, log_prior + 3 * t, np.inf)

    def _tiers(self, backend: Backend) -> Iterator[Callable[[Array, Array], Limits]]:
        prior = self.request.prior
        if isinstance(prior, PowerPrior):
            if self.has_table:
                yield partial(self._from_table, prior)
            yield partial(self._from_series, prior, backend)
        yield partial(self._general, backend)

    def _default_max(self, snr: Array, error_bar: Array) -> Array:
        return self.response.default_max(amplitude.default_max(snr, error_bar))

    def _in_units(self, prior: PowerPrior, limits: Limits, unit: Array) -> Limits:
        log_jacobian = 0 if prior.logarithmic else np.log(unit)
        evidence = limits.log_bayes_factor + log_jacobian - prior.log_norm
        return replace(limits, upper_limit=limits.upper_limit * unit, log_bayes_factor=evidence)

    def _from_table(self, prior: PowerPrior, x: Array, sigma: Array) -> Limits:
        snr = x / sigma
        limits = _table(self.model, self.request.credible_level, self.request.tolerance, self.response).look_up(snr[0])
        if prior.upper is not None:
            # The table is for the default bound. It serves a wider one where the tail between is nothing.
            decades = np.log10(prior.upper / self._default_max(snr, sigma[0]))
            tail = limits.max_effect * (1 + decades)
            limits.error[:] = np.where(decades >= 0, limits.error + tail, np.inf)
        return self._in_units(prior, limits, self.response.unit(sigma[0]))

    def _from_series(self, prior: PowerPrior, backend: Backend, x: Array, sigma: Array) -> Limits:
        _, error_bar = combine(x, sigma)
        snr, share = x / sigma, error_bar / sigma
        unit = self.response.unit(error_bar)
        upper = upper_bounds(prior, self._default_max(snr, error_bar))
        weight = share**2
        epsilon = amplitude.combined_epsilon(backend, weight)
        elements = Elements(weight, share * snr, snr, epsilon, prior.lower / unit, upper / unit)
        return self._in_units(prior, refinement.solve(backend, elements, self.request, self.response), unit)

    def _general(self, backend: Backend, x: Array, sigma: Array) -> Limits:
        limits = Limits.unknown(x.shape[1])
        for part in chunks(x.shape[1], GENERAL_ROWS):
            problem = amplitude.problem(backend, x[:, part], sigma[:, part])
            problem = self.response.problem(problem)
            limits.put(part, Posterior(problem, self.request).limits())
        return limits


@lru_cache(maxsize=8)
def _table(model: CalibrationModel, credible_level: float, tolerance: float, response: Response) -> Table:
    solver = Solver(
        model, LimitRequest(PowerPrior(), credible_level, tolerance / TABLE_MARGIN), response, tabulate=False
    )
    return Table(lambda snr: solver(snr[None], np.ones((1, len(snr)))))
