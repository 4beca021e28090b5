"""`periodic`: the strain h0, whose square the estimates measure."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from calul.analysis import single
from calul.analysis.partial_result import PartialResult
from calul.analysis.workspace import Workspace
from calul.config.values import Value
from calul.config.windows import parse_window
from calul.core.maps.windows import Window
from calul.core.posterior.limit import LimitRequest
from calul.core.signals.response import Response
from calul.inputs.job import Job
from calul.inputs.readers import EstimateReader, Reader
from calul.kinds import narrowband
from calul.kinds.kind import Facts, Kind, Settings
from calul.kinds.quantity import PowerLawShape, Quantity
from calul.results.result import Result, settings

if TYPE_CHECKING:
    from calul.core.coverage.experiment import Experiment


@dataclass(frozen=True, kw_only=True)
class Periodic(Kind):
    inclination: str
    window: Window | None = None

    keys = ("inclination", "window")

    @classmethod
    def parse(cls, name: str, value: Value) -> Self:
        return cls(
            type=name,
            inclination=value["inclination"].choice(("circular", "isotropic")),
            window=parse_window(value["window"]),
        )

    def reader(self) -> Reader:
        return EstimateReader(may_be_omega=False)

    def solve(self, job: Job, request: LimitRequest, workspace: Workspace) -> PartialResult:
        response = Response(power=2, isotropic=self.inclination == "isotropic")
        warnings = []
        if self.window is None and job.is_map:
            from calul.analysis import map_window  # A single limit does not wait for this to load.

            warnings += map_window.missing_window_warnings(job)
        limits = single.one_or_many(narrowband.summed(job, self.window), request, response, workspace)
        return limits.beside(PartialResult({}, warnings))

    def experiment(self, job: Job) -> "Experiment":
        from calul.analysis import experiments

        return experiments.of_estimates(job, Response(power=2, isotropic=self.inclination == "isotropic"))

    @classmethod
    def quantity(cls, signal: Settings, stored_for: PowerLawShape) -> Quantity:
        return Quantity("h0", "$h_0$", definition="h0", family="strain")

    @classmethod
    def facts(cls, result: Result) -> Facts:
        return [("signal", f"periodic, {settings(result)['signal']['inclination']}"), *narrowband.window_facts(result)]

    def marginalized(self) -> tuple[str, ...]:
        return ("inclination",) if self.inclination == "isotropic" else ()
