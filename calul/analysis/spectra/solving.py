"""The limit, or the scan, for a job of spectra and the components of its signal."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from calul.analysis.partial_result import Findings
from calul.analysis.spectra import single_limit, spectrum_model
from calul.analysis.spectra.problem import prepared
from calul.analysis.workspace import Workspace
from calul.config.components import Component
from calul.config.parameters import Parameter
from calul.core.detectors.overlap import Site
from calul.core.measurements import Estimate, Measurement, Spectrum
from calul.core.posterior.limit import Goal
from calul.core.spectra import curves
from calul.inputs.job import Job


def solve(
    job: Job,
    goal: Goal,
    components: Sequence[Component],
    sites: Mapping[str, Site],
    workspace: Workspace,
    *,
    has_curves: bool = True,
) -> Findings:
    built = spectrum_model.build(components, job.config.signal.h0, job.config.name)
    background = built.background
    measured = zip(job.network.baselines, job.measurements, strict=True)
    setting = prepared(job, goal, background, {name: own for name, own in measured if isinstance(own, Spectrum)}, sites)
    notes = Findings({}, spectrum_model.template_warnings(built, setting.sums.bins) + setting.foreground_warnings())
    if not background.scanned:
        return single_limit.limit(replace(setting, has_curves=has_curves), workspace).beside(notes)
    from calul.analysis.spectra import scan  # It loads the map solver, which one limit need not wait for.

    notes.datasets["scanned"] = np.array(list(background.scanned), object)
    notes.datasets.update({f"scan/{name}": built.axis(name) for name in background.scanned})
    if "template" in background.scanned:
        bank = {"template": background.scanned["template"]}
        notes.datasets["spectrum/model"] = curves.shapes(background.signal, setting.frequencies, bank)
    return scan.limits(setting, workspace).beside(notes)


def power_law(job: Job, goal: Goal, alpha: Parameter, fref: float, workspace: Workspace) -> Findings:
    """The signal `power-law`, which has the polarization that the search was for."""

    def as_spectrum(measurement: Measurement) -> Spectrum:
        if isinstance(measurement, Estimate):
            x, sigma = np.array([[measurement.point_estimate], [measurement.sigma]])
            return Spectrum(np.array([fref]), x, sigma, is_single_estimate=True)
        assert isinstance(measurement, Spectrum)
        return replace(measurement, polarization="tensor")  # No overlap function is needed if the two are the same.

    shape = Component(shape="power-law", parameters={"alpha": alpha, "fref": fref}, polarization="tensor")
    job = replace(job, measurements=tuple(map(as_spectrum, job.measurements)))
    return solve(job, goal, [shape], {}, workspace, has_curves=False)
