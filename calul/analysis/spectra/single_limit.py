"""One limit on a spectrum, whose shape is fixed or marginalized."""

from typing import Any

import numpy as np

from calul.analysis import single
from calul.analysis.partial_result import Findings
from calul.analysis.spectra.problem import Setting
from calul.analysis.workspace import Workspace
from calul.core.arrays import Array, combine
from calul.core.spectra import curves
from calul.errors import InputError

THE_POINT = np.zeros(1, int)
"""A model that scans nothing is a scan of one point."""


def limit(setting: Setting, workspace: Workspace) -> Findings:
    """The estimates that are recorded are those for the middle of any free parameter's prior."""
    background = setting.background
    x, sigma = (one[:, 0] for one in setting.sums(background.members(THE_POINT)).estimates())
    if not (np.isfinite(sigma).any() or background.is_signal_free):
        low, high = setting.frequencies[[0, -1]]
        raise InputError(
            f"{background.signal.label} is zero, or too faint for floating point, in every bin from {low:g} to "
            f"{high:g} Hz. The data say nothing of it, so there is no limit. Check its parameters and signal.band."
        )
    inputs = setting.described(x, sigma)
    if background.free:
        from calul.analysis.spectra import marginalized  # A fixed shape, the usual job, does not wait for this to load.

        found = marginalized.one_limit(setting, workspace)
    else:
        found = single.recorded(setting.job, *setting.fixed_posteriors(THE_POINT))
        found.datasets["point_estimate"], found.datasets["sigma"] = combine(x, sigma)
    if setting.has_curves:
        found.datasets.update(_curves(setting, found.datasets))
    return found.beside(inputs).beside(setting.inputs)


def _curves(setting: Setting, datasets: dict[str, Any]) -> dict[str, Array]:
    """The frequencies; and for a signal of fixed shape, that shape times 1, the limit and sigma."""
    background, f = setting.background, setting.frequencies
    if background.is_signal_free:
        return {"spectrum/frequencies": f}
    model = curves.shapes(background.signal, f, background.members(THE_POINT))[0]
    found = {
        "spectrum/frequencies": f,
        "spectrum/model": model,
        "spectrum/upper_limit": datasets["upper_limit"] * model,
    }
    if not background.free:
        found["spectrum/sigma"] = datasets["sigma"] * model
    return found
