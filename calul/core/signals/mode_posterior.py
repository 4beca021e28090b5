"""The posterior of several signed amplitudes (modes) under independent Gaussian priors.

Everything is in units of the prior's sigma. At each calibration the posterior is Gaussian, with mean M⁻¹ b and
covariance M⁻¹ (see `evidence`). So the marginal posterior is a mixture of Gaussians, one for each quadrature node.

The nodes are placed in u, the calibration's z measured from its peak in units of the peak's widths. They lie in even
steps on parallel lines, along which loud modes move fastest. Across the lines the rule is Gauss-Hermite.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.special import ndtri

from calul.core.arrays import EPSILON, Array
from calul.core.calibration.backend import Backend
from calul.core.posterior import mixture
from calul.core.quadrature import peak
from calul.core.quadrature.rules import Rule
from calul.core.quadrature.sequences import hermite_rules
from calul.core.signals.evidence import Evidence, raising_directions
from calul.errors import ComputationError

ONLY_ROW = np.zeros(1, int)
"""The evidence has one row here, since the prior's width is fixed."""
MOST_DIRECTIONS = 6
"""The most directions of lines. Each direction is an integral of its own."""
MOST_VARIANCE_ACROSS = 0.3
"""Another direction is added if a mode's mean varies across the lines by more than this share of its variance."""
DEPTH = 25.0
"""A line ends where ln of its weight has fallen by this much."""
MOST_LINES = 3000
MOST_WORK = 1.2e10
"""The number of lines times the cube of the number of modes."""


@dataclass(frozen=True)
class ModePosterior:
    """The posterior, marginalized over the calibration, in units of the prior's sigma."""

    mean: Array
    """(modes,)."""
    covariance: Array
    """(modes, modes)."""
    quantiles: Array
    """(modes, probabilities)."""
    error: Array
    """The error of each mode's quantiles, relative to the larger of their size and its standard deviation, (modes,)."""
    log_bayes_factor: float
    pulls: Array
    """Each calibration factor's mean distance from its nominal value, in units of its delta."""


def posterior(
    backend: Backend, dirty_map: Array, fisher: Array, probabilities: Array, tolerance: float
) -> ModePosterior:
    """The modes' posterior, for a `dirty_map` (baselines, modes) and `fisher` (baselines, modes, modes).

    Both are in units of the prior's sigma.
    """
    evidence = Evidence(backend.latent, dirty_map, fisher, scales=np.ones(1))
    nominal = _at_calibration(evidence, np.ones(len(fisher)))
    nominal_quantiles = nominal.mean[:, None] + nominal.sd[:, None] * ndtri(probabilities)
    # The pivots of M lose digits to cancellation where its diagonal is large against that of its inverse.
    cancellation = (1 + fisher.sum(axis=0).diagonal()) * nominal.lower_covariance.diagonal()
    rounding = 10 * EPSILON * (100 + cancellation.max())
    if not backend.latent.dimension:
        return ModePosterior(
            mean=nominal.mean,
            covariance=_symmetric(nominal.lower_covariance),
            quantiles=nominal_quantiles,
            error=np.full(evidence.mode_count, rounding),
            log_bayes_factor=float(nominal.log_evidence),
            pulls=np.zeros(0),
        )

    quadrature = _Quadrature(evidence, probabilities)
    groups = quadrature.groups()
    solutions = [quadrature.solve(group, nominal_quantiles, tolerance) for group in groups]
    combined = solutions[0]  # Every solution has all the moments, but only the quantiles of its own group.
    for group, solution in zip(groups, solutions, strict=True):
        combined.quantiles[group.modes] = solution.quantiles[group.modes]
        combined.error[group.modes] = solution.error[group.modes] + rounding
    return combined


class _Gaussian(NamedTuple):
    """The modes' posterior at one calibration."""

    log_evidence: float
    mean: Array
    lower_covariance: Array
    """The covariance's lower triangle, with 0 above it."""

    @property
    def sd(self) -> Array:
        return np.asarray(np.sqrt(self.lower_covariance.diagonal()))


