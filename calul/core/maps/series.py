"""A weak signal under any method and power prior: one Chebyshev series per element.

The series is of G(v), the weight below v for an amplitude (mu = v) or a face-on source (mu = v²). A source
at another inclination has mu = (r v)², so its weight below v is G(r v), over r if the prior is flat.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import leggauss

from calul.core.arrays import CACHE_SIZE, EPSILON, Array, chunks
from calul.core.calibration.backend import Backend, on_prior_nodes
from calul.core.maps.elements import Elements
from calul.core.posterior.limit import Goal, Limits
from calul.core.quadrature import chebyshev
from calul.core.quadrature.rules import hermite_ladder
from calul.core.signals import amplitude, periodic
from calul.core.signals.response import Response

MOST_NODES = 3000
LOUDEST = 9.0
PROBES = np.array([1.0, 3.0, 10.0, 40.0])[:, None]


@dataclass(frozen=True)
class Stage:
    count: int
    """Nodes; a multiple of 3, so that every third one belongs to a rule of its own."""
    sigmas: float
    """How far past the estimate the series reaches."""
    level: int


STAGES = (Stage(33, 6.6, 1), Stage(48, 7.5, 2), Stage(72, 9.0, 3), Stage(132, np.inf, 4))


def _polynomial(coefficients: list[Array], x: Array) -> Array:
    value = np.zeros(x.shape)
    for coefficient in reversed(coefficients):
        value *= x
        value += coefficient
    return value


def _gaussian(covariance: Array, elements: Elements, mu: Array) -> Array:
    """The paper's closed form, with M = (1 + mu² C)⁻¹ for the covariance C in units of each sigma.

    The adjugate and the determinant of 1 + mu² C are polynomials in mu², by Faddeev and LeVerrier's recursion.
    """
    share, snr = np.sqrt(elements.weight), elements.snr
    matrix, unit = share[:, None] * covariance[:, :, None] * share, np.eye(len(share))[:, :, None]
    adjugate, determinant, misfit = unit + 0 * matrix, [np.ones(1)], [np.zeros(1)]
    for order in range(1, len(share) + 1):
        on_snr, on_share = (np.einsum("kln,ln->kn", adjugate, side) for side in (snr, share))
        misfit[-1] = misfit[-1] + (snr * on_snr).sum(axis=0)
        misfit += [-2 * (snr * on_share).sum(axis=0), (share * on_share).sum(axis=0)]
        product = np.einsum("kln,lmn->kmn", matrix, adjugate)
        determinant.append(np.trace(product) / order)
        adjugate = determinant[-1] * unit - product
    inverse = 1 / _polynomial(determinant, mu * mu)
    exponent = np.maximum((snr**2).sum(axis=0) - _polynomial(misfit, mu) * inverse, -400)
    return np.asarray(np.exp(0.5 * exponent) * np.sqrt(inverse))


def _likelihood(backend: Backend, stage: Stage, elements: Elements, mu: Array) -> tuple[Array, Array]:
    """The likelihood ratio at mu, (points, elements), and its error at every third point."""
    checked = slice(1, None, 3)
    # The polynomials' highest terms are mostly rounding, so they serve only while those stay small.
    growth = (1 + backend.network.epsilon.max() * mu.max()) ** (2 * len(elements.weight) - 2)
    if backend.covariance is not None and growth < 1e6:
        return _gaussian(backend.covariance, elements, mu), np.zeros(1)
    a, b = elements.weight[:, None] * mu**2, elements.pull[:, None] * mu
    if backend.prior_nodes_suffice:
        coarse, fine = (rule() for rule in hermite_ladder(backend.latent.dimension, MOST_NODES)[: stage.level + 2][-2:])
        value = on_prior_nodes(backend.latent.calibration(fine.nodes), fine.weights, a, b)
        rough = on_prior_nodes(backend.latent.calibration(coarse.nodes), coarse.weights, a[:, checked], b[:, checked])
        return value, abs(value[checked] - rough)
    logs, error = backend.log_likelihood(a, b, stage.level + 1)
    value = np.exp(logs)
    return value, (value * error)[checked]


def _reach(backend: Backend, elements: Elements, sigmas: float) -> Array:
    """The mu at which the likelihood should have died away."""
    x, epsilon = elements.estimate, amplitude.combined_epsilon(backend, elements.weight)
    radius = np.hypot(np.minimum(x, 0), sigmas)
    if backend.prior_nodes_suffice:
        return np.asarray((x + radius) * np.exp(0.45 * epsilon * sigmas))
    room = 1 - (epsilon * radius) ** 2
    return np.where(room > 0, (x + radius * np.sqrt(room + (epsilon * x) ** 2)) / room, np.inf)


def _inclinations(isotropic: bool, count: int) -> tuple[Array, Array]:
    """r as a column, and each one's share."""
    if not isotropic:
        return np.ones((1, 1)), np.ones(1)
    cosine, share = leggauss(2 * count)
    return np.sqrt(periodic.response(cosine[count:]))[:, None], share[count:]


