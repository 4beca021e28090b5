"""Several signed amplitudes under independent Gaussian priors.

At each calibration the posterior is Gaussian, with mean M⁻¹ b and covariance M⁻¹ in units of the prior's
sigma (see `evidence`). So the marginal posterior is a mixture, one member per quadrature node. The nodes
lie on lines along which loud modes move fastest, and the lines on a Gauss-Hermite rule around the peak.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack
from scipy.special import ndtri

from calul.core.arrays import EPSILON, Array
from calul.core.calibration.backend import Backend
from calul.core.posterior import mixture
from calul.core.quadrature import peak
from calul.core.quadrature.rules import Rule
from calul.core.quadrature.sequences import hermite_rules
from calul.core.signals.evidence import Evidence, directions
from calul.errors import ComputationError

ROW = np.zeros(1, int)
MOST_DIRECTIONS = 6
DEPTH = 25.0
"""A line ends where ln of its weight has fallen by this much."""


@dataclass(frozen=True)
class ModePosterior:
    """In units of the prior's sigma."""

    mean: Array
    covariance: Array
    quantiles: Array
    """(modes, probabilities)."""
    error: Array
    """Of each mode's quantiles, relative to the larger of their size and its standard deviation."""
    log_bayes_factor: float
    pulls: Array


def _conditional(evidence: Evidence, calibration: Array) -> tuple[float, Array, Array]:
    """ln of the evidence, the mean, and the lower triangle of the covariance, at one calibration."""
    matrix = (calibration**2 @ evidence.fisher.reshape(len(calibration), -1)).reshape(evidence.size, -1)
    matrix.flat[:: evidence.size + 1] += 1
    factor, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
    if failed:
        raise ComputationError("prior.sigma is too wide for the precision of the Fisher matrices. Narrow it.")
    b = calibration @ evidence.dirty_map
    mean = lapack.dpotrs(factor, b, lower=True)[0]
    value = 0.5 * b @ mean - np.log(factor.diagonal()).sum()
    return value, mean, lapack.dpotri(factor, lower=True, overwrite_c=True)[0]


def _symmetric(lower: Array) -> Array:
    return np.asarray(lower + np.tril(lower, -1).T)


