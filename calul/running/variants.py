"""One job under other assumptions, to show how much each choice matters."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from calul.core.calibration.network import Network
from calul.core.measurements import Estimate, Measurement, Modes, Spectrum
from calul.errors import CalulError, InputError
from calul.inputs.job import Job
from calul.kinds.registry import kind_of
from calul.reports.comparison import Case
from calul.results.layouts import Layout
from calul.running.solving import analyse


def _zeroed(measurement: Measurement) -> Measurement:
    if isinstance(measurement, Modes):
        return replace(measurement, dirty_map=0 * measurement.dirty_map)
    if isinstance(measurement, Spectrum):
        return replace(measurement, point_estimate=0 * measurement.point_estimate)
    return replace(measurement, point_estimate=0.0) if isinstance(measurement, Estimate) else measurement


def _variants(job: Job) -> Iterator[tuple[str, str, Job]]:
    network, own = job.network, job.config.calibration.prior
    other = "gaussian" if own == "log-normal" else "log-normal"

    def under(method: str, prior: str, network: Network) -> Job:
        calibration = replace(job.config.calibration, method=method, prior=prior)
        return replace(job, config=replace(job.config, calibration=calibration), network=network)

    if not job.envelopes:
        yield "method", f"numerical, {other}", under("numerical", other, network)
        yield "method", "per-baseline", under("per-baseline", own, network)
    yield "method", "linearized", under("linearized", own, network)
    yield "method", "none", under("none", own, Network.exact(network.baselines))
    for prior in dict.fromkeys([] if job.envelopes else [own, "gaussian"]):
        name = "independent baselines" + ", gaussian" * (prior != own)
        yield "independent", name, under("numerical", prior, network.independent())
    yield "zero", "x = 0", replace(job, measurements=tuple(map(_zeroed, job.measurements)))
    for factor in network.factors:
        yield ("exact", f"{factor} exact", replace(job, network=network.keeping(np.array(network.factors) != factor)))


def compare(job: Job) -> list[Case]:
    """For a job whose method is `numerical`, which is the first case."""
    reference = None if job.is_map or kind_of(job.config).scanned() else analyse(job)
    if reference is None or Layout.of(reference) is Layout.SCAN:  # Only its file tells that a template is a bank.
        raise InputError(
            "`compare` does not take maps or scans. Run upper-limit with --set calibration.method=..., and `diff` the "
            "results."
        )
    cases = [Case("method", "numerical", reference)]
    for group, name, variant in _variants(job):
        try:
            cases.append(Case(group, name, analyse(variant)))
        except CalulError as error:
            cases.append(Case(group, name, None, str(error)))
    return cases
