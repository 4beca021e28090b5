"""Each baseline's one estimate of the signal, checked and recorded."""

import math

from calul.analysis import contradiction
from calul.analysis.partial_result import PartialResult
from calul.core.arrays import Array
from calul.core.measurements import Spectrum
from calul.errors import InputError
from calul.inputs.job import Job

LARGEST_SNR = 1e6
OTHER_UNITS = 1e3
"""A ratio of two sigmas, or of an estimate to its sigma, beyond which the units are suspect."""


def _contradiction(job: Job, x: Array, sigma: Array, is_one_shape: bool) -> list[str]:
    if len(x) < 2:
        return []
    spread, is_log_normal = job.network.spread, job.config.calibration.prior == "log-normal"
    p, distances = contradiction.p_value(x, sigma, spread, is_log_normal)
    if not p < contradiction.IMPLAUSIBLE_P_VALUE:
        return []
    pair = sorted({int(distances.argmin()), int(distances.argmax())})
    measured = {one.name: measurement for one, measurement in zip(job.baselines, job.measurements, strict=True)}
    spectra = [one for k in pair if isinstance(one := measured[job.network.baselines[k]], Spectrum)]
    if (
        len(spectra) == 2
        and not is_one_shape
        and not contradiction.differ_bin_by_bin(spectra[0], spectra[1], spread[pair], is_log_normal)
    ):
        return []
    each = " and ".join(f"{job.network.baselines[k]} gives {x[k]:.3g} ± {sigma[k]:.3g}" for k in pair)
    is_far = sigma[pair].max() > OTHER_UNITS * sigma[pair].min() or (abs(x) > OTHER_UNITS * sigma)[pair].any()
    suspects = "units, signs" if is_far else "signs"
    return [
        f"the baselines contradict each other ({f'p = {p:.0e}' if p > 1e-99 else 'p < 1e-99'}"
        f"{', allowing for the calibration' if spread.size else ''}): {each}. Check their files for {suspects} "
        f"and sigmas{', and that the signal has this shape' if spectra else ''}; or leave one out."
    ]


def described(job: Job, point_estimate: Array, sigma: Array, *, is_one_shape: bool = True) -> PartialResult:
    """The `input` group's estimates, given in the network's order of baselines.

    Unless `is_one_shape`, they are for one of many shapes, and a signal of another may set them apart.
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
        datasets |= {f"input/{name}/point_estimate": x, f"input/{name}/sigma": error_bar}
    return PartialResult(datasets, _contradiction(job, point_estimate, sigma, is_one_shape))
