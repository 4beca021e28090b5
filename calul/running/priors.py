"""From the config's prior to the one that the core integrates."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from calul.config.schema import Config
from calul.core.posterior.priors import UNIT_AMPLITUDE, LogNormalPrior, PowerPrior, Prior, TabulatedPrior
from calul.errors import InputError
from calul.files.reading import File
from calul.inputs.job import Job
from calul.kinds.quantity import Quantity
from calul.kinds.registry import kind_of, quantity, quantity_of_job
from calul.results import releases
from calul.results.layouts import Layout
from calul.results.result import settings
from calul.results.storage import open_result

FEWEST_SHARED = 20
"""With fewer frequencies, two curves may differ only in how they were sampled."""
_SAME_SIGNAL = "For prior.file, name a result for the same signal."


def _require_same_quantity(file: File, earlier: Quantity, wanted: Quantity) -> None:
    if earlier.polarization != wanted.polarization:
        raise InputError(
            f"{file.name}: its posterior is for the {earlier.polarization} polarization, but this limit is for "
            f"{wanted.polarization}. {_SAME_SIGNAL}"
        )
    if not earlier.matches(wanted):
        raise InputError(
            f"{file.name}: its posterior is on {earlier.definition}, but this limit is on {wanted.definition}. "
            f"{_SAME_SIGNAL}"
        )


def _earlier_posterior(file: File, job: Job) -> TabulatedPrior:
    """The posterior in a stored result, converted to the job's Hubble constant."""
    with open_result(file) as earlier:
        if Layout.of(earlier) is not Layout.SINGLE:
            raise InputError(f"{file.name}: holds many limits. For prior.file, name a result with one posterior.")
        _require_same_quantity(file, quantity(earlier), quantity_of_job(job))
        mu, density, cdf = (earlier[f"posterior/{name}"] for name in ("mu", "density", "cdf"))

    earlier_h0 = settings(earlier)["signal"].get("h0")
    if earlier_h0 and job.config.signal.h0:
        scale = (earlier_h0 / job.config.signal.h0) ** 2  # Omega goes as 1 / h0².
        mu = mu * scale
        density = density / scale
    is_curve = mu.ndim == 1 and mu.shape == density.shape
    if not (is_curve and (np.diff(mu) > 0).all() and np.isfinite(density).all()):
        raise InputError(f"{file.name}: its posterior is damaged. Run its config again.")
    return TabulatedPrior(mu, density, cdf)


def load(job: Job) -> tuple[Prior, list[str]]:
    """The prior on the signal strength, and warnings about it."""
    if job.config.signal.limited():
        return UNIT_AMPLITUDE, []
    stated = job.config.prior
    if stated.median and stated.sigma:
        return LogNormalPrior(stated.median, stated.sigma), []
    if not stated.file:
        is_log_uniform = stated.type == "log-uniform"
        return PowerPrior(stated.min or 0.0, stated.max, is_log_uniform), []
    warnings = [
        f"prior.file says nothing of the {name} that the earlier data favoured, so this limit is not that of the two "
        "data sets together, and may be much lower. Analyse them together as separate runs instead."
        for name in kind_of(job.config).marginalized()
    ]
    return _earlier_posterior(stated.file, job), warnings


def is_simulated(config: Config) -> bool:
    """Whether the prior is a posterior from simulated data."""
    if not config.prior.file:
        return False
    with open_result(config.prior.file) as earlier:
        return releases.is_simulated(earlier)


def require_same_model(config: Config, datasets: Mapping[str, Any]) -> None:
    """Refuse a prior.file whose fixed shape is not the one in this run's `datasets`.

    A template or a function is recorded by its name, which another model may have too.
    """
    has_one_model = np.ndim(datasets.get("spectrum/model", 0)) == 1
    if not (config.prior.file and has_one_model):
        return
    with open_result(config.prior.file) as earlier:
        if "spectrum/model" not in earlier:
            return
        frequencies = earlier["spectrum/frequencies"]
        earlier_model = earlier["spectrum/model"]
    model = np.interp(frequencies, datasets["spectrum/frequencies"], datasets["spectrum/model"], left=0, right=0)
    is_shared = (earlier_model > 1e-3 * earlier_model.max()) & (model > 0)
    log_ratios = np.log(model[is_shared] / earlier_model[is_shared])
    if len(log_ratios) > FEWEST_SHARED and np.median(abs(log_ratios)) > 0.05:
        raise InputError(
            f"{config.prior.file.name}: its posterior is for another model of the same name. {_SAME_SIGNAL}"
        )
