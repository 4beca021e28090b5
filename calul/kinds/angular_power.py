"""`angular-power`: a limit on the square root of C_l, for each l."""

from dataclasses import replace

import numpy as np

from calul import text
from calul.analysis import limit_warnings
from calul.analysis.partial_result import PartialResult
from calul.analysis.workspace import Workspace
from calul.core.calibration.methods import CalibrationModel
from calul.core.posterior.limit import BOUND_MATTERS, GRID_POINTS, LimitRequest, Limits, Posterior
from calul.errors import InputError
from calul.inputs.job import Job
from calul.inputs.readers import DirtyMapReader, Reader
from calul.kinds.kind import Kind, Settings
from calul.kinds.quantity import PowerLawShape, Quantity


class AngularPower(Kind):
    def reader(self) -> Reader:
        return DirtyMapReader(self.type)

    @classmethod
    def quantity(cls, signal: Settings, stored_for: PowerLawShape) -> Quantity:
        return Quantity("sqrt(C_l)", r"$\sqrt{C_\ell}$", "angular-power", "angular power")

    def solve(self, job: Job, request: LimitRequest, workspace: Workspace) -> PartialResult:
        from calul.analysis.sky import real_basis
        from calul.core.signals import angular_power

        data, datasets = real_basis(job)
        if data.l is None:
            raise InputError(
                "signal.type angular-power needs each mode's l and m. Store them at the root of the input."
            )
        degrees = np.unique(data.l)
        backends = job.model.backend(), CalibrationModel(job.network).backend()
        problems = {}
        for row, degree in enumerate(degrees):
            own = np.flatnonzero(data.l == degree)
            arrays = angular_power.resolved_modes(
                data.dirty_map[:, own], data.fisher[:, own[:, None], own], 1e-28 * data.fisher.max()
            )
            if arrays[0].size:
                problems[row] = [angular_power.problem(backend, *arrays) for backend in backends]
        default_max = np.max([pair[0].default_max for pair in problems.values()], axis=0)
        limits, plain = Limits.unknown(len(degrees)), np.full(len(degrees), np.nan)
        curves = np.full((3, len(degrees), GRID_POINTS), np.nan)
        for row, pair in problems.items():
            posterior, uncalibrated = (
                Posterior(replace(problem, default_max=default_max), request) for problem in pair
            )
            limits.put(slice(row, row + 1), posterior.limits())
            plain[row], curves[:, row], bound = (
                uncalibrated.upper_limit[0],
                posterior.curve(),
                float(posterior.upper[0]),
            )
        seen = list(problems)
        sigma = max(float(pair[1].width[0]) for pair in problems.values())
        warnings = limit_warnings.accuracy_warnings(job, limits.error[seen].max(), "a multipole's limit", sigma)
        if bounded := [str(degree) for degree in degrees[limits.max_effect > BOUND_MATTERS]]:
            subject = f"the limit for l = {text.listed(bounded)}"
            warnings += limit_warnings.bound_warnings(job.config, limits.max_effect[seen].max(), bound, subject)
        if unseen := [str(degree) for degree in np.delete(degrees, seen)]:
            warnings.append(f"no baseline is sensitive to l = {text.listed(unseen)}, so the limit there is NaN.")
        datasets |= {
            "upper_limit": limits.upper_limit,
            "upper_limit_no_calibration": plain,
            "numerical_error": limits.error,
            "l": degrees,
        }
        if request.prior.upper is not None:
            datasets["log_bayes_factor"] = limits.log_bayes_factor
        datasets |= zip(("posterior/mu", "posterior/density", "posterior/cdf"), curves, strict=True)
        return PartialResult(datasets, warnings, bound)