def _at_calibration(evidence: Evidence, calibration: Array) -> _Gaussian:
    """The posterior at a known lambda, (baselines,). LAPACK is called directly, so that it can work in place."""
    count = evidence.mode_count
    precision = (calibration**2 @ evidence.fisher.reshape(len(calibration), -1)).reshape(count, count)
    precision.flat[:: count + 1] += 1
    cholesky, failed = lapack.dpotrf(precision.T, lower=True, overwrite_a=True)
    if failed:
        raise ComputationError("prior.sigma is too wide for the precision of the Fisher matrices. Narrow it.")
    b = calibration @ evidence.dirty_map
    mean, _ = lapack.dpotrs(cholesky, b, lower=True)
    log_evidence = 0.5 * b @ mean - np.log(cholesky.diagonal()).sum()
    lower_covariance, _ = lapack.dpotri(cholesky, lower=True, overwrite_c=True)
    return _Gaussian(log_evidence, mean, lower_covariance)


def _symmetric(lower: Array) -> Array:
    """The symmetric matrix with this lower triangle."""
    return np.asarray(lower + np.tril(lower, -1).T)


def _change(coarse: ModePosterior, fine: ModePosterior) -> Array:
    """How far two rules disagree on each mode, (modes,), in the sense of `ModePosterior.error`."""
    sd = np.sqrt(fine.covariance.diagonal())
    of_quantiles = abs(fine.quantiles - coarse.quantiles) / np.maximum(abs(fine.quantiles), sd[:, None])
    of_mean = abs(fine.mean - coarse.mean) / np.maximum(abs(fine.mean), sd)
    of_evidence = abs(fine.log_bayes_factor - coarse.log_bayes_factor)
    return np.asarray(of_quantiles.max(axis=1) + of_mean + of_evidence)


class _Group(NamedTuple):
    """A unit vector in u for the lines, and the indices of the modes that move little across it."""

    direction: Array
    modes: Array


