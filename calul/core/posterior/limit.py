"""Posteriors of a signal strength mu and their upper limits, for many independent problems at once.

The posterior is the prior times the marginalized likelihood (Whelan et al., arXiv:1205.3112, equation 1). Each
problem is one row of the arrays. The integral runs over t, a logarithm of mu (see `to_t`), on adaptive panels.
"""

import math
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from calul.core.arrays import EPSILON, Array
from calul.core.posterior.corrections import apply_corrections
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
LOOSEST_TOLERANCE = 1e-3
"""Whatever tolerance is asked for, the panels meet this one, so that no peak hides between their nodes."""
LARGEST_LOG_RATIO = 50
"""Ratios of two integrals are capped at this many e-folds, so that they cannot overflow."""
MOST_LEVERAGE = 30.0
"""A median that falls between two peaks is ill defined, and is held to no more than this times the cdf's error."""


@dataclass(frozen=True)
class Problem:
    """Likelihoods of one signal strength each. Every array is (rows,), in the units of mu."""

    log_likelihood: LogFunction
    """ln of the likelihood ratio to noise and its relative error, as a function of the rows, mu and a level."""
    levels: int
    """How many levels of effort the likelihood has; 1 for a closed form."""
    centre: Array
    """Roughly where the likelihood peaks."""
    width: Array
    """Roughly how wide that peak is."""
    default_max: Array
    """Where a prior without an upper bound is cut."""
    is_costly: bool = False
    """Whether the likelihood's finer levels are applied as `corrections`."""


@dataclass(frozen=True)
class LimitRequest:
    """Which limit is wanted, and the relative error that it may have."""

    prior: Prior
    credible_level: float
    tolerance: float
    with_interval: bool = False
    """Whether the median and the interval's ends must meet the tolerance too, in units of the interval's width."""


@dataclass(frozen=True)
class Limits:
    """The outcome of many problems. Every array has one entry for each."""

    upper_limit: Array
    error: Array
    """The limit's relative numerical error."""
    log_bayes_factor: Array
    """ln of the evidence for a signal over that for noise alone."""
    max_effect: Array
    """Relative rise of the limit under a tenfold upper bound; inf if it would pass the bound."""

    @classmethod
    def unknown(cls, count: int) -> "Limits":
        """Limits with `count` entries of NaN, for `put` to fill."""
        return cls(*(np.full(count, np.nan) for _ in fields(cls)))

    def put(self, where: Array | slice, other: "Limits") -> None:
        """Overwrite the entries at `where` with those of `other`."""
        for field in fields(self):
            getattr(self, field.name)[where] = getattr(other, field.name)


class MedianAndInterval(NamedTuple):
    """Each row's median (rows,), and its equal-tailed interval at the credible level (rows, 2)."""

    median: Array
    interval: Array


class _Quantile(NamedTuple):
    mu: Array
    per_e_fold: Array
    """The posterior probability per unit of ln mu there."""


def interval_levels(credible_level: float) -> Array:
    """The probability below an equal-tailed interval's lower end, below the median, and below the upper end."""
    return np.array([(1 - credible_level) / 2, 0.5, (1 + credible_level) / 2])


def _error_scales(mu: Array) -> Array:
    """What the errors of a `Posterior`'s wanted quantiles are relative to: the limit, and then the interval's width."""
    scales = mu.copy()
    if len(mu) > 1:
        scales[1:] = np.maximum(mu[-1] - mu[1], 1e-300)
    return scales


def upper_bounds(prior: Prior, default_max: Array) -> Array:
    """Each row's upper bound on mu: the prior's own, or else `default_max` plus 100 times the lower bound."""
    if prior.upper is None:
        return np.asarray(default_max + 100 * prior.lower)
    return np.full(default_max.shape, prior.upper)


def to_t(prior: Prior, mu: Array, unit: Array | float) -> Array:
    """The variable of integration: ln(mu / unit) under a logarithmic prior, else ln(1 + mu / unit).

    In both cases d mu / dt = unit exp(t).
    """
    return np.asarray(np.log(mu / unit) if prior.logarithmic else np.log1p(mu / unit))


def to_mu(prior: Prior, t: Array, unit: Array | float) -> Array:
    """The inverse of `to_t`."""
    return np.asarray(unit * (np.exp(t) if prior.logarithmic else np.expm1(t)))


