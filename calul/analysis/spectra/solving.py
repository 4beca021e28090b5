"""The limit, or the scan, for a job of spectra and the components of its signal."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from calul.analysis.partial_result import PartialResult
from calul.analysis.spectra import single_limit, spectrum_model
from calul.analysis.spectra.problem import SpectrumProblem, build_problem
from calul.analysis.spectra.spectrum_model import SpectrumModel
from calul.analysis.workspace import Workspace
from calul.config.components import Component
from calul.config.magnetic import Magnetic
from calul.config.parameters import Parameter
from calul.core.detectors.overlap import Site
from calul.core.measurements import Estimate, Measurement, Spectrum
from calul.core.posterior.limit import LimitRequest
from calul.core.spectra import curves
from calul.inputs.job import Job


def solve(
    job: Job,
    request: LimitRequest,
    components: Sequence[Component],
    sites: Mapping[str, Site],
    workspace: Workspace,
    *,
    magnetic: Magnetic | None = None,
    has_curves: bool = True,
) -> PartialResult:
    """The datasets and warnings of the limit, or of the scan. The first of the `components` is the signal."""
    built = spectrum_model.of_job(job, components, magnetic)
    background = built.background
    measured = zip(job.network.baselines, job.measurements, strict=True)
    spectra = {name: spectrum for name, spectrum in measured if isinstance(spectrum, Spectrum)}
    problem = build_problem(job, request, background, spectra, sites)
    notes = spectrum_model.template_notes(built, problem.sums.bins).including(built.magnetic_notes)
    notes.warnings.extend(problem.foreground_warnings())
    if workspace.is_dry_run:
        return problem.inputs.including(notes)
    if background.scanned:
        solved = _scan(problem, built, workspace)
    else:
        solved = single_limit.limit(replace(problem, has_curves=has_curves), workspace)
    if magnetic:
        from calul.analysis.spectra import magnetic_evidence  # It loads the engine for free parameters.

        solved = solved.including(magnetic_evidence.bayes_factors(problem, solved, workspace))
    return solved.including(notes)


def _scan(problem: SpectrumProblem, model: SpectrumModel, workspace: Workspace) -> PartialResult:
    """The limits, and the scan's axes."""
    from calul.analysis.spectra import scan  # It loads the map solver, which one limit need not wait for.

    background = model.background
    datasets = {"scanned": np.array(list(background.scanned), object)}
    datasets |= {f"scan/{name}": model.axis(name) for name in background.scanned}
    if "template" in background.scanned:
        bank = {"template": background.scanned["template"]}
        datasets["spectrum/model"] = curves.shapes(background.signal, problem.frequencies, bank)
    return scan.limits(problem, workspace).including(PartialResult(datasets, []))


def as_any_spectrum(job: Job, alpha: Parameter, fref: float) -> tuple[Job, Component]:
    """The job and the component for the signal `power-law`, which has the polarization that the search was for."""

    def as_spectrum(measurement: Measurement) -> Spectrum:
        if isinstance(measurement, Estimate):
            x, sigma = np.array([[measurement.point_estimate], [measurement.sigma]])
            return Spectrum(np.array([fref]), x, sigma, is_single_estimate=True)
        assert isinstance(measurement, Spectrum)
        return replace(measurement, polarization="tensor")  # No overlap function is needed if the two are the same.

    shape = Component(shape="power-law", parameters={"alpha": alpha, "fref": fref}, polarization="tensor")
    return replace(job, measurements=tuple(map(as_spectrum, job.measurements))), shape


def power_law(job: Job, request: LimitRequest, alpha: Parameter, fref: float, workspace: Workspace) -> PartialResult:
    """The limit, or the scan, for the signal `power-law`."""
    job, shape = as_any_spectrum(job, alpha, fref)
    return solve(job, request, [shape], {}, workspace, has_curves=False)