class _Quadrature:
    """The integral over the calibration, around its highest peak."""

    def __init__(self, evidence: Evidence, probabilities: Array) -> None:
        self.evidence = evidence
        self.latent = evidence.latent
        self.probabilities = probabilities
        peaks, secondary = peak.highest_peaks(evidence, ONLY_ROW, self._starts()[:, None])
        self.height = peaks.height[0]
        self.centre = peaks.centre[0]
        self.axes = peaks.axes[0]
        self.log_volume = peaks.log_volume[0]
        self.secondary_mass = secondary[0]
        self.at_peak = self._at(np.zeros(self.latent.dimension))

    def _starts(self) -> Array:
        """Values of z to climb from, (starts, dimension).

        They are the peaks along the common scale, on which a wide prior pulls; and the highest of those with each
        baseline raised alone.
        """
        common, *single_baselines = raising_directions(self.latent)
        line = common[:, None] * np.linspace(-30, 30, 121)
        log_f = self.evidence.around(ONLY_ROW, np.zeros((1, len(common))), np.eye(len(common))[None], line)[0]
        padded = np.r_[-np.inf, log_f, -np.inf]
        is_peak = (log_f >= padded[:-2]) & (log_f >= padded[2:]) & (log_f > log_f.max() - 100)
        highest = line[:, log_f.argmax()]
        return np.vstack([line.T[is_peak][:4], *(highest + 4 * direction for direction in single_baselines)])

    def _at(self, u: Array) -> _Gaussian:
        z = self.centre + self.axes @ u
        return _at_calibration(self.evidence, self.latent.calibration(z[:, None])[:, 0])

    def groups(self) -> list[_Group]:
        """Share the modes out among a few directions. Each new one is that of the mode that is served worst so far."""
        unit_vectors = np.eye(self.latent.dimension)
        differences = [self._at(axis / 2).mean - self._at(-axis / 2).mean for axis in unit_vectors]
        gradient = np.array(differences).T / self.at_peak.sd[:, None]  # Of each mode's mean, in its own widths.
        speed = np.linalg.norm(gradient, axis=1)

        directions = []
        variance_across = []  # For each direction, (modes,).
        worst_mode = speed.argmax()
        for _ in range(MOST_DIRECTIONS):
            direction = gradient[worst_mode] / speed[worst_mode] if speed[worst_mode] else unit_vectors[0]
            variance_along = (gradient @ direction) ** 2
            directions.append(direction)
            variance_across.append((speed**2 - variance_along) / (1 + variance_along))
            least_across = np.min(variance_across, axis=0)
            worst_mode = least_across.argmax()
            if not least_across[worst_mode] > MOST_VARIANCE_ACROSS:
                break
        best = np.argmin(variance_across, axis=0)
        return [_Group(direction, np.flatnonzero(best == index)) for index, direction in enumerate(directions)]

    def solve(self, group: _Group, guess: Array, tolerance: float) -> ModePosterior:
        """Apply ever finer rules until two agree on the `group`'s modes, within a fixed budget of work.

        `guess` holds rough quantiles, (modes, probabilities). Those of the other modes come back unchanged.
        """
        dimension = self.latent.dimension
        basis, _ = np.linalg.qr(np.column_stack([group.direction, np.eye(dimension)]))
        low, high, weight_beyond = self._ends_of_lines(basis[:, 0])
        most_lines = int(min(MOST_LINES, MOST_WORK / self.evidence.mode_count**3))
        coarse = None
        for level, rule in enumerate(hermite_rules(dimension - 1, most_lines)):
            steps = math.ceil((high - low) * (1 + 0.15 * level) * 1.05**level)
            fine = self._integrate(basis, np.linspace(low, high, steps + 1), rule(), group.modes, guess)
            if coarse is not None:
                change = _change(coarse, fine)
                fine.error[:] = np.fmin(change, 1.0) + weight_beyond + self.secondary_mass
                if change[group.modes].max(initial=0) < 0.9 * tolerance:
                    break
            coarse = fine
            guess = fine.quantiles
        return fine

    def _ends_of_lines(self, direction: Array) -> tuple[float, float, float]:
        """The least and the greatest u along `direction`, and the share of the weight that may lie beyond them."""
        u = np.arange(-40.0, 41.0)
        log_f = self.evidence.around(ONLY_ROW, self.centre[None], self.axes[None], direction[:, None] * u)[0]
        log_weight = log_f - self.height
        matters = u[log_weight > -DEPTH]
        log_weight_at_ends = max(log_weight[0], log_weight[-1])
        return min(matters[0] - 1, -7), max(matters[-1] + 1, 7), math.exp(min(log_weight_at_ends, 0))

    def _integrate(self, basis: Array, along: Array, across: Rule, modes: Array, guess: Array) -> ModePosterior:
        """The posterior by one rule, with quantiles for these `modes`, and an error of 1 until it is checked.

        The lines run along the first column of `basis`, through the steps `along`. The rule `across` places them
        along the other columns.
        """
        count = self.evidence.mode_count
        log_weights = np.empty((across.weights.size, len(along)))
        means = np.empty((len(modes), *log_weights.shape))
        sds = np.empty(means.shape)
        # Weighted sums over all nodes. The moments are about the mean at the peak, where they do not cancel.
        total = 0.0
        first_moment = np.zeros(count)
        second_moment = np.zeros((count, count), order="F")  # The lower triangle, in LAPACK's order.
        pulls = np.zeros(1)
        for line, line_weight in enumerate(across.flat_weights):
            u = basis[:, :1] * along + basis[:, 1:] @ across.nodes[:, line, None]
            z = self.centre[:, None] + self.axes @ u
            log_weights[line] = -0.5 * (z**2).sum(axis=0) - self.height
            line_means = np.empty((len(along), count))
            line_variances = np.empty((len(along), count))
            for step, calibration in enumerate(self.latent.calibration(z).T):
                log_evidence, mean, covariance = _at_calibration(self.evidence, calibration)
                log_weights[line, step] += log_evidence
                line_means[step] = mean
                line_variances[step] = covariance.diagonal()
                covariance *= line_weight * np.exp(log_weights[line, step])
                second_moment += covariance
            means[:, line] = line_means.T[modes]
            sds[:, line] = np.sqrt(line_variances.T[modes])

            shifts = line_means - self.at_peak.mean
            weights = line_weight * np.exp(log_weights[line])
            total += weights.sum()
            first_moment += weights @ shifts
            second_moment += np.tril((shifts.T * weights) @ shifts)
            pulls = pulls + self.latent.pulls(z) @ weights

        quantiles = guess.copy()
        for mode, mode_means, mode_sds in zip(modes, means, sds, strict=True):
            quantiles[mode] = mixture.quantiles(
                across.flat_weights, log_weights, mode_means, mode_sds, self.probabilities, guess[mode]
            )
        shift = first_moment / total
        ratio_to_laplace = total * (along[1] - along[0]) / math.sqrt(2 * math.pi)
        return ModePosterior(
            mean=self.at_peak.mean + shift,
            covariance=_symmetric(second_moment / total) - np.outer(shift, shift),
            quantiles=quantiles,
            error=np.ones(count),
            log_bayes_factor=float(self.height + self.log_volume + np.log(ratio_to_laplace)),
            pulls=pulls / total,
        )