def require_range(edges: Array, bounds: tuple[Array | float, Array | float], unit: Array | float) -> None:
    """Refuse the rows of `edges` in t unless each is a finite interval. The `bounds` and `unit` are those behind t."""
    is_interval = np.isfinite(edges).all(axis=-1) & (edges[..., -1] > edges[..., 0])
    if is_interval.all():
        return
    first_bad_row = np.argmin(is_interval)
    lower, upper = (float(np.ravel(bound)[first_bad_row]) for bound in bounds)
    sigma = float(np.ravel(unit)[first_bad_row])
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
    """The posterior of each row of a `problem`, as `panels` in t. Those are integrated here unless they are given.

    `upper_limit` is the quantile at the credible level, and `error` its relative error. If the request is
    `with_interval`, `interval_error` is that of the median and the interval, in units of its width; else it is 0.
    `lower` and `upper` are the prior's bounds. These, and whatever a method returns without saying otherwise, have the
    shape (rows,).
    """

    def __init__(self, problem: Problem, request: LimitRequest, panels: Panels | None = None) -> None:
        self.problem = problem
        self.request = request
        self.rows = np.arange(len(problem.centre))
        self.unit = problem.width
        self.lower = np.full(len(self.rows), request.prior.lower)
        self.upper = upper_bounds(request.prior, problem.default_max)

        others = interval_levels(request.credible_level) if request.with_interval else np.zeros(0)
        self._wanted = np.r_[request.credible_level, others][:, None]
        """The probability below each quantile that must meet the tolerance, (quantiles, 1). The limit is the first."""

        correction_error = np.zeros((len(self._wanted), len(self.rows)))
        if panels is not None:
            self.panels = panels
        elif problem.is_costly:
            self.panels, correction_error = self._integrate_with_corrections()
        else:
            self.panels = quadrature.integrate(self._log_density, self._first_edges(), problem.levels, self._allowed)

        quantiles = self._quantile(self.panels, self._wanted)
        self.upper_limit = quantiles.mu[0]
        panel_errors = self.panels.error * self._error_leverage(self.panels, quantiles)
        errors = np.array([self.panels.per_row(of_one) for of_one in panel_errors]) + correction_error + 1000 * EPSILON
        self.error = errors[0]
        self.interval_error = errors[1:].max(axis=0, initial=0.0)

    def limits(self) -> Limits:
        """What a scan or a map keeps of each row."""
        return Limits(self.upper_limit, self.error, self.panels.log_total, self.max_effect())

    def quantile(self, probability: float) -> Array:
        """The mu below which this `probability` lies."""
        return self._quantile(self.panels, probability).mu

    def median_and_interval(self) -> MedianAndInterval:
        """They meet the tolerance only if the request is `with_interval`."""
        low, median, high = self._quantile(self.panels, interval_levels(self.request.credible_level)[:, None]).mu
        return MedianAndInterval(median, np.column_stack([low, high]))

    def curve(self, points: int = GRID_POINTS, row: int = 0) -> tuple[Array, Array, Array]:
        """mu, the density per unit of mu and the cdf, each (points,), on a grid that spans one row's posterior."""
        low, high = self.panels.support(NEGLIGIBLE)
        t = np.linspace(low[row], high[row], points)
        density_in_t, cdf = self.panels.curve(row, t)
        mu = np.clip(to_mu(self.request.prior, t, self.unit[row]), self.lower[row], self.upper[row])
        return mu, density_in_t / (np.exp(t) * self.unit[row]), cdf

    def max_effect(self) -> Array:
        """Relative rise of the limit under a tenfold upper bound; inf if it would pass the present bound."""
        above = self._weight_beyond(self.upper, 10.0, self.panels.density_at_end)
        if not above.any():
            return above
        return self._move_of_limit(self.request.credible_level * (1 + above), off_scale=math.inf)

    def min_effect(self) -> Array:
        """Relative change of the limit under a tenth of the lower bound; -inf if it would pass the present bound."""
        below = self._weight_beyond(self.lower, 0.1, self.panels.density_at_start)
        if not below.any():
            return below
        return self._move_of_limit(self.request.credible_level * (1 + below) - below, off_scale=-math.inf)

    def is_at_min(self) -> Array:
        """Which limits are only the prior's lower bound: under a tenth of it, they would lie below it."""
        level = self.request.credible_level
        edge_density = self.panels.density_at_start
        is_candidate = edge_density > 1e-3 * level / (1 - level)  # Else the decade below cannot hold enough.
        below = self._weight_beyond(self.lower, 0.1, is_candidate * edge_density)
        return np.asarray(below * (1 - level) >= level)

    def to_t(self, rows: Array, mu: Array) -> Array:
        """The function `to_t`, for mu of shape (rows, points)."""
        return to_t(self.request.prior, mu, self.unit[rows, None])

    def to_mu(self, rows: Array, t: Array) -> Array:
        """The function `to_mu`, for t of shape (rows, points)."""
        return to_mu(self.request.prior, t, self.unit[rows, None])

    def _log_density(self, rows: Array, t: Array, level: int) -> tuple[Array, Array]:
        """The integrand, as a `LogFunction`: likelihood times prior times d mu / dt."""
        mu = self.to_mu(rows, t)
        log_likelihood, error = self.problem.log_likelihood(rows, mu, level)
        return log_likelihood + self.request.prior.log_density(mu) + t + np.log(self.unit[rows, None]), error

    def _first_edges(self) -> Array:
        """Unsorted edges in t of the first panels, (rows, edges): the prior's bounds, and marks around the peak."""
        centre = self.problem.centre[:, None]
        width = self.problem.width[:, None]
        is_clear_of_zero = centre > 9 * width
        marks = [
            centre + width * np.array([1.0, 2.5, 4.5, 8.0]),
            np.where(is_clear_of_zero, centre - width * np.array([1.5, 4.0, 8.0]), 0.0),
            (centre + 8 * width) * 3,
            np.tile(self.request.prior.landmarks, (len(centre), 1)),
        ]
        if self.request.prior.logarithmic:
            marks.append(np.where(is_clear_of_zero, 0.0, width * np.array([1e-4, 0.02, 0.3])))

        lower = self.lower[:, None]
        upper = self.upper[:, None]
        mu = np.clip(np.hstack([lower, *marks, upper]), lower, upper)
        edges = self.to_t(self.rows, mu)
        require_range(edges, (self.lower, self.upper), self.unit)
        return edges

    def _integrate_with_corrections(self) -> tuple[Panels, Array]:
        """The panels of a costly likelihood, and the relative error that its levels leave in each wanted quantile.

        The panels and the levels each get half of the tolerance.
        """
        first_level = 1

        def at_first_level(rows: Array, t: Array, level: int) -> tuple[Array, Array]:
            log_density, _ = self._log_density(rows, t, first_level)
            return log_density, np.zeros(t.shape)

        def quantiles(panels: Panels) -> Array:
            return self._quantile(panels, self._wanted).mu

        panels = quadrature.integrate(at_first_level, self._first_edges(), 1, lambda panels: self._allowed(panels) / 2)
        levels = range(first_level, self.problem.levels)
        return apply_corrections(
            self._log_density, panels, levels, self.request.tolerance / 2, quantiles, _error_scales
        )

    def _quantile(self, panels: Panels, probability: float | Array) -> _Quantile:
        t, density_in_t = panels.quantile(probability)
        mu = np.clip(to_mu(self.request.prior, t, self.unit), self.lower, self.upper)
        dt_per_e_fold = 1.0 if self.request.prior.logarithmic else -np.expm1(-t)
        return _Quantile(mu, density_in_t * dt_per_e_fold)

    def _error_leverage(self, panels: Panels, quantiles: _Quantile) -> Array:
        """The wanted `quantiles`' relative errors per unit of error in each panel's mass, (quantiles, panels).

        It is never below 1, so that the Bayes factor and the stored curve are as good as the limit.
        """
        level = self._wanted
        is_below = panels.mass_before + panels.mass < level
        is_above = panels.mass_before > level
        cdf_change = np.where(is_below, 1 - level, np.where(is_above, level, 1.0))
        move = quantiles.mu / _error_scales(quantiles.mu) / np.maximum(quantiles.per_e_fold, 1e-300)  # Per unit of cdf.
        leverage = np.fmax(cdf_change * move[:, panels.row], 1.0)
        leverage[1:] = np.minimum(leverage[1:], MOST_LEVERAGE)
        return np.asarray(leverage)

    def _allowed(self, panels: Panels) -> Array:
        """The error in each panel's mass that would use up its row's whole tolerance, (panels,)."""
        leverage = self._error_leverage(panels, self._quantile(panels, self._wanted)).max(axis=0)
        return np.asarray(0.9 * min(self.request.tolerance, LOOSEST_TOLERANCE) / leverage)

    def _weight_beyond(self, bound: Array, factor: float, edge_density: Array) -> Array:
        """The posterior's weight between `bound` and `factor` times it, as a multiple of that inside the prior.

        It is taken as 0 where the `edge_density`, the density at the bound, is negligible.
        """
        weight = np.zeros(len(self.rows))
        rows = self.rows[(edge_density > NEGLIGIBLE) & (bound > 0)]
        if not rows.size:
            return weight
        log_inside = self.panels.log_total[rows]

        def allowed(outside: Panels) -> Array:
            """A hundredth of the weight outside, plus 1e-7 of that inside."""
            inside_over_outside = np.exp(np.minimum(log_inside - outside.log_total, LARGEST_LOG_RATIO))
            return np.asarray(1e-2 + 1e-7 * inside_over_outside[outside.row])

        outside = quadrature.integrate(
            lambda which, t, level: self._log_density(rows[which], t, level),
            edges=self.to_t(rows, bound[rows, None] * np.array([1.0, factor])),
            levels=min(self.problem.levels, 3),
            allowed=allowed,
        )
        weight[rows] = np.exp(np.minimum(outside.log_total - log_inside, LARGEST_LOG_RATIO))
        return weight

    def _move_of_limit(self, probability: Array, off_scale: float) -> Array:
        """The relative move from the limit to the quantile at `probability`; `off_scale` where there is none."""
        moved = self._quantile(self.panels, np.clip(probability, 0, 1)).mu
        is_inside = (probability > 0) & (probability < 1)
        return np.where(is_inside, moved / self.upper_limit - 1, off_scale)
