"""Weighted shapes that follow the posterior and lie on no grid, each with its own cdf of A."""

import math
from dataclasses import dataclass, replace

import numpy as np

from calul.core.arrays import CACHE_SIZE, Array, chunks
from calul.core.free_parameters.joint import Joint
from calul.core.free_parameters.pilot import ROUGH
from calul.core.free_parameters.solution import Solution
from calul.core.posterior.limit import to_t
from calul.core.spectra.background import Samples

STEPS = 256
TAIL = 1e-4
"""The probability outside the steps, as a share of the credible level's distance from 0 or 1."""


@dataclass(frozen=True)
class Draws:
    parameters: Samples
    log_amplitudes: Array
    """Even steps in ln A."""
    cdf: Array
    """The probability of each shape together with an A below each step, (shapes, steps). The last step has all."""

    @classmethod
    def of(cls, solution: Solution, count: int) -> "Draws":
        """About `count` of them."""
        integral, level = solution.integral, solution.integral.request.credible_level
        grid, space = replace(integral.grid, tolerance=ROUGH), integral.space
        low, high = (solution.posterior.quantile(share)[0] for share in (TAIL * level, 1 - TAIL * (1 - level)))
        log_amplitudes = np.linspace(math.log(low), math.log(high), STEPS)
        t = to_t(grid.prior, np.exp(log_amplitudes), grid.unit)
        cumulative = grid.cumulative(np.r_[t[:-1], grid.edges[-1]]).astype(np.float32)

        u, log_weights = integral.points.rule.sample(integral.tally.probabilities, count)
        log_weights += space.log_prior(u) - integral.tally.log_evidence
        average = integral.rough_average
        floor = math.log(TAIL * (1 - level) / len(u))
        cdf = np.empty((len(u), STEPS), np.float32)
        for some in chunks(len(u), 16 * CACHE_SIZE // max(grid.t.size, 3 * average.size)):
            joint = Joint.of(space.terms(u[some]), log_weights[some], grid, average, floor)
            cdf[some] = joint.table(grid, 0.0).clip(1e-25, 1e25).astype(np.float32) @ cumulative
            integral.progress(some.stop, len(u) + 1, "shapes drawn from the posterior")
        counts = cdf[:, -1] > math.exp(floor)
        return cls(
            space.parameters(u[counts]),
            log_amplitudes,
            cdf[counts] / cdf[counts, -1].sum(dtype=float).astype(np.float32),
        )
