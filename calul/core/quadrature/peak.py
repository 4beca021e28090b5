"""Many smooth, peaked integrals at once, each by a rule centred and scaled on its own peak."""

import itertools
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from calul.core.arrays import CACHE_SIZE, Array, chunks
from calul.core.quadrature.rules import Rule
from calul.core.quadrature.sequences import RuleSequence

STEP_LENGTHS = np.array([1.0, 3.0, 8.0, 0.4, 0.1, 0.02, 0.002, 1e-4])
LEAST_CURVATURE = 0.25
MOST_STEPS = 80


class Integrand(ABC):
    """Functions f_row(z), integrated against dz / sqrt(2 pi)^dimension.

    The coordinates are scaled so that no peak is much wider than 1.
    """

    dimension: int
    cost: int
    """Roughly how many numbers one evaluation holds in memory."""

    @abstractmethod
    def log_f(self, rows: Array, z: Array) -> Array:
        """ln f, (rows, points), at z of shape (rows, dimension, points)."""

    def derivatives(self, rows: Array, z: Array, axes: Array, height: Array) -> tuple[Array, Array]:
        """Gradient and minus the Hessian of ln f, by central differences along orthogonal `axes`."""
        size = self.dimension
        first, second = np.triu_indices(size, 1)
        unit = np.eye(size)
        directions = np.hstack([unit, unit[:, first] + unit[:, second]])
        # The step grows where rounding in a huge ln f would swamp the second difference.
        axes = axes * np.maximum(0.03, 1e-5 * np.sqrt(abs(height)))[:, None, None]
        offsets = np.hstack([directions, -directions])
        up, down = np.split(self.around(rows, z, axes, offsets) - height[:, None], 2, axis=1)
        bend = -(up + down)
        curvature = bend[:, :size, None] * unit
        mixed = (bend[:, size:] - bend[:, first] - bend[:, second]) / 2
        curvature[:, first, second] = curvature[:, second, first] = mixed
        dual = axes / (axes**2).sum(axis=1, keepdims=True)
        gradient = (dual @ (up - down)[:, :size, None])[..., 0] / 2
        return gradient, dual @ curvature @ dual.transpose(0, 2, 1)

    def around(self, rows: Array, centre: Array, axes: Array, offsets: Array) -> Array:
        """ln f at centre + axes @ offsets, in pieces that fit the cache."""
        count = offsets.shape[1]
        values = np.empty((len(rows), count))
        points = max(2 * CACHE_SIZE // self.cost, 1)
        for some, part in itertools.product(chunks(len(rows), points // count), chunks(count, points)):
            z = axes[some] @ offsets[:, part]
            z += centre[some, :, None]
            values[some, part] = self.log_f(rows[some], z)
        values[np.isnan(values)] = -np.inf
        return values


@dataclass(frozen=True)
class Peaks:
    """Per row: the maximum of ln f, where it lies, and orthogonal axes one width long."""

    height: Array
    centre: Array
    axes: Array

    @property
    def log_volume(self) -> Array:
        return np.asarray(0.5 * np.log((self.axes**2).sum(axis=1)).sum(axis=1))

    def __getitem__(self, index: Array | slice) -> "Peaks":
        return Peaks(self.height[index], self.centre[index], self.axes[index])


def climb(integrand: Integrand, rows: Array, start: Array, most_steps: int = MOST_STEPS) -> Peaks:
    """Newton's method with a line search, from `start` of shape (rows, dimension)."""
    size = integrand.dimension
    centre = start.copy()
    axes = np.tile(np.eye(size), (len(rows), 1, 1))
    height = integrand.around(rows, centre, axes, np.zeros((size, 1)))[:, 0]
    active = np.arange(len(rows))
    for _ in range(most_steps):
        gradient, curvature = integrand.derivatives(rows[active], centre[active], axes[active], height[active])
        usable = np.isfinite(curvature).all(axis=(1, 2))
        if not usable.all():
            active, gradient, curvature = active[usable], gradient[usable], curvature[usable]
        values, vectors = np.linalg.eigh(curvature)
        axes[active] = scaled = vectors / np.sqrt(np.maximum(abs(values), LEAST_CURVATURE))[:, None, :]
        whitened = (gradient[:, None, :] @ scaled)[:, 0]
        far = (whitened**2).sum(axis=1) > 1e-5
        active, step = active[far], scaled[far] @ whitened[far, :, None]
        if not active.size:
            break
        trials = integrand.around(rows[active], centre[active], step, STEP_LENGTHS[None])
        best = trials.max(axis=1)
        better = best > height[active]
        active = active[better]
        centre[active] += step[better, :, 0] * STEP_LENGTHS[trials[better].argmax(axis=1), None]
        height[active] = best[better]
    return Peaks(height, centre, axes)


def highest_peaks(integrand: Integrand, rows: Array, starts: Array) -> tuple[Peaks, Array]:
    """The weightiest peak reached from `starts` (tries, rows, dimension), and the next one's share."""
    tries, count, size = starts.shape
    found = climb(integrand, np.tile(rows, tries), starts.reshape(-1, size))
    mass = (found.height + found.log_volume).reshape(tries, count)
    best = found[mass.argmax(axis=0) * count + np.arange(count)]
    apart = found.centre.reshape(starts.shape) - best.centre
    distance = np.einsum("trd,rde->tre", apart, best.axes) / (best.axes**2).sum(axis=1)
    distinct = (distance**2).sum(axis=2) > 1
    return best, np.where(distinct, np.exp(mass - mass.max(axis=0)), 0.0).max(axis=0)


def _apply(integrand: Integrand, rows: Array, peaks: Peaks, rule: Rule) -> Array:
    total = np.empty(len(rows))
    for some in chunks(len(rows), 4 * CACHE_SIZE // rule.weights.size):
        values = integrand.around(rows[some], peaks.centre[some], peaks.axes[some], rule.nodes)
        values -= peaks.height[some, None]
        total[some] = np.exp(values, out=values) @ rule.flat_weights
    return total


def integrate(integrand: Integrand, rows: Array, peaks: Peaks, rules: RuleSequence, level: int) -> tuple[Array, Array]:
    """ln of each integral by rule `level + 1`, and its relative error judged against rule `level`."""
    level = min(level, len(rules) - 2)
    sums = [_apply(integrand, rows, peaks, rule()) for rule in rules[max(level - 1, 0) : level + 2]]
    coarse, fine = sums[-2:]
    # A sparse rule's signed weights can sum to nonsense: keep Laplace's value, and distrust it.
    sound = (fine > 0) & np.isfinite(fine) & np.isfinite(coarse)
    fine = np.where(sound, fine, 1.0)
    # Two neighbouring rules can share their leading error. The step before them then tells its size.
    error = 2 * abs(coarse / fine - 1) + 2 * abs((sums[0] - coarse) / fine) ** 1.5
    error = np.where(sound, np.fmin(error, 1.0), 1.0)
    return peaks.height + peaks.log_volume + np.log(fine), error
