"""One job under other assumptions, to show how much each choice matters."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from calul.core.calibration.network import Network
from calul.core.measurements import Estimate, Measurement, Modes, Spectrum
from calul.errors import CalulError, InputError
from calul.inputs.job import Job
from calul.kinds.registry import kind_of
from calul.reports.comparison import Case
from calul.results.layouts import Layout
from calul.running.solving import analyse


class _Variant(NamedTuple):
    group: str
    """What is varied: method, independent, zero or exact."""
    name: str
    job: Job


def compare(job: Job) -> list[Case]:
    """Return a case for `job`, whose method must be `numerical`, and then one for each of its variants.

    A variant that cannot be computed gives a case with the reason, and without a result.
    """
    has_many_limits = job.is_map or kind_of(job.config).scanned()
    reference = None if has_many_limits else analyse(job)
    if reference is None or Layout.of(reference) is Layout.SCAN:  # Only its file tells that a template is a bank.
        raise InputError(
            "`compare` does not take maps or scans. Run upper-limit with --set calibration.method=..., and `diff` the "
            "results."
        )
    cases = [Case("method", "numerical", reference)]
    for variant in _variants(job):
        try:
            cases.append(Case(variant.group, variant.name, analyse(variant.job)))
        except CalulError as error:
            cases.append(Case(variant.group, variant.name, None, str(error)))
    return cases


def _variants(job: Job) -> Iterator[_Variant]:
    network = job.network
    prior = job.config.calibration.prior
    if not job.envelopes:
        other_prior = "gaussian" if prior == "log-normal" else "log-normal"
        yield _Variant("method", f"numerical, {other_prior}", _calibrated_by(job, "numerical", other_prior, network))
        yield _Variant("method", "per-baseline", _calibrated_by(job, "per-baseline", prior, network))
    yield _Variant("method", "linearized", _calibrated_by(job, "linearized", prior, network))
    yield _Variant("method", "none", _calibrated_by(job, "none", prior, Network.exact(network.baselines)))

    if not job.envelopes:
        independent = network.independent()
        yield _Variant("independent", "independent baselines", _calibrated_by(job, "numerical", prior, independent))
        if prior != "gaussian":
            gaussian = _calibrated_by(job, "numerical", "gaussian", independent)
            yield _Variant("independent", "independent baselines, gaussian", gaussian)

    yield _Variant("zero", "x = 0", replace(job, measurements=tuple(map(_zeroed, job.measurements))))
    for factor in network.factors:
        other_factors = network.keeping(np.array(network.factors) != factor)
        yield _Variant("exact", f"{factor} exact", replace(job, network=other_factors))


def _calibrated_by(job: Job, method: str, prior: str, network: Network) -> Job:
    """Return the job with another method, prior on the calibration factors, and network."""
    calibration = replace(job.config.calibration, method=method, prior=prior)
    return replace(job, config=replace(job.config, calibration=calibration), network=network)


def _zeroed(measurement: Measurement) -> Measurement:
    """Return the measurement with its noise as it is, and a point estimate of zero."""
    if isinstance(measurement, Modes):
        return replace(measurement, dirty_map=0 * measurement.dirty_map)
    if isinstance(measurement, Spectrum):
        return replace(measurement, point_estimate=0 * measurement.point_estimate)
    if isinstance(measurement, Estimate):
        return replace(measurement, point_estimate=0.0)
    return measurement
