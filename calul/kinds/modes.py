"""`modes`: the joint posterior of several signed amplitudes."""

from calul.analysis.partial_result import PartialResult
from calul.analysis.workspace import Workspace
from calul.core.posterior.limit import LimitRequest
from calul.inputs.job import Job
from calul.inputs.readers import DirtyMapReader, Reader
from calul.kinds.kind import Kind, Settings
from calul.kinds.quantity import PowerLawShape, Quantity


class Modes(Kind):
    is_signed = True

    def reader(self) -> Reader:
        return DirtyMapReader(self.type)

    @classmethod
    def quantity(cls, signal: Settings, stored_for: PowerLawShape) -> Quantity:
        return Quantity("each amplitude", r"$\mu$", definition="modes", family="modes")

    def solve(self, job: Job, request: LimitRequest, workspace: Workspace) -> PartialResult:
        from calul.analysis import modes  # It imports scipy.linalg, which the other kinds do not wait for.

        return modes.limits(job)