class _Series:
    """G in the coordinate of v = unit sinh(stretch (1 + node) / 2). A logarithmic prior's ln v is split off."""

    def __init__(self, backend: Backend, stage: Stage, elements: Elements, power: int, logarithmic: bool) -> None:
        self.logarithmic, self.basis = logarithmic, chebyshev.basis(stage.count, ends=False)
        self.end = np.fmin(_reach(backend, elements, stage.sigmas) ** (1 / power), 10 * elements.upper)
        self.unit = (3 + np.maximum(elements.estimate, -2)) ** (1 / power)
        self.stretch = np.arcsinh(self.end / self.unit)
        sinh = np.sinh(self.stretch * (1 + self.basis.nodes[:, None]) / 2)
        self.v, slope = self.unit * sinh, np.sqrt(1 + sinh * sinh) * (self.unit * self.stretch / 2)
        probes = np.minimum(self.end * PROBES ** (1 / power), 10 * elements.upper)
        likelihood, doubt = _likelihood(backend, stage, elements, self.v**power)
        beyond, _ = _likelihood(backend, stage, elements, probes**power)
        if logarithmic:
            slope /= self.v
        self.values = (likelihood - logarithmic) * slope
        self.density, self.integral = self.basis.series @ self.values, self.basis.antiderivative @ self.values
        self.error = abs(self.density[-3:]).sum(axis=0) + 100 * EPSILON * abs(self.values).max(axis=0)
        self.error += chebyshev.basis(stage.count // 3, ends=False).weights @ (doubt * slope[1::3])
        # A baseline whose estimate lies beyond the end can still raise the likelihood, by at most this.
        gain = np.exp(0.5 * (np.maximum(elements.snr - self.end**power * np.sqrt(elements.weight), 0) ** 2).sum(axis=0))
        per_e_fold = (beyond if logarithmic else beyond * probes).max(axis=0)
        self.tail = per_e_fold * gain * np.log(10 * elements.upper / self.end)
        """A bound on the weight between the series' end and ten times the prior's."""

    def _place(self, v: Array) -> Array:
        return np.asarray(2 * np.arcsinh(v / self.unit) / self.stretch - 1)

    def below(self, v: Array) -> Array:
        v = np.minimum(v, self.end)
        if not self.logarithmic and not v.any():
            return np.zeros(v.shape)
        if (v == self.end).all():
            value = np.broadcast_to(self.integral.sum(axis=0), v.shape)
        else:
            value = chebyshev.evaluate(self.integral, self._place(v))
        return np.asarray(value + np.log(v) if self.logarithmic else value)

    def per_e_fold(self, v: Array) -> Array:
        slope = 2 * v / (self.stretch * np.hypot(self.unit, v))
        value = chebyshev.evaluate(self.density, self._place(np.minimum(v, self.end))) * slope + self.logarithmic
        return np.where(v < self.end, value, 0.0)

    def rough_quantile(self, target: Array) -> Array:
        running = self.basis.running @ self.values + (np.log(self.v) if self.logarithmic else 0)
        node, each = np.clip((running < target).sum(axis=0), 1, len(running) - 1), np.arange(len(target))
        part = (target - running[node - 1, each]) / (running[node, each] - running[node - 1, each])
        return np.asarray(self.v[node - 1, each] * (self.v[node, each] / self.v[node - 1, each]) ** np.minimum(part, 1))


def _attempt(backend: Backend, stage: Stage, elements: Elements, goal: Goal, response: Response) -> Limits:
    level, logarithmic, isotropic = goal.credible_level, goal.prior.logarithmic, response.isotropic
    series = _Series(backend, stage, elements, response.power, logarithmic)
    lower, upper = elements.lower, elements.upper
    face_on = (1 - level) * series.below(lower) + level * series.below(upper)
    u = np.clip(series.rough_quantile(face_on) * (1.9 if isotropic else 1), lower, upper)
    total = error = np.zeros(len(u))
    # The last step is taken with more inclinations, and so measures their error along with Newton's.
    for count, steps in ((stage.count // 3, 20), (stage.count // 3 + 3, 1)):
        r, share = _inclinations(isotropic, count)
        share = share if logarithmic else share / r[:, 0]
        bottom, top = share @ series.below(r * lower), share @ series.below(r * upper)
        error, total = abs(total / (top - bottom) - 1), top - bottom
        for _ in range(steps):
            per_e_fold = share @ series.per_e_fold(r * u)
            step = (bottom + level * total - share @ series.below(r * u)) / per_e_fold
            u = np.clip(u * np.exp(np.clip(step, -2, 0.5)), lower, upper)
            if not (abs(step) > 0.1 * goal.tolerance**0.5).sum() > len(u) // 500:
                break
    beyond = share @ series.below(10 * r * upper) - top + share.sum() * series.tail
    error += abs(step) + share.sum() * (series.error + series.tail) / np.minimum(per_e_fold, total)
    sound = (per_e_fold > 0) & (total > 0)
    return Limits(u, np.where(sound, error, np.inf), np.log(total), level * np.maximum(beyond, 0) / per_e_fold)


def solve(backend: Backend, elements: Elements, goal: Goal, response: Response) -> Limits:
    limits = Limits.unknown(len(elements))
    suited = (elements.snr**2).sum(axis=0) < LOUDEST**2 + 2 * len(elements.snr)
    if backend.prior_nodes_suffice:
        suited &= elements.suit_prior_nodes(backend.network.epsilon)
    todo = np.flatnonzero(suited)
    for stage in STAGES:
        for part in chunks(len(todo), 2 * CACHE_SIZE // stage.count):
            limits.put(todo[part], _attempt(backend, stage, elements[todo[part]], goal, response))
        todo = todo[~(limits.error[todo] <= goal.tolerance)]
    return limits
