"""Many smooth, peaked integrals at once, each by a rule that is centred and scaled on its own peak.

This is adaptive Gauss-Hermite quadrature: `climb` finds each peak and its widths, and `integrate` applies the rules.
"""

import itertools
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from calul.core.arrays import CACHE_SIZE, Array, chunks
from calul.core.quadrature.rules import Rule
from calul.core.quadrature.sequences import RuleSequence

STEP_LENGTHS = np.array([1.0, 3.0, 8.0, 0.4, 0.1, 0.02, 0.002, 1e-4])
"""The multiples of Newton's step that the line search tries."""
LEAST_CURVATURE = 0.25
"""No peak is taken to be wider than 2, which is this to the power -1/2."""
ARRIVED = 1e-5
"""A climb ends once the square of Newton's step, in widths of the peak, is below this."""
MOST_STEPS = 80


class Integrand(ABC):
    """One function f(z) for each row, integrated against dz / sqrt(2 pi)^dimension.

    The coordinates are scaled so that no peak is much wider than 1.
    """

    dimension: int
    cost: int
    """Roughly how many numbers one evaluation holds in memory."""

    @abstractmethod
    def log_f(self, rows: Array, z: Array) -> Array:
        """ln f, (rows, points), at z of shape (rows, dimension, points)."""

    def derivatives(self, rows: Array, z: Array, axes: Array, height: Array) -> tuple[Array, Array]:
        """The gradient of ln f, (rows, dimension), and minus its Hessian, (rows, dimension, dimension).

        They are taken at z (rows, dimension), where ln f is `height`, by central differences along the orthogonal
        columns of `axes`. A subclass that knows them in closed form overrides this.
        """
        size = self.dimension
        # The step grows where rounding in a huge ln f would swamp the second difference.
        steps = axes * np.maximum(0.03, 1e-5 * np.sqrt(abs(height)))[:, None, None]
        # One step along each axis, and then one along each pair (i, j) of axes together.
        identity = np.eye(size)
        i, j = np.triu_indices(size, 1)
        directions = np.hstack([identity, identity[:, i] + identity[:, j]])
        change = self.around(rows, z, steps, np.hstack([directions, -directions])) - height[:, None]
        forward, backward = np.split(change, 2, axis=1)

        second_difference = -(forward + backward)
        curvature = second_difference[:, :size, None] * identity
        mixed = (second_difference[:, size:] - second_difference[:, i] - second_difference[:, j]) / 2
        curvature[:, i, j] = mixed
        curvature[:, j, i] = mixed

        steps_to_z = steps / (steps**2).sum(axis=1, keepdims=True)  # The inverse of their transpose.
        gradient = (steps_to_z @ (forward - backward)[:, :size, None])[..., 0] / 2
        return gradient, steps_to_z @ curvature @ steps_to_z.transpose(0, 2, 1)

    def around(self, rows: Array, centre: Array, axes: Array, offsets: Array) -> Array:
        """ln f, (rows, points), at `centre + axes @ offsets`. NaN becomes -inf.

        `centre` is (rows, dimension), `axes` (rows, dimension, n) and `offsets` (n, points).
        """
        count = offsets.shape[1]
        values = np.empty((len(rows), count))
        points_in_cache = max(2 * CACHE_SIZE // self.cost, 1)
        pieces = itertools.product(chunks(len(rows), points_in_cache // count), chunks(count, points_in_cache))
        for row_chunk, point_chunk in pieces:
            z = axes[row_chunk] @ offsets[:, point_chunk]
            z += centre[row_chunk, :, None]
            values[row_chunk, point_chunk] = self.log_f(rows[row_chunk], z)
        values[np.isnan(values)] = -np.inf
        return values


@dataclass(frozen=True)
class Peaks:
    """The Gaussian that matches each row's integrand at its maximum."""

    height: Array
    """The maximum of ln f, (rows,)."""
    centre: Array
    """Where it lies, (rows, dimension)."""
    axes: Array
    """Orthogonal columns, each one standard deviation long, (rows, dimension, dimension)."""

    @property
    def log_volume(self) -> Array:
        """ln of the product of the widths, (rows,). Adding `height` gives Laplace's approximation to the integral."""
        return np.asarray(0.5 * np.log((self.axes**2).sum(axis=1)).sum(axis=1))

    def __getitem__(self, index: Array | slice) -> "Peaks":
        return Peaks(self.height[index], self.centre[index], self.axes[index])


def climb(integrand: Integrand, rows: Array, start: Array, most_steps: int = MOST_STEPS) -> Peaks:
    """The peak that Newton's method, with a line search, reaches from each row's `start` (rows, dimension)."""
    size = integrand.dimension
    centre = start.copy()
    axes = np.tile(np.eye(size), (len(rows), 1, 1))
    height = integrand.around(rows, centre, axes, np.zeros((size, 1)))[:, 0]
    climbing = np.arange(len(rows))
    for _ in range(most_steps):
        gradient, curvature = integrand.derivatives(rows[climbing], centre[climbing], axes[climbing], height[climbing])
        is_finite = np.isfinite(curvature).all(axis=(1, 2))
        if not is_finite.all():
            climbing = climbing[is_finite]
            gradient = gradient[is_finite]
            curvature = curvature[is_finite]

        # Taking the size of each curvature makes the step go uphill from a saddle too.
        eigenvalues, eigenvectors = np.linalg.eigh(curvature)
        new_axes = eigenvectors / np.sqrt(np.maximum(abs(eigenvalues), LEAST_CURVATURE))[:, None, :]
        axes[climbing] = new_axes
        step_in_widths = (gradient[:, None, :] @ new_axes)[:, 0]
        is_far = (step_in_widths**2).sum(axis=1) > ARRIVED
        climbing = climbing[is_far]
        if not climbing.size:
            break

        step = new_axes[is_far] @ step_in_widths[is_far, :, None]
        trial_heights = integrand.around(rows[climbing], centre[climbing], step, STEP_LENGTHS[None])
        best_height = trial_heights.max(axis=1)
        is_higher = best_height > height[climbing]
        climbing = climbing[is_higher]
        best_length = STEP_LENGTHS[trial_heights[is_higher].argmax(axis=1)]
        centre[climbing] += step[is_higher, :, 0] * best_length[:, None]
        height[climbing] = best_height[is_higher]
    return Peaks(height, centre, axes)


def highest_peaks(integrand: Integrand, rows: Array, starts: Array) -> tuple[Peaks, Array]:
    """Each row's peak of most mass among those reached from `starts` (tries, rows, dimension).

    Also returns the mass of the largest secondary mode over that of this peak, (rows,); 0 where there is none.
    """
    tries, count, size = starts.shape
    reached = climb(integrand, np.tile(rows, tries), starts.reshape(-1, size))
    log_mass = (reached.height + reached.log_volume).reshape(tries, count)
    best = reached[log_mass.argmax(axis=0) * count + np.arange(count)]

    offset = reached.centre.reshape(starts.shape) - best.centre
    offset_in_widths = np.einsum("trd,rde->tre", offset, best.axes) / (best.axes**2).sum(axis=1)
    is_secondary = (offset_in_widths**2).sum(axis=2) > 1
    relative_mass = np.exp(log_mass - log_mass.max(axis=0))
    return best, np.where(is_secondary, relative_mass, 0.0).max(axis=0)


def _ratio_to_laplace(integrand: Integrand, rows: Array, peaks: Peaks, rule: Rule) -> Array:
    """Each row's integral by one `rule`, over Laplace's approximation to it, (rows,)."""
    ratio = np.empty(len(rows))
    for chunk in chunks(len(rows), 4 * CACHE_SIZE // rule.weights.size):
        log_f = integrand.around(rows[chunk], peaks.centre[chunk], peaks.axes[chunk], rule.nodes)
        log_f -= peaks.height[chunk, None]
        ratio[chunk] = np.exp(log_f, out=log_f) @ rule.flat_weights
    return ratio


def integrate(integrand: Integrand, rows: Array, peaks: Peaks, rules: RuleSequence, level: int) -> tuple[Array, Array]:
    """ln of each row's integral by rule `level + 1`, and its relative error, from the rules before; both (rows,).

    For sparse rules the error of one level can be ten times too small. The larger of two successive levels' is safer.
    """
    level = min(level, len(rules) - 2)
    ratios = [_ratio_to_laplace(integrand, rows, peaks, rule()) for rule in rules[max(level - 1, 0) : level + 2]]
    coarsest = ratios[0]  # At level 0 this is `coarse` itself.
    coarse, fine = ratios[-2:]

    # A sparse rule's signed weights can sum to nonsense: keep Laplace's value, and distrust it.
    is_sound = (fine > 0) & np.isfinite(fine) & np.isfinite(coarse)
    fine = np.where(is_sound, fine, 1.0)
    # Two neighbouring rules can share their leading error. The change before them then tells its size.
    last_change = abs(coarse / fine - 1)
    earlier_change = abs((coarsest - coarse) / fine)
    error = np.where(is_sound, np.fmin(2 * last_change + 2 * earlier_change**1.5, 1.0), 1.0)
    return peaks.height + peaks.log_volume + np.log(fine), error
