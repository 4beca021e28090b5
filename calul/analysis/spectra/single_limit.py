"""One limit on a spectrum, whose shape is fixed or marginalized."""

from typing import Any

import numpy as np

from calul.analysis import single
from calul.analysis.partial_result import PartialResult
from calul.analysis.spectra import binned
from calul.analysis.spectra.problem import SpectrumProblem
from calul.analysis.workspace import Workspace
from calul.core.arrays import Array, combine
from calul.core.spectra import curves
from calul.errors import InputError

THE_POINT = np.zeros(1, int)
"""A model that scans nothing is a scan of one point."""


def limit(problem: SpectrumProblem, workspace: Workspace) -> PartialResult:
    """The limit and its posterior. The baselines' `point_estimate` is for the middle of any free parameter's prior."""
    background = problem.background
    estimates, sigmas = problem.sums(background.samples(THE_POINT)).estimates()
    x = estimates[:, 0]
    sigma = sigmas[:, 0]
    if not (np.isfinite(sigma).any() or background.is_signal_free):
        low, high = problem.frequencies[[0, -1]]
        raise InputError(
            f"{background.signal.label} is zero, or too faint for floating point, in every bin from {low:g} to "
            f"{high:g} Hz. The data say nothing of it, so there is no limit. Check its parameters and signal.band."
        )
    inputs = problem.check_estimates(x, sigma)
    solved = _with_free_parameters(problem, workspace) if background.free else _with_fixed_shape(problem, x, sigma)
    if problem.has_curves:
        solved = solved.including(PartialResult(_curves(problem, solved.datasets), []))
    solved = solved.including(PartialResult(binned.datasets(problem, solved.datasets), []))
    return solved.including(inputs).including(problem.inputs)


def _with_free_parameters(problem: SpectrumProblem, workspace: Workspace) -> PartialResult:
    from calul.analysis.spectra import marginalized, parameter_limit  # A fixed shape does not wait for these to load.

    limited = problem.job.config.signal.limited()
    if limited:
        return parameter_limit.one_limit(problem, limited, workspace)
    return marginalized.amplitude_limit(problem, workspace)


def _with_fixed_shape(problem: SpectrumProblem, x: Array, sigma: Array) -> PartialResult:
    """`x` and `sigma` are the baselines' estimates of A."""
    solved = single.from_posteriors(problem.job, *problem.fixed_posteriors(THE_POINT))
    estimate, error_bar = combine(x, sigma)
    components = problem.background.waves
    reference = np.array([problem.job.config.signal.reference_frequency])
    amplitudes = [solved.datasets["upper_limit"], *(foreground.amplitude for foreground in components[1:])]
    shapes = [curves.shapes(component, reference, {})[0, 0] for component in components]
    datasets = {
        "point_estimate": estimate,
        "sigma": error_bar,
        "best_fit/snr": estimate / error_bar,
        "spectrum/reference_limit": np.multiply(amplitudes, shapes),
    }
    return solved.including(PartialResult(datasets, []))


def _curves(problem: SpectrumProblem, solved: dict[str, Any]) -> dict[str, Array]:
    """The frequencies; and for a signal of fixed shape, that shape times 1, the limit and sigma."""
    background = problem.background
    datasets = {"spectrum/frequencies": problem.frequencies}
    if background.is_signal_free:
        return datasets
    model = curves.shapes(background.signal, problem.frequencies, background.samples(THE_POINT))[0]
    datasets["spectrum/model"] = model
    if not background.free:
        datasets["spectrum/upper_limit"] = solved["upper_limit"] * model
        datasets["spectrum/sigma"] = solved["sigma"] * model
    return datasets
