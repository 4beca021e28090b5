"""What every kind of signal answers."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from calul.analysis.partial_result import PartialResult
from calul.analysis.workspace import Workspace
from calul.config.schema import Signal
from calul.core.posterior.limit import LimitRequest
from calul.errors import InputError
from calul.inputs.job import Job
from calul.inputs.readers import Reader
from calul.kinds.quantity import PowerLawShape, Quantity
from calul.results.parameters import measured
from calul.results.result import Result

if TYPE_CHECKING:
    from calul.core.coverage.experiment import Experiment

Settings = Mapping[str, Any]
"""The config's `signal`, as a result records it."""
Facts = list[tuple[str, str]]
"""Lines of a summary: a label and its text."""


def posterior_fact(result: Result, name: str) -> tuple[str, str]:
    """The summary's line on a free parameter's posterior: its median and its equal-tailed interval."""
    low, median, high = measured(result)[name].interval
    level = 100 * result.credible_level
    return f"{name} posterior", f"median {median:.3g}, {level:.10g}% between {low:.3g} and {high:.3g}"


class Kind(Signal, ABC):
    """A kind's instance is the config's `signal`. Its class methods describe stored results."""

    @abstractmethod
    def reader(self) -> Reader:
        """What turns each baseline's input into the measurement that this kind needs."""

    @abstractmethod
    def solve(self, job: Job, request: LimitRequest, workspace: Workspace) -> PartialResult:
        """The datasets and warnings of the job's limits."""

    @classmethod
    @abstractmethod
    def quantity(cls, signal: Settings, stored_for: PowerLawShape) -> Quantity:
        """What the limit is on, given the power law that the input's estimates were stored for."""

    @classmethod
    def facts(cls, result: Result) -> Facts:
        """What the summary says of the signal."""
        return []

    def experiment(self, job: Job) -> "Experiment":
        """The job as an experiment to repeat with other noise, if it has one amplitude and a fixed shape."""
        raise InputError(
            f"{job.config.name}: `coverage` is for one amplitude, and signal.type {self.type} has several. "
            "Use it with another type."
        )

    def scanned(self) -> tuple[str, ...]:
        """The parameters that have a limit for each of their values."""
        return ()

    def limited_polarization(self, searched: str) -> str:
        """The polarization that the limit is on, given the one that the search was for."""
        return searched
