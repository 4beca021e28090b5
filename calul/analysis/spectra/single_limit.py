"""One limit on a spectrum, whose shape is fixed or marginalized."""

from typing import Any

import numpy as np

from calul.analysis import single
from calul.analysis.partial_result import PartialResult
from calul.analysis.spectra.problem import SpectrumProblem
from calul.analysis.workspace import Workspace
from calul.core.arrays import Array, combine
from calul.core.spectra import curves
from calul.errors import InputError

THE_POINT = np.zeros(1, int)
"""A model that scans nothing is a scan of one point."""


def limit(problem: SpectrumProblem, workspace: Workspace) -> PartialResult:
    """The estimates that are recorded are those for the middle of any free parameter's prior."""
    background = problem.background
    x, sigma = (one[:, 0] for one in problem.sums(background.samples(THE_POINT)).estimates())
    if not (np.isfinite(sigma).any() or background.is_signal_free):
        low, high = problem.frequencies[[0, -1]]
        raise InputError(
            f"{background.signal.label} is zero, or too faint for floating point, in every bin from {low:g} to "
            f"{high:g} Hz. The data say nothing of it, so there is no limit. Check its parameters and signal.band."
        )
    inputs = problem.described(x, sigma)
    if background.free:
        from calul.analysis.spectra import marginalized  # A fixed shape, the usual job, does not wait for this to load.

        found = marginalized.one_limit(problem, workspace)
    else:
        found = single.recorded(problem.job, *problem.fixed_posteriors(THE_POINT))
        found.datasets["point_estimate"], found.datasets["sigma"] = combine(x, sigma)
    if problem.has_curves:
        found.datasets.update(_curves(problem, found.datasets))
    return found.beside(inputs).beside(problem.inputs)


def _curves(problem: SpectrumProblem, datasets: dict[str, Any]) -> dict[str, Array]:
    """The frequencies; and for a signal of fixed shape, that shape times 1, the limit and sigma."""
    background, f = problem.background, problem.frequencies
    if background.is_signal_free:
        return {"spectrum/frequencies": f}
    model = curves.shapes(background.signal, f, background.samples(THE_POINT))[0]
    found = {
        "spectrum/frequencies": f,
        "spectrum/model": model,
        "spectrum/upper_limit": datasets["upper_limit"] * model,
    }
    if not background.free:
        found["spectrum/sigma"] = datasets["sigma"] * model
    return found
