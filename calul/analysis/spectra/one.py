"""One limit on a spectrum, whose shape is fixed or marginalized."""

import math

import numpy as np

from calul.analysis import single
from calul.analysis.findings import Findings
from calul.analysis.spectra.setting import Setting
from calul.analysis.workspace import Workspace
from calul.core.arrays import combine
from calul.core.spectra import curves
from calul.core.spectra.marginalizing import Marginalizer
from calul.errors import InputError

STEPS = 100
"""Of the progress bar. Work grows about as the inverse of the error, so each step is an equal share of it."""


def limit(setting: Setting, workspace: Workspace) -> Findings:
    background, goal, f = setting.background, setting.goal, setting.frequencies
    point = np.zeros(1, int)
    middle = background.members(point)
    x, sigma = (one[:, 0] for one in setting.sums(middle).estimates())
    if not np.isfinite(sigma).any() and not background.free.keys() & background.signal.varying.values():
        raise InputError(
            f"{background.signal.label} is zero, or too faint for floating point, in every bin from {f[0]:g} to "
            f"{f[-1]:g} Hz. The data say nothing of it, so there is no limit. Check its parameters and signal.band."
        )
    inputs = setting.described(x, sigma)

    def progress(error: float) -> None:
        done = math.ceil(STEPS * goal.tolerance / max(error, goal.tolerance))
        workspace.progress(min(done, STEPS - 1), STEPS, "steps over the free parameters")

    marginalizer = Marginalizer(background, setting.sums, point, goal, progress)
    mixture = plain = marginalizer.solved(None, None)
    if setting.calibration:
        mixture = marginalizer.solved(setting.calibration, setting.shared)
        mixture.posterior.error += setting.calibration_error
    found = {"spectrum/frequencies": f, "spectrum/upper_limit": curves.upper_limits(marginalizer, mixture, f)}
    for name, marginal in marginalizer.marginals().items():
        found |= zip(
            (f"parameter_posterior/{name}/{key}" for key in ("value", "density", "cdf")), marginal, strict=True
        )
    if not background.signal.varying:
        found["spectrum/model"] = curves.shapes(background.signal, f, middle)[0]
    if not background.free:
        found["point_estimate"], found["sigma"] = combine(x, sigma)
        found["spectrum/sigma"] = found["sigma"] * found["spectrum/model"]
    workspace.progress(STEPS, STEPS, "")
    inputs.datasets.update(found)
    return single.recorded(setting.job, mixture.posterior, plain.posterior).beside(inputs).beside(setting.inputs)
