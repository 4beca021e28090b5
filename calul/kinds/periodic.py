"""`periodic`: the strain h0, whose square the estimates measure."""

from dataclasses import dataclass
from typing import Self

from calul.analysis import single
from calul.analysis.partial_result import PartialResult
from calul.analysis.workspace import Workspace
from calul.config.values import Value
from calul.core.posterior.limit import LimitRequest
from calul.core.signals.response import Response
from calul.inputs.job import Job
from calul.inputs.readers import EstimateReader, Reader
from calul.kinds.kind import Facts, Kind, Settings
from calul.kinds.quantity import PowerLawShape, Quantity
from calul.results.result import Result, settings


@dataclass(frozen=True, kw_only=True)
class Periodic(Kind):
    inclination: str

    keys = ("inclination",)

    @classmethod
    def parse(cls, name: str, value: Value) -> Self:
        return cls(type=name, inclination=value["inclination"].choice(("circular", "isotropic")))

    def reader(self) -> Reader:
        return EstimateReader(may_be_omega=False)

    def solve(self, job: Job, request: LimitRequest, workspace: Workspace) -> PartialResult:
        response = Response(power=2, isotropic=self.inclination == "isotropic")
        return single.one_or_many(job, request, response, workspace)

    @classmethod
    def quantity(cls, signal: Settings, stored_for: PowerLawShape) -> Quantity:
        return Quantity("h0", "$h_0$", definition="h0", family="strain")

    @classmethod
    def facts(cls, result: Result) -> Facts:
        return [("signal", f"periodic, {settings(result)['signal']['inclination']}")]

    def marginalized(self) -> tuple[str, ...]:
        return ("inclination",) if self.inclination == "isotropic" else ()