class _Quadrature:
    def __init__(self, evidence: Evidence, probabilities: Array) -> None:
        self.evidence, self.latent, self.probabilities = evidence, evidence.latent, probabilities
        found, self.rival = peak.highest_peaks(evidence, ROW, self._starts()[:, None])
        self.height, self.centre, self.axes = found.height[0], found.centre[0], found.axes[0]
        self.log_volume = found.log_volume[0]
        _, self.mean, self.covariance = self._at(np.zeros(self.latent.dimension))

    def _starts(self) -> Array:
        """Every peak along the common scale, where a wide prior pulls, and each baseline raised alone."""
        common, *alone = directions(self.latent)
        line = common[:, None] * np.linspace(-30, 30, 121)
        value = self.evidence.around(ROW, np.zeros((1, len(common))), np.eye(len(common))[None], line)[0]
        tops = (
            (value >= np.r_[-np.inf, value[:-1]]) & (value >= np.r_[value[1:], -np.inf]) & (value > value.max() - 100)
        )
        best = line[:, value.argmax()]
        return np.vstack([line.T[tops][:4], *(best + 4 * direction for direction in alone)])

    def _at(self, u: Array) -> tuple[float, Array, Array]:
        return _conditional(self.evidence, self.latent.calibration((self.centre + self.axes @ u)[:, None])[:, 0])

    def groups(self) -> list[tuple[Array, Array]]:
        """Directions for the lines, each with the modes that move little across it."""
        steps = 0.5 * np.eye(self.latent.dimension)
        slope = np.array([self._at(step)[1] - self._at(-step)[1] for step in steps]).T
        slope /= np.sqrt(self.covariance.diagonal())[:, None]
        speed = np.linalg.norm(slope, axis=1)
        chosen, across = list[Array](), np.zeros((0, len(speed)))
        while len(chosen) < MOST_DIRECTIONS and (not chosen or across.min(axis=0).max() > 0.3):
            worst = across.min(axis=0).argmax() if chosen else speed.argmax()
            chosen.append(slope[worst] / speed[worst] if speed[worst] else 2 * steps[0])
            along = (slope @ chosen[-1]) ** 2
            across = np.vstack([across, (speed**2 - along) / (1 + along)])
        served = across.argmin(axis=0)
        return [(direction, np.flatnonzero(served == k)) for k, direction in enumerate(chosen)]

    def _span(self, direction: Array) -> tuple[float, float, float]:
        """The ends of the lines, and the share of the weight that may lie beyond them."""
        u = np.arange(-40.0, 41.0)
        value = self.evidence.around(ROW, self.centre[None], self.axes[None], direction[:, None] * u)[0] - self.height
        heavy = u[value > -DEPTH]
        return min(heavy[0] - 1, -7), max(heavy[-1] + 1, 7), math.exp(min(max(value[0], value[-1]), 0))

    def _apply(self, basis: Array, along: Array, across: Rule, modes: Array, start: Array) -> ModePosterior:
        lines, size = across.weights.size, self.evidence.size
        log_weight = np.empty((lines, len(along)))
        means, sds = np.empty((2, len(modes), lines, len(along)))
        total, first, second, pulls = 0.0, np.zeros(size), np.zeros((size, size), order="F"), np.zeros(1)
        for line, line_weight in enumerate(across.flat_weights):
            u = basis[:, :1] * along + basis[:, 1:] @ across.nodes[:, line, None]
            z = self.centre[:, None] + self.axes @ u
            log_weight[line] = -0.5 * (z**2).sum(axis=0) - self.height
            shifts = np.empty((len(along), size))
            for step, calibration in enumerate(self.latent.calibration(z).T):
                value, mean, covariance = _conditional(self.evidence, calibration)
                log_weight[line, step] += value
                means[:, line, step], sds[:, line, step] = mean[modes], np.sqrt(covariance.diagonal()[modes])
                shifts[step] = mean - self.mean
                covariance *= line_weight * np.exp(log_weight[line, step])
                second += covariance
            weight = line_weight * np.exp(log_weight[line])
            total += weight.sum()
            first += weight @ shifts
            second += np.tril((shifts.T * weight) @ shifts)
            pulls = pulls + self.latent.pulls(z) @ weight
        found = np.array(start)
        for k, mode in enumerate(modes):
            found[mode] = mixture.quantiles(
                across.flat_weights, log_weight, means[k], sds[k], self.probabilities, start[mode]
            )
        first /= total
        evidence = self.height + self.log_volume + np.log(total * (along[1] - along[0]) / math.sqrt(2 * math.pi))
        covariance = _symmetric(second / total) - np.outer(first, first)
        return ModePosterior(self.mean + first, covariance, found, np.ones(size), float(evidence), pulls / total)

    def solve(self, direction: Array, modes: Array, start: Array, tolerance: float) -> ModePosterior:
        """Ever finer rules until two agree, within a fixed budget of work."""
        basis = np.linalg.qr(np.column_stack([direction, np.eye(len(direction))]))[0]
        low, high, beyond = self._span(basis[:, 0])
        most_lines = int(min(3000, 1.2e10 / self.evidence.size**3))
        before = None
        for rung, rule in enumerate(hermite_rules(len(direction) - 1, most_lines)):
            along = np.linspace(low, high, math.ceil((high - low) * (1 + 0.15 * rung) * 1.05**rung) + 1)
            now = self._apply(basis, along, rule(), modes, before.quantiles if before else start)
            if before:
                sd = np.sqrt(now.covariance.diagonal())
                moved = (abs(now.quantiles - before.quantiles) / np.maximum(abs(now.quantiles), sd[:, None])).max(
                    axis=1
                )
                moved += abs(now.mean - before.mean) / np.maximum(abs(now.mean), sd)
                moved += abs(now.log_bayes_factor - before.log_bayes_factor)
                now.error[:] = np.fmin(moved, 1.0) + beyond + self.rival[0]
                if moved[modes].max(initial=0) < 0.9 * tolerance:
                    break
            before = now
        return now


def posterior(
    backend: Backend, dirty_map: Array, fisher: Array, probabilities: Array, tolerance: float
) -> ModePosterior:
    """For arrays in units of the prior's sigma."""
    evidence = Evidence(backend.latent, dirty_map, fisher, np.ones(1))
    value, mean, lower = _conditional(evidence, np.ones(len(fisher)))
    # The pivots of M lose about this much to cancellation.
    rounding = 10 * EPSILON * (100 + ((1 + fisher.sum(axis=0).diagonal()) * lower.diagonal()).max())
    start = mean[:, None] + np.sqrt(lower.diagonal())[:, None] * ndtri(probabilities)
    if not backend.latent.dimension:
        return ModePosterior(mean, _symmetric(lower), start, np.full(len(mean), rounding), float(value), np.zeros(0))
    quadrature = _Quadrature(evidence, probabilities)
    parts = [(modes, quadrature.solve(direction, modes, start, tolerance)) for direction, modes in quadrature.groups()]
    whole = parts[0][1]
    for modes, part in parts:
        whole.quantiles[modes], whole.error[modes] = part.quantiles[modes], part.error[modes] + rounding
    return whole
