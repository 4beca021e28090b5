"""`periodic`: the strain h0, whose square the estimates measure."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Self

from calul.analysis import polarization_angle, single
from calul.analysis.partial_result import PartialResult
from calul.analysis.workspace import Workspace
from calul.config.sites import parse_sites
from calul.config.values import Value
from calul.config.windows import parse_window
from calul.core.detectors.overlap import Site
from calul.core.maps.windows import Window
from calul.core.posterior.limit import LimitRequest
from calul.core.signals.response import Response
from calul.errors import InputError
from calul.inputs.job import Job
from calul.inputs.readers import EstimateReader, Reader
from calul.kinds import narrowband
from calul.kinds.kind import Facts, Kind, Settings
from calul.kinds.quantity import PowerLawShape, Quantity
from calul.results.result import Result, settings

if TYPE_CHECKING:
    from calul.core.coverage.experiment import Experiment


def _parse_declination(value: Value) -> float | None:
    if not value:
        return None
    degrees = value.number()
    if abs(degrees) > 90:
        raise value.error(f"is {degrees:g}. Give the source's declination in degrees, from -90 to 90.")
    return degrees


def _angle_text(result: Result) -> str:
    """What the summary of an isotropic source says of its polarization angle."""
    declination = settings(result)["signal"].get("declination")
    if declination is not None:
        return f"averaged over, at declination {declination:g} deg"
    remedy = "set signal.declination"
    if "reading/direction" in result:
        _, stated = result["reading/direction"]
        remedy += f": {stated:.6g}, as in the input"
    return f"left out, which can make the limit too tight; {remedy}"


@dataclass(frozen=True, kw_only=True)
class Periodic(Kind):
    inclination: str
    declination: float | None = None
    """In degrees. With it, an isotropic source is averaged over its polarization angle too."""
    sites: Mapping[str, Site] = field(default_factory=dict)
    window: Window | None = None

    keys = ("inclination", "declination", "sites", "window")

    @classmethod
    def parse(cls, name: str, value: Value) -> Self:
        return cls(
            type=name,
            inclination=value["inclination"].choice(("circular", "isotropic")),
            declination=_parse_declination(value["declination"]),
            sites=parse_sites(value["sites"]),
            window=parse_window(value["window"]),
        )

    @property
    def _averages_over_angle(self) -> bool:
        """Whether the polarization angle is averaged over. Face-on, it changes nothing."""
        return self.inclination == "isotropic" and self.declination is not None

    @property
    def promised_error(self) -> float:
        return 1e-5 if self._averages_over_angle else 1e-6

    def reader(self) -> Reader:
        return EstimateReader(may_be_omega=False)

    def _response(self, job: Job) -> Response:
        if not self._averages_over_angle:
            return Response(power=2, isotropic=self.inclination == "isotropic")
        assert self.declination is not None
        terms = polarization_angle.terms(job, self.declination, self.sites)
        return Response(power=2, isotropic=True, polarization_terms=terms)

    def solve(self, job: Job, request: LimitRequest, workspace: Workspace) -> PartialResult:
        response = self._response(job)
        warnings = []
        if self.declination is not None and response.polarization_terms:
            warnings += polarization_angle.declination_warnings(job, self.declination)
        if self.window is None and job.is_map:
            from calul.analysis import map_window  # A single limit does not wait for this to load.

            warnings += map_window.missing_window_warnings(job)
        limits = single.one_or_many(narrowband.summed(job, self.window), request, response, workspace)
        return limits.including(PartialResult({}, warnings))

    def experiment(self, job: Job) -> "Experiment":
        from calul.analysis import experiments

        response = self._response(job)
        if response.polarization_terms is not None:
            raise InputError(
                f"{job.config.name}: `coverage` needs every baseline to measure the same amplitude, but with "
                "signal.declination each sees its own share of the source. Remove that key."
            )
        return experiments.of_estimates(job, response)

    @classmethod
    def quantity(cls, signal: Settings, stored_for: PowerLawShape) -> Quantity:
        return Quantity("h0", "$h_0$", definition="h0", family="strain")

    @classmethod
    def facts(cls, result: Result) -> Facts:
        inclination = settings(result)["signal"]["inclination"]
        angle = [("polarization angle", _angle_text(result))] if inclination == "isotropic" else []
        return [("signal", f"periodic, {inclination}"), *angle, *narrowband.window_facts(result)]

    def marginalized(self) -> tuple[str, ...]:
        if self._averages_over_angle:
            return ("inclination", "polarization angle")
        return ("inclination",) if self.inclination == "isotropic" else ()
