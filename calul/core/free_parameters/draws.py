"""Weighted shapes that follow the posterior and lie on no grid, each with its own cdf of A."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from calul.core.arrays import CACHE_SIZE, Array, chunks
from calul.core.free_parameters.integral import Integral
from calul.core.free_parameters.joint import Joint
from calul.core.free_parameters.pilot import ROUGH
from calul.core.posterior.limit import Posterior, to_t
from calul.core.spectra.background import Samples

STEPS = 256
"""The number of values of A at which each shape's cdf is kept."""
TAIL = 1e-4
"""The probability outside those values, as a share of the credible level's distance from 0 or 1."""
SEED = 0
"""It seeds a stream of random numbers that NumPy promises never to change."""
GOLDEN_RATIO = (math.sqrt(5) - 1) / 2


def _drawn(integral: Integral, count: int, sums: Array) -> tuple[Array, Array]:
    """About `count` points u, and each one's density of A times `sums` (nodes of the grid, n), as (points, n).

    The last column of `sums` must integrate over all A. It comes back as each point's probability.
    """
    grid = replace(integral.grid, tolerance=ROUGH)
    average = integral.rough_average
    u, log_weights = integral.points.rule.sample(integral.tally.probabilities, count)
    log_weights += integral.space.log_prior(u) - integral.tally.log_evidence
    floor = math.log(TAIL * (1 - integral.request.credible_level) / len(u))

    def pieces() -> Iterator[Array]:
        for some in chunks(len(u), 16 * CACHE_SIZE // max(grid.t.size, 3 * average.size, STEPS)):
            joint = Joint.of(integral.space.terms(u[some]), log_weights[some], grid, average, floor)
            yield joint.table(grid, 0.0).clip(1e-25, 1e25).astype(np.float32) @ sums.astype(np.float32)
            integral.progress(some.stop, len(u) + 1, "shapes drawn from the posterior")

    summed = np.vstack(list(pieces()))
    matters = summed[:, -1] > math.exp(floor)
    summed = summed[matters]
    return u[matters], summed / summed[:, -1].sum(dtype=float).astype(np.float32)


@dataclass(frozen=True)
class WeightedShapes:
    u: Array
    """The shapes' points in the unit cube, (shapes, free parameters)."""
    parameters: Samples
    masses: Array
    """The probability of each shape."""

    @classmethod
    def at_fixed_amplitude(cls, integral: Integral, count: int) -> "WeightedShapes":
        """About `count` shapes, for an integral in which A is 1."""
        u, masses = _drawn(integral, count, np.ones((1, 1)))
        return WeightedShapes(u, integral.space.parameters(u), masses[:, 0].astype(float))

    def _resampled(self, count: int) -> tuple[Array, Array]:
        """The indices of `count` shapes of equal weight, in random order; and an even share from 0 to 1 for each."""
        steps = np.random.RandomState(SEED).permutation(count)
        running = self.masses.cumsum()
        index = np.searchsorted(running, (steps + 0.5) / count * running[-1])
        return index, (0.5 + steps * GOLDEN_RATIO) % 1

    def samples(self, count: int) -> dict[str, Array]:
        """For each parameter, `count` samples of equal weight. They are the same at each run."""
        index, _ = self._resampled(count)
        return {name: values[index] for name, values in self.parameters.items()}


@dataclass(frozen=True)
class Draws(WeightedShapes):
    log_amplitudes: Array
    """Even steps in ln A."""
    cdf: Array
    """The probability of each shape together with an A below each step, (shapes, steps). The last step has all."""
    cdf_at_edges: Array
    """The same at the `edges` that were asked for."""

    @classmethod
    def of(cls, integral: Integral, posterior: Posterior, count: int, edges: Array | None = None) -> Self:
        """About `count` shapes. `posterior` is that of A, and `edges` are further values of A."""
        level = integral.request.credible_level
        low = posterior.quantile(TAIL * level)[0]
        high = posterior.quantile(1 - TAIL * (1 - level))[0]
        log_amplitudes = np.linspace(math.log(low), math.log(high), STEPS)

        grid = integral.grid
        amplitudes = np.r_[() if edges is None else edges, np.exp(log_amplitudes[:-1])]
        t = np.r_[to_t(grid.prior, amplitudes, grid.unit), grid.edges[-1]]
        u, cdfs = _drawn(integral, count, grid.cumulative(t))
        cdf = np.ascontiguousarray(cdfs[:, -STEPS:])
        return cls(u, integral.space.parameters(u), cdf[:, -1].astype(float), log_amplitudes, cdf, cdfs[:, :-STEPS])

    def samples(self, count: int) -> dict[str, Array]:
        """The parameters' samples, and an `amplitude` for each that is drawn from that shape's posterior of A."""
        index, shares = self._resampled(count)
        cdf = self.cdf[index]
        wanted = shares * cdf[:, -1]
        step = np.count_nonzero(cdf < wanted[:, None], axis=1).clip(1, STEPS - 1)
        below = cdf[np.arange(count), step - 1]
        above = cdf[np.arange(count), step]
        place = step - 1 + np.clip((wanted - below) / np.maximum(above - below, 1e-30), 0, 1)
        amplitudes = np.exp(np.interp(place, np.arange(STEPS), self.log_amplitudes))
        return {"amplitude": amplitudes, **super().samples(count)}
