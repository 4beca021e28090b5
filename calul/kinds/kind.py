"""What every kind of signal answers."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from calul.analysis.findings import Findings
from calul.analysis.workspace import Workspace
from calul.config.schema import Signal
from calul.core.posterior.limit import Goal
from calul.inputs.job import Job
from calul.inputs.readers import Reader
from calul.results.result import Result

Settings = Mapping[str, Any]
"""The config's `signal`, as a result records it."""
Facts = list[tuple[str, str]]
"""Lines of a summary: a label and its text."""


@dataclass(frozen=True)
class Quantity:
    """What a limit is on."""

    name: str
    symbol: str
    """For plots."""
    definition: str
    """An earlier posterior serves as a prior only where this is the same..."""
    family: str
    """...or where the family is, and one of the two `stands_for_family`. Results of one family can share axes."""
    stands_for_family: bool = False
    is_factor: bool = False
    """Whether it may multiply a model that predicts its own amplitude, which a limit below 1 then excludes."""

    def matches(self, other: "Quantity") -> bool:
        loose = self.family == other.family and (self.stands_for_family or other.stands_for_family)
        return loose or self.definition == other.definition


class Kind(Signal, ABC):
    """A kind's instance is the config's `signal`. Its class methods describe stored results."""

    @abstractmethod
    def reader(self) -> Reader: ...

    @abstractmethod
    def solve(self, job: Job, goal: Goal, workspace: Workspace) -> Findings: ...

    @classmethod
    @abstractmethod
    def quantity(cls, signal: Settings) -> Quantity: ...

    @classmethod
    def facts(cls, result: Result) -> Facts:
        return []

    def scanned(self) -> tuple[str, ...]:
        """The parameters that have a limit for each of their values."""
        return ()
