"""Checks each baseline's one estimate of the signal, and turns the estimates into the datasets of `input`."""

import math

from calul.analysis import contradiction
from calul.analysis.partial_result import PartialResult
from calul.core.arrays import Array
from calul.core.measurements import Spectrum
from calul.errors import InputError
from calul.inputs.job import Job

LARGEST_SNR = 1e6
"""An estimate that lies further from 0 is refused."""
SUSPECT_RATIO = 1e3
"""A ratio of two sigmas, or of an estimate to its sigma, beyond which the units are suspect."""


def _spectra_of(job: Job, baselines: list[int]) -> list[Spectrum]:
    """The spectra of the baselines at these places in the network. One that measured no spectrum is left out."""
    names = [baseline.name for baseline in job.baselines]
    measurements = [job.measurements[names.index(job.network.baselines[k])] for k in baselines]
    return [measurement for measurement in measurements if isinstance(measurement, Spectrum)]


def _contradiction_warnings(job: Job, x: Array, sigma: Array, is_one_shape: bool) -> list[str]:
    """A warning, if no common signal explains the estimates. It names the two baselines that lie furthest apart."""
    if len(x) < 2:
        return []
    spread = job.network.spread
    is_log_normal = job.config.calibration.prior == "log-normal"
    p, distances = contradiction.p_value(x, sigma, spread, is_log_normal)
    if not p < contradiction.IMPLAUSIBLE_P_VALUE:
        return []

    pair = sorted({int(distances.argmin()), int(distances.argmax())})
    spectra = _spectra_of(job, pair)
    shape_may_explain = len(spectra) == 2 and not is_one_shape
    if shape_may_explain and not contradiction.differ_bin_by_bin(spectra[0], spectra[1], spread[pair], is_log_normal):
        return []

    significance = f"p = {p:.0e}" if p > 1e-99 else "p < 1e-99"
    if spread.size:
        significance += ", allowing for the calibration"
    estimates = " and ".join(f"{job.network.baselines[k]} gives {x[k]:.3g} ± {sigma[k]:.3g}" for k in pair)
    are_sigmas_far_apart = sigma[pair].max() > SUSPECT_RATIO * sigma[pair].min()
    is_very_loud = (abs(x[pair]) > SUSPECT_RATIO * sigma[pair]).any()
    suspects = "units, signs and sigmas" if are_sigmas_far_apart or is_very_loud else "signs and sigmas"
    if spectra:
        suspects += ", and that the signal has this shape"
    return [
        f"the baselines contradict each other ({significance}): {estimates}. "
        f"Check their files for {suspects}; or leave one out."
    ]


def check_estimates(job: Job, point_estimate: Array, sigma: Array, *, is_one_shape: bool = True) -> PartialResult:
    """The estimates as datasets, and a warning if they contradict each other. An absurd one raises `InputError`.

    The arrays are in the network's order of baselines. Unless `is_one_shape`, they are for one of many possible shapes,
    and a signal of another shape may be what sets them apart.
    """
    datasets: dict[str, float] = {}
    for name, x, error_bar in zip(job.network.baselines, point_estimate, sigma, strict=True):
        if not (0 < error_bar < math.inf and math.isfinite(x)):
            raise InputError(
                f"baseline {name}: the estimate {x:g} ± {error_bar:g} lies outside floating point. The signal's shape "
                "is too large or too small in the band: give it a size nearer 1 there, or move its fref into the band."
            )
        if abs(x) > LARGEST_SNR * error_bar:
            raise InputError(
                f"baseline {name}: the estimate {x:g} ± {error_bar:g} lies over {LARGEST_SNR:g} sigma "
                "from zero. Check its units, and that sigma is not a variance."
            )
        datasets[f"input/{name}/point_estimate"] = x
        datasets[f"input/{name}/sigma"] = error_bar
    return PartialResult(datasets, _contradiction_warnings(job, point_estimate, sigma, is_one_shape))
