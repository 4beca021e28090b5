"""Posteriors of a signal strength and their upper limits, for many independent problems at once."""

import math
from dataclasses import dataclass, fields

import numpy as np

from calul.core.arrays import EPSILON, Array
from calul.core.posterior.corrections import corrected
from calul.core.posterior.priors import Prior
from calul.core.quadrature import panels as quadrature
from calul.core.quadrature.panels import LogFunction, Panels
from calul.errors import ComputationError

GRID_POINTS = 4001
NEGLIGIBLE = 1e-14
"""A density this far below its peak lies outside the stored grid."""
BOUND_MATTERS = 1e-3
"""The relative move of the limit, under a tenfold bound, that is worth reporting."""
WORTHLESS = 1e-2
"""A limit with a larger relative error is not given out."""


@dataclass(frozen=True)
class Problem:
    """Likelihoods of one signal strength each. `centre` and `width` are rough hints at each peak."""

    log_likelihood: LogFunction
    levels: int
    centre: Array
    width: Array
    default_max: Array
    """Where a prior without a bound is cut."""
    is_costly: bool = False
    """Whether the likelihood's finer levels are applied as `corrections`."""


@dataclass(frozen=True)
class LimitRequest:
    prior: Prior
    credible_level: float
    tolerance: float


@dataclass(frozen=True)
class Limits:
    upper_limit: Array
    error: Array
    log_bayes_factor: Array
    max_effect: Array
    """Relative rise of the limit under a tenfold upper bound; inf if it would pass the bound."""

    @classmethod
    def unknown(cls, count: int) -> "Limits":
        return cls(*(np.full(count, np.nan) for _ in fields(cls)))

    def put(self, where: Array | slice, other: "Limits") -> None:
        for field in fields(self):
            getattr(self, field.name)[where] = getattr(other, field.name)


def upper_bounds(prior: Prior, default_max: Array) -> Array:
    if prior.upper is None:
        return np.asarray(default_max + 100 * prior.lower)
    return np.full(default_max.shape, prior.upper)


def to_t(prior: Prior, mu: Array, unit: Array | float) -> Array:
    """The variable of integration: ln(mu / unit) under a logarithmic prior, else ln(1 + mu / unit)."""
    return np.asarray(np.log(mu / unit) if prior.logarithmic else np.log1p(mu / unit))


def to_mu(prior: Prior, t: Array, unit: Array | float) -> Array:
    """The inverse of `to_t`."""
    return np.asarray(unit * (np.exp(t) if prior.logarithmic else np.expm1(t)))


def require_range(edges: Array, bounds: tuple[Array | float, Array | float], unit: Array | float) -> None:
    """Refuse the rows of `edges` in t unless each is a finite interval. The `bounds` and `unit` are those behind t."""
    is_interval = np.isfinite(edges).all(axis=-1) & (edges[..., -1] > edges[..., 0])
    if is_interval.all():
        return
    lower, upper, sigma = (float(np.ravel(values)[np.argmin(is_interval)]) for values in (*bounds, unit))
    if not 0 < sigma < math.inf or (upper == math.inf and lower < sigma):
        raise ComputationError(
            "the data are too sensitive to this signal, or too little, for floating point to hold the posterior. "
            "Set prior.max, or give the signal a size nearer that of the data."
        )
    if math.isclose(lower, upper):
        raise ComputationError(
            f"prior.min ({lower!r}) and prior.max ({upper!r}) are too close for floating point to tell apart. "
            "Widen the prior."
        )
    raise ComputationError(
        f"the prior's bounds ({lower:g} to {upper:g}) and the data's sigma ({sigma:.2g}) differ by more than floating "
        "point can hold. Move the bounds nearer to sigma, or check that they are in the units of the data."
    )


