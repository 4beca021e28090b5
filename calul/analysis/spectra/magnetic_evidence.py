"""The evidence for magnetic noise alone, against which a claim of a background must be judged."""

from dataclasses import replace

import numpy as np

from calul.analysis.partial_result import PartialResult
from calul.analysis.spectra.problem import SpectrumProblem
from calul.analysis.workspace import Workspace
from calul.core.arrays import Array, chunks
from calul.core.calibration.envelopes.average import OverFrequency
from calul.core.free_parameters.criteria import EVIDENCE_SLACK
from calul.core.free_parameters.integral import Demands
from calul.core.free_parameters.search import Search
from calul.core.free_parameters.shape_space import ShapeSpace
from calul.core.free_parameters.solution import solve
from calul.core.posterior.priors import UNIT_AMPLITUDE
from calul.core.spectra import magnetic
from calul.core.spectra.averages import PairByPair, Uncalibrated
from calul.core.spectra.sums import SHAPES_PER_PASS, Sums
from calul.core.spectra.terms import Terms


def _noise_alone(problem: SpectrumProblem) -> SpectrumProblem:
    """The same bins and calibration, with no gravitational waves in the model."""
    background = magnetic.without_waves(problem.background)
    sums = Sums(problem.sums.bins, background.components, problem.sums.responses, problem.request.tolerance)
    return replace(problem, background=background, sums=sums, request=replace(problem.request, prior=UNIT_AMPLITUDE))


def _of_fixed_couplings(alone: SpectrumProblem, terms: Terms) -> tuple[Array, Array]:
    """ln of the likelihood ratio for each of the `terms`, and its error. Only the calibration is averaged over."""
    calibration = alone.calibration
    if isinstance(calibration, OverFrequency):
        terms = terms.calibrated(calibration.median)
    x = 1 / terms.sigma[:, None]
    if not calibration:
        return Uncalibrated().of(terms)(np.arange(len(terms)), x)[:, 0], np.zeros(len(terms))
    for level in range(calibration.levels):
        value, error = PairByPair(calibration, level).with_errors(terms, x)
        if error.max() <= alone.request.tolerance:
            break
    return value[:, 0], error[:, 0]


def _log_evidence(alone: SpectrumProblem, workspace: Workspace) -> tuple[Array, Array]:
    """ln of the Bayes factor against pure noise, and its error, at each point of the couplings' own scan."""
    background = alone.background
    points = np.arange(background.scan_size)
    values, errors = np.empty((2, len(points)))
    if not background.free:
        for some in chunks(len(points), SHAPES_PER_PASS):
            values[some], errors[some] = _of_fixed_couplings(alone, alone.sums(background.samples(points[some])))
        return values, errors

    search = Search(background, alone.sums.bins, alone.sums.responses)
    demands = Demands(density=False, marginals=False)
    for point in range(len(points)):
        space = ShapeSpace(background, alone.sums, alone.request.prior, point)
        integral = solve(space, search, alone.request, alone.calibration, workspace.progress, demands).calibrated
        values[point] = integral.tally.log_evidence
        errors[point] = EVIDENCE_SLACK * integral.limit_error
    workspace.progress(1, 1, "")
    return values, errors


def bayes_factors(problem: SpectrumProblem, solved: PartialResult, workspace: Workspace) -> PartialResult:
    """The Bayes factor of magnetic noise alone and, if the `solved` model has one, that model's against it."""
    alone = _noise_alone(problem)
    values, errors = _log_evidence(alone, workspace)
    axes = [len(axis) if name in alone.background.scanned else 1 for name, axis in problem.background.scanned.items()]
    of_noise = np.broadcast_to(values.reshape(axes), problem.background.scan_shape).copy()[()]

    datasets = {"log_bayes_factor_of_magnetic": of_noise}
    if "log_bayes_factor" in solved.datasets:
        datasets["log_bayes_factor_against_magnetic"] = solved.datasets["log_bayes_factor"] - of_noise
    warnings = []
    if not errors.max() <= EVIDENCE_SLACK * problem.job.config.tolerance:
        warnings.append(
            f"the ln Bayes factor of magnetic noise alone is known only to {errors.max():.1g}, and so is that against "
            "it. Narrow the priors of signal.magnetic.coupling, or raise `tolerance`."
        )
    return PartialResult(datasets, warnings)
