"""`amplitude`: the mu that each point estimate measures."""

import math

from calul.analysis import single
from calul.analysis.partial_result import PartialResult
from calul.analysis.workspace import Workspace
from calul.core.posterior.limit import LimitRequest
from calul.core.signals.response import Response
from calul.inputs.job import Job
from calul.inputs.readers import EstimateReader, Reader
from calul.kinds.kind import Kind, Settings
from calul.kinds.quantity import PowerLawShape, Quantity


class Amplitude(Kind):
    keys = ("h0",)

    def reader(self) -> Reader:
        return EstimateReader(may_be_omega=True)

    def solve(self, job: Job, request: LimitRequest, workspace: Workspace) -> PartialResult:
        return single.one_or_many(job, request, Response(), workspace)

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
