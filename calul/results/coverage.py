"""What `calul coverage` finds."""

import math
from dataclasses import dataclass, field

import numpy as np

from calul.core.arrays import Array
from calul.results.result import Result


@dataclass(frozen=True, eq=False)
class Coverage:
    """How often a config's limit lies above the truth, and which limits noise alone would give."""

    observed: Result
    """The result for the config's own data."""
    ranks: Array = field(repr=False)
    """For each trial, the posterior probability below its true amplitude."""
    rank_error: float
    """The largest numerical error that was seen in a rank near the credible level, before it was solved in full."""
    expected_limits: Array
    """The limit's quantiles on noise, at -2, -1, 0, +1 and +2 sigma."""
    seed: int

    @property
    def trials(self) -> int:
        return len(self.ranks)

    @property
    def coverage(self) -> float:
        """The share of the trials whose limit lies above their true amplitude."""
        return float(np.mean(self.ranks < self.observed.credible_level))

    @property
    def coverage_error(self) -> float:
        """Its binomial standard deviation. That is never taken as less than one trial."""
        return max(math.sqrt(self.coverage * (1 - self.coverage) / self.trials), 1 / self.trials)

    @property
    def observed_limit(self) -> float:
        return float(self.observed.upper_limit)
