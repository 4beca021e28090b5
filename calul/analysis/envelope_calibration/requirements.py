"""What a job must be like for its envelopes to apply."""

from calul.core.measurements import Map, Spectrum
from calul.errors import InputError
from calul.inputs.job import Job

MOST_BASELINES = 50


def require_usable(job: Job) -> None:
    """Refuse a job with envelopes whose data or method cannot follow them over frequency."""
    calibration = job.config.calibration
    where = job.config.name
    is_map_over_frequency = any(isinstance(data, Map) and data.frequencies is not None for data in job.measurements)
    for baseline, measurement in zip(job.baselines, job.measurements, strict=True):
        enveloped = [name for name in baseline.factors if name in job.envelopes]
        if enveloped and not (isinstance(measurement, Spectrum) or is_map_over_frequency):
            raise InputError(
                f"{where}: {enveloped[0]} has an envelope, which weighs each frequency, but {baseline.name} is not a "
                "spectrum or a map with frequencies: single estimates, other maps and modes are already summed over "
                f"frequency. Give the data by frequency, or give {enveloped[0]} a delta, such as the effective delta "
                "that a run on spectra reports."
            )
    if calibration.method not in ("numerical", "linearized"):
        raise InputError(
            f"{where}: calibration.method {calibration.method} has one number a baseline, and cannot follow an "
            "envelope over frequency. Use numerical or linearized, or give deltas."
        )
    if calibration.method == "numerical" and calibration.prior != "log-normal":
        raise InputError(
            f"{where}: an envelope's magnitude is log-normal, so calibration.prior cannot be {calibration.prior}. "
            "Remove that key, use calibration.method linearized, or give deltas."
        )
    if len(job.baselines) > MOST_BASELINES:
        raise InputError(
            f"{where}: envelopes serve up to {MOST_BASELINES} baselines, and this job has {len(job.baselines):,}. "
            "Give deltas."
        )
