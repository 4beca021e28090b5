"""`amplitude`: the mu that each point estimate measures."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from calul.analysis import single
from calul.analysis.partial_result import PartialResult
from calul.analysis.workspace import Workspace
from calul.config.values import Value, hubble
from calul.config.windows import parse_window
from calul.core.maps.windows import Window
from calul.core.posterior.limit import LimitRequest
from calul.core.signals.response import Response
from calul.inputs.job import Job
from calul.inputs.readers import EstimateReader, Reader
from calul.kinds import narrowband
from calul.kinds.kind import Facts, Kind, Settings
from calul.kinds.quantity import PowerLawShape, Quantity
from calul.results.result import Result

if TYPE_CHECKING:
    from calul.core.coverage.experiment import Experiment


@dataclass(frozen=True, kw_only=True)
class Amplitude(Kind):
    window: Window | None = None

    keys = ("h0", "window")

    @classmethod
    def parse(cls, name: str, value: Value) -> Self:
        return cls(type=name, h0=hubble(value["h0"]), window=parse_window(value["window"]))

    def reader(self) -> Reader:
        return EstimateReader(may_be_omega=True)

    def solve(self, job: Job, request: LimitRequest, workspace: Workspace) -> PartialResult:
        return single.one_or_many(narrowband.summed(job, self.window), request, Response(), workspace)

    def experiment(self, job: Job) -> "Experiment":
        from calul.analysis import experiments

        return experiments.of_estimates(job, Response())

    @classmethod
    def quantity(cls, signal: Settings, stored_for: PowerLawShape) -> Quantity:
        is_shape_known = not math.isnan(stored_for.alpha)
        return Quantity(
            name="mu",
            symbol=r"$\mu$",
            definition=stored_for.definition() if is_shape_known else "an amplitude",
            family="Omega",
            stands_for_family=True,
            power_law=stored_for if is_shape_known else None,
        )

    @classmethod
    def facts(cls, result: Result) -> Facts:
        return narrowband.window_facts(result)