class Posterior:
    """The posterior of each row of a `problem`, as `panels` in t. Those are integrated here unless they are given."""

    def __init__(self, problem: Problem, request: LimitRequest, panels: Panels | None = None) -> None:
        self.problem, self.request = problem, request
        self.rows = np.arange(len(problem.centre))
        self.unit = problem.width
        self.lower = np.full(len(self.rows), request.prior.lower)
        self.upper = upper_bounds(request.prior, problem.default_max)
        rule_error = np.zeros(len(self.rows))
        if panels is not None:
            self.panels = panels
        elif problem.is_costly:
            self.panels, rule_error = self._with_corrections()
        else:
            self.panels = quadrature.integrate(self._log_density, self._edges(), problem.levels, self._allowed)
        self.upper_limit, self.sensitivity = self._quantile(self.panels, request.credible_level)
        weight = self._error_weight(self.panels, self.sensitivity)
        self.error = self.panels.per_row(self.panels.error * weight) + rule_error + 1000 * EPSILON

    def _with_corrections(self) -> tuple[Panels, Array]:
        def rough(rows: Array, t: Array, level: int) -> tuple[Array, Array]:
            return self._log_density(rows, t, 1)[0], np.zeros(t.shape)

        def limit(panels: Panels) -> Array:
            return self._quantile(panels, self.request.credible_level)[0]

        panels = quadrature.integrate(rough, self._edges(), 1, lambda panels: self._allowed(panels) / 2)
        return corrected(self._log_density, panels, range(1, self.problem.levels), self.request.tolerance / 2, limit)

    def to_t(self, rows: Array, mu: Array) -> Array:
        return to_t(self.request.prior, mu, self.unit[rows, None])

    def to_mu(self, rows: Array, t: Array) -> Array:
        return to_mu(self.request.prior, t, self.unit[rows, None])

    def _log_density(self, rows: Array, t: Array, level: int) -> tuple[Array, Array]:
        mu = self.to_mu(rows, t)
        value, error = self.problem.log_likelihood(rows, mu, level)
        return value + self.request.prior.log_density(mu) + t + np.log(self.unit[rows, None]), error

    def _edges(self) -> Array:
        centre, width = self.problem.centre[:, None], self.problem.width[:, None]
        guesses = [
            centre + width * np.array([1.0, 2.5, 4.5, 8.0]),
            np.where(centre > 9 * width, centre - width * np.array([1.5, 4.0, 8.0]), 0.0),
            (centre + 8 * width) * 3,
            np.tile(self.request.prior.landmarks, (len(centre), 1)),
        ]
        if self.request.prior.logarithmic:
            guesses.append(np.where(centre > 9 * width, 0.0, width * np.array([1e-4, 0.02, 0.3])))
        lower, upper = self.lower[:, None], self.upper[:, None]
        edges = self.to_t(self.rows, np.clip(np.hstack([lower, *guesses, upper]), lower, upper))
        require_range(edges, (self.lower, self.upper), self.unit)
        return edges

    def _quantile(self, panels: Panels, probability: float | Array) -> tuple[Array, Array]:
        """The quantile, and the probability per e-fold of mu there."""
        t, density = panels.quantile(probability)
        per_e_fold = density if self.request.prior.logarithmic else density * -np.expm1(-t)
        return np.clip(self.to_mu(self.rows, t[:, None])[:, 0], self.lower, self.upper), per_e_fold

    def quantile(self, probability: float) -> Array:
        return self._quantile(self.panels, probability)[0]

    def _error_weight(self, panels: Panels, sensitivity: Array) -> Array:
        """The limit's relative error per unit of error in each panel's mass.

        Never below 1, so that the Bayes factor and the stored curve are as good as the limit.
        """
        level = self.request.credible_level
        below, above = panels.mass_before + panels.mass < level, panels.mass_before > level
        leverage = np.where(below, 1 - level, np.where(above, level, 1.0))
        return np.asarray(np.maximum(leverage / np.maximum(sensitivity[panels.row], 1e-300), 1.0))

    def _allowed(self, panels: Panels) -> Array:
        _, sensitivity = self._quantile(panels, self.request.credible_level)
        # However loose the tolerance, the panels must be fine enough that no peak hides between nodes.
        return 0.9 * min(self.request.tolerance, 1e-3) / self._error_weight(panels, sensitivity)

    def _share_beyond(self, bound: Array, factor: float, edge_density: Array) -> Array:
        """Weight between `bound` and `factor` times it, as a multiple of the weight inside the prior."""
        share = np.zeros(len(self.rows))
        rows = self.rows[(edge_density > NEGLIGIBLE) & (bound > 0)]
        if rows.size:
            inside = self.panels.log_total[rows]
            outside = quadrature.integrate(
                lambda which, t, level: self._log_density(rows[which], t, level),
                self.to_t(rows, bound[rows, None] * np.array([1.0, factor])),
                min(self.problem.levels, 3),
                lambda panels: 1e-2 + 1e-7 * np.exp(np.minimum(inside - panels.log_total, 50))[panels.row],
            )
            share[rows] = np.exp(np.minimum(outside.log_total - inside, 50))
        return share

    def _effect(self, share: Array, probability: Array, off_scale: float) -> Array:
        if not share.any():
            return share
        moved, _ = self._quantile(self.panels, np.clip(probability, 0, 1))
        return np.where((probability > 0) & (probability < 1), moved / self.upper_limit - 1, off_scale)

    def max_effect(self) -> Array:
        """See `Limits.max_effect`."""
        last = self.panels.first + self.panels.count - 1
        share = self._share_beyond(self.upper, 10.0, self.panels.density[last, -1])
        return self._effect(share, self.request.credible_level * (1 + share), math.inf)

    def min_effect(self) -> Array:
        """Relative change of the limit under a tenth of the lower bound; -inf if it would pass the bound."""
        share = self._share_beyond(self.lower, 0.1, self.panels.density[self.panels.first, 0])
        return self._effect(share, self.request.credible_level * (1 + share) - share, -math.inf)

    def is_at_min(self) -> Array:
        """Which limits are only the prior's lower bound: under a tenth of it, they would lie below it."""
        level = self.request.credible_level
        edge_density = self.panels.density[self.panels.first, 0]
        may_be = edge_density > 1e-3 * level / (1 - level)  # Else the decade below cannot hold enough.
        return np.asarray(self._share_beyond(self.lower, 0.1, may_be * edge_density) * (1 - level) >= level)

    def limits(self) -> Limits:
        return Limits(self.upper_limit, self.error, self.panels.log_total, self.max_effect())

    def curve(self, points: int = GRID_POINTS, row: int = 0) -> tuple[Array, Array, Array]:
        """mu, density and cdf on points that span the posterior."""
        low, high = self.panels.support(NEGLIGIBLE)
        t = np.linspace(low[row], high[row], points)
        density, cdf = self.panels.curve(row, t)
        mu = np.clip(self.to_mu(np.array([row]), t[None])[0], self.lower[row], self.upper[row])
        return mu, density / (np.exp(t) * self.unit[row]), cdf
