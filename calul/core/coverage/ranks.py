"""The coverage of a method, and the limits that it gives on noise.

A trial's rank is the posterior probability below its true strength. The limit at level q covers the truth exactly if
the rank is below q, so for a method that is right the ranks are uniform.

Every trial is sketched. Those on which the answer turns are then solved by the code of a single run.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from calul.core.arrays import Array, chunks
from calul.core.coverage.experiment import Experiment
from calul.core.coverage.prior_table import PriorTable
from calul.core.coverage.sketch import Sketch, sketched
from calul.core.posterior.limit import WORTHLESS, LimitRequest, Posterior
from calul.core.spectra.terms import Terms
from calul.errors import ComputationError

EXPECTED_AT = (-2, -1, 0, 1, 2)
"""The expected limits are the quantiles that a Gaussian has at these numbers of sigma."""
NOISE_TRIALS = 1000
"""Their combined noise is spread evenly over its quantiles, so these few do as well as a million random ones."""
AUDITED = 16
"""This many trials nearest to the credible level are always solved. They measure the sketch's error there."""
MARGIN = 2.0
"""A trial is solved if its sketched rank is closer to the level than this multiple of the largest error seen."""
NUMBERS_PER_SKETCH = 12_000
"""The most trials times channels that one sketch holds."""
TRIALS_PER_POSTERIOR = 16

Progress = Callable[[int, int, str], None]


class Ranks(NamedTuple):
    values: Array
    """(trials,)."""
    error: float
    """The largest difference that was seen between a sketched rank and the solved one."""


@dataclass(frozen=True)
class Trials:
    """Experiments that are drawn from `truth`, and solved as if they came from `assumed`. The prior must be proper."""

    truth: Experiment
    assumed: Experiment
    request: LimitRequest
    progress: Progress

    @cached_property
    def _prior(self) -> PriorTable:
        return PriorTable(self.request.prior)

    def _blocks(self, count: int) -> Iterator[slice]:
        return chunks(count, NUMBERS_PER_SKETCH // self.truth.terms.channels)

    def _solved(self, data: Terms, indices: Array) -> Iterator[tuple[Array, Posterior]]:
        """Some of the `indices` at a time, with the posteriors of those trials."""
        for chunk in chunks(len(indices), TRIALS_PER_POSTERIOR):
            self.progress(chunk.start, len(indices), "trials solved in full")
            posterior = self.assumed.solve(data[indices[chunk]], self.request)
            if not (posterior.error <= WORTHLESS).all():
                raise ComputationError(
                    f"a trial's limit could not be computed to {WORTHLESS:.0%}. Narrow the prior, or try "
                    "calibration.method linearized."
                )
            yield indices[chunk], posterior
        self.progress(len(indices), len(indices), "trials solved in full")

    def _solved_ranks(self, data: Terms, strength: Array, indices: Array) -> Array:
        ranks = []
        for chosen, posterior in self._solved(data, indices):
            t = posterior.to_t(posterior.rows, strength[chosen, None])
            ranks += [posterior.panels.curve(row, t[row])[1][0] for row in range(len(chosen))]
        return np.array(ranks)

    def ranks(self, count: int, random: np.random.RandomState) -> Ranks:
        """The ranks of some trials, whose true strengths are drawn from the prior."""
        level = self.request.credible_level
        strength = self._prior.quantile(random.uniform(size=count))
        ranks = np.empty(count)
        kept_data = []
        for block in self._blocks(count):
            self.progress(block.start, count, "trials")
            data = self.truth.draw(strength[block], random)
            ranks[block] = sketched(self.assumed.quick_problem(data), self._prior, partial(_rank, strength[block]))
            kept_data.append(data)
        self.progress(count, count, "trials")
        data = Terms.joined(kept_data)

        is_solved = np.isnan(ranks)
        ranks[is_solved] = self._solved_ranks(data, strength, np.flatnonzero(is_solved))
        distance = np.where(is_solved, np.inf, abs(ranks - level))
        doubtful = np.argsort(distance, kind="stable")[: min(AUDITED, np.count_nonzero(~is_solved))]
        error = 0.0
        while doubtful.size:
            solved = self._solved_ranks(data, strength, doubtful)
            error = max(error, abs(solved - ranks[doubtful]).max())
            ranks[doubtful] = solved
            distance[doubtful] = np.inf
            doubtful = np.flatnonzero(distance < MARGIN * error)
        return Ranks(ranks, float(error))

    def expected_limits(self, random: np.random.RandomState) -> Array:
        """The quantiles of the limit without a signal, at each of `EXPECTED_AT`."""
        normal = NormalDist()
        probabilities = (np.arange(NOISE_TRIALS) + 0.5) / NOISE_TRIALS
        data = self.truth.draw(np.zeros(NOISE_TRIALS), random, np.array(list(map(normal.inv_cdf, probabilities))))
        limits = np.empty(NOISE_TRIALS)
        for block in self._blocks(NOISE_TRIALS):
            self.progress(block.start, NOISE_TRIALS, "trials on noise")
            problem = self.assumed.quick_problem(data[block])
            limits[block] = sketched(problem, self._prior, lambda sketch: sketch.quantile(self.request.credible_level))
        self.progress(NOISE_TRIALS, NOISE_TRIALS, "trials on noise")
        for chosen, posterior in self._solved(data, np.flatnonzero(np.isnan(limits))):
            limits[chosen] = posterior.upper_limit

        # Each quantile lies between two neighbours in the order of the sketched limits.
        wanted = list(map(normal.cdf, EXPECTED_AT))
        above = np.searchsorted(probabilities, wanted)
        places = np.column_stack([above - 1, above]).ravel()
        neighbours = np.argsort(limits, kind="stable")[places]
        solved = np.concatenate([posterior.upper_limit for _, posterior in self._solved(data, neighbours)])
        return np.asarray(np.interp(wanted, probabilities[places], solved))


def _rank(strength: Array, sketch: Sketch) -> Array:
    return sketch.cdf(strength[sketch.rows])
