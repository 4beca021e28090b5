"""What every kind of signal answers."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

from calul.analysis.partial_result import PartialResult
from calul.analysis.workspace import Workspace
from calul.config.schema import Signal
from calul.core.posterior.limit import LimitRequest
from calul.inputs.job import Job
from calul.inputs.readers import Reader
from calul.kinds.quantity import PowerLawShape, Quantity
from calul.results.result import Result

Settings = Mapping[str, Any]
"""The config's `signal`, as a result records it."""
Facts = list[tuple[str, str]]
"""Lines of a summary: a label and its text."""


class Kind(Signal, ABC):
    """A kind's instance is the config's `signal`. Its class methods describe stored results."""

    @abstractmethod
    def reader(self) -> Reader: ...

    @abstractmethod
    def solve(self, job: Job, request: LimitRequest, workspace: Workspace) -> PartialResult: ...

    @classmethod
    @abstractmethod
    def quantity(cls, signal: Settings, stored_for: PowerLawShape) -> Quantity:
        """What the limit is on, given the power law that the input's estimates were stored for."""

    @classmethod
    def facts(cls, result: Result) -> Facts:
        return []

    def scanned(self) -> tuple[str, ...]:
        """The parameters that have a limit for each of their values."""
        return ()

    def limited_polarization(self, searched: str) -> str:
        """The polarization that the limit is on, given the one that the search was for."""
        return searched
