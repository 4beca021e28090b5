"""`angular-power`: a limit on the square root of C_l, for each l."""

from calul.analysis.partial_result import PartialResult
from calul.analysis.workspace import Workspace
from calul.core.posterior.limit import LimitRequest
from calul.inputs.job import Job
from calul.inputs.readers import DirtyMapReader, Reader
from calul.kinds.kind import Kind, Settings
from calul.kinds.quantity import PowerLawShape, Quantity


class AngularPower(Kind):
    def reader(self) -> Reader:
        return DirtyMapReader(self.type)

    @classmethod
    def quantity(cls, signal: Settings, stored_for: PowerLawShape) -> Quantity:
        return Quantity("sqrt(C_l)", r"$\sqrt{C_\ell}$", definition="angular-power", family="angular power")

    def solve(self, job: Job, request: LimitRequest, workspace: Workspace) -> PartialResult:
        from calul.analysis import multipoles  # The other kinds do not wait for this to load.

        return multipoles.limits(job, request)
