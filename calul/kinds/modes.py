"""`modes`: the joint posterior of several signed amplitudes."""

import numpy as np

from calul import text
from calul.analysis import limit_warnings
from calul.analysis.partial_result import PartialResult
from calul.analysis.workspace import Workspace
from calul.core.calibration.methods import CalibrationModel
from calul.core.posterior.limit import LimitRequest
from calul.errors import InputError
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
        return Quantity("each amplitude", r"$\mu$", "modes", "modes")

    def solve(self, job: Job, request: LimitRequest, workspace: Workspace) -> PartialResult:
        from calul.analysis.sky import real_basis
        from calul.core.signals import mode_posterior  # It imports scipy.linalg.

        data, datasets = real_basis(job)
        level, sigma = job.config.credible_level, job.config.prior.sigma or 1.0
        question = (
            data.dirty_map * sigma,
            data.fisher * sigma * sigma,
            np.array([level, (1 - level) / 2, (1 + level) / 2]),
        )
        if not np.isfinite(question[1]).all():
            raise InputError("prior.sigma is out of all proportion to the Fisher matrices. Check its units.")
        found = mode_posterior.posterior(job.model.backend(), *question, job.config.tolerance)
        plain = mode_posterior.posterior(CalibrationModel(job.network).backend(), *question, job.config.tolerance)
        warnings = limit_warnings.accuracy_warnings(job, found.error.max(), "a mode's limit")
        if pulled := [
            f"{name} by {pull:+.2f}"
            for name, pull in zip(job.network.factors, found.pulls, strict=True)
            if abs(pull) > 1
        ]:
            warnings.append(
                f"the calibration is pulled beyond one sigma ({text.listed(pulled)}), which rescales every mode. "
                "A prior far wider than the modes pulls it down, a narrower one up: check prior.sigma."
            )
        datasets |= {
            "upper_limit": found.quantiles[:, 0] * sigma,
            "upper_limit_no_calibration": plain.quantiles[:, 0] * sigma,
            "numerical_error": found.error,
            "log_bayes_factor": found.log_bayes_factor,
            "mean": found.mean * sigma,
            "covariance": found.covariance * sigma * sigma,
            "interval": found.quantiles[:, 1:] * sigma,
            "calibration/factors": np.array(job.network.factors, dtype=object),
            "calibration/pull": found.pulls,
        }
        labels = {"l": data.l, "m": data.m, "names": data.names and np.array(data.names, dtype=object)}
        return PartialResult(datasets | {key: value for key, value in labels.items() if value is not None}, warnings)
