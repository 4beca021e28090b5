"""The limit, or the scan, for a job of spectra and the components of its signal."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from calul.analysis.findings import Findings
from calul.analysis.spectra import model, one
from calul.analysis.spectra.setting import prepared
from calul.analysis.workspace import Workspace
from calul.config.components import Component
from calul.core.measurements import Estimate, Measurement, Spectrum
from calul.core.posterior.distribution import Distribution
from calul.core.posterior.limit import Goal
from calul.core.spectra import curves
from calul.core.spectra.overlap import Site
from calul.inputs.job import Job


def solve(
    job: Job, goal: Goal, components: Sequence[Component], sites: Mapping[str, Site], workspace: Workspace
) -> Findings:
    built = model.build(components, job.config.signal.h0, job.config.name)
    background = built.background
    measured = zip(job.network.baselines, job.measurements, strict=True)
    setting = prepared(job, goal, background, {name: own for name, own in measured if isinstance(own, Spectrum)}, sites)
    notes = Findings({}, model.template_warnings(built, setting.sums.bins) + setting.foreground_warnings())
    if not background.scanned:
        return one.limit(setting, workspace).beside(notes)
    from calul.analysis.spectra import scan  # It loads the map solver, which one limit need not wait for.

    notes.datasets["scanned"] = np.array(list(background.scanned), object)
    notes.datasets.update({f"scan/{name}": built.axis(name) for name in background.scanned})
    if "template" in background.scanned:
        bank = {"template": background.scanned["template"]}
        notes.datasets["spectrum/model"] = curves.shapes(background.signal, setting.frequencies, bank)
    return scan.limits(setting, workspace).beside(notes)


def power_law(job: Job, goal: Goal, alpha: float | Distribution, fref: float, workspace: Workspace) -> Findings:
    """The signal `power-law`, for a calibration that its own sums cannot follow. A single estimate is one bin."""

    def as_spectrum(one: Measurement) -> Spectrum:
        if isinstance(one, Estimate):
            return Spectrum(np.array([fref]), np.array([one.point_estimate]), np.array([one.sigma]))
        assert isinstance(one, Spectrum)
        return replace(one, polarization="tensor")  # Whatever it is, the signal has the same.

    shape = Component(shape="power-law", parameters={"alpha": alpha, "fref": fref}, polarization="tensor")
    found = solve(replace(job, measurements=tuple(map(as_spectrum, job.measurements))), goal, [shape], {}, workspace)
    datasets = {
        name.replace("parameter_posterior/alpha", "alpha_posterior").replace("/value", "/alpha"): value
        for name, value in found.datasets.items()
        if not (name.startswith("spectrum/") or name.endswith(("/bins_used", "/bins_left_out", "sensitive_band")))
    }
    return replace(found, datasets=datasets)
