"""The calibration that simulated data really have: the stated uncertainties, whatever method then analyses them."""

from collections.abc import Iterable
from dataclasses import replace

from calul.config.schema import Config
from calul.core.calibration.network import Network
from calul.inputs.job import Job, names_of


def stated_job(config: Config, baseline_names: Iterable[str]) -> Job:
    """Return a job without measurements, whose method is `numerical`; or `none`, if no uncertainty is stated."""
    calibration = config.calibration
    is_stated = bool(calibration.instruments or calibration.baselines)
    factor_prior = "log-normal" if calibration.envelopes else calibration.prior
    stated = replace(calibration, method="numerical" if is_stated else "none", prior=factor_prior)
    config = replace(config, calibration=stated)
    names = names_of(config)
    baselines = tuple(map(names.resolve, baseline_names))
    return Job(config, baselines, Network.of(baselines, names.delta), measurements=(), warnings=())
