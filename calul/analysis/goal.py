"""From a config to what the numerical core is asked for, and from its answer to warnings."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from calul.config.resolved import to_yaml
from calul.config.schema import Config
from calul.core.calibration.methods import Model
from calul.core.posterior.distribution import Distribution
from calul.core.posterior.limit import BOUND_MATTERS, WORTHLESS, Goal
from calul.core.posterior.priors import PowerPrior, Prior, TabulatedPrior
from calul.errors import ComputationError, InputError
from calul.files.reading import File
from calul.inputs import Job
from calul.results.result import Result, kind, settings
from calul.results.storage import open_result

MANY_FACTORS = 5
"""Beyond this many connected factors the quadrature promises 1e-4."""


def model(job: Job) -> Model:
    return Model(job.network, job.config.calibration.method, job.config.calibration.prior)


def _quantity(signal: dict[str, Any]) -> str:
    """What a limit is on. A plain amplitude may be any Omega, but no strain."""
    if signal["type"] != "power-law":
        return {"periodic": "h0", "amplitude": "an amplitude"}.get(signal["type"], signal["type"])
    if not isinstance(signal["alpha"], float):
        return "Omega with alpha free"
    return (
        f"Omega at {signal['fref']:g} Hz with alpha {signal['alpha']:.6g}" if signal["alpha"] else "Omega with alpha 0"
    )


def _earlier_posterior(file: File, config: Config) -> TabulatedPrior:
    with open_result(file) as earlier:
        if kind(earlier) != "single":
            raise InputError(f"{file.name}: holds many limits. For prior.file, name a result with one posterior.")
        then, now = settings(earlier)["signal"], vars(config.signal)
        if {then["type"], now["type"]} != {"amplitude", "power-law"} and _quantity(then) != _quantity(now):
            raise InputError(
                f"{file.name}: its posterior is on {_quantity(then)}, but this limit is on {_quantity(now)}. "
                "For prior.file, name a result for the same signal."
            )
        mu, density, cdf = (earlier[f"posterior/{name}"] for name in ("mu", "density", "cdf"))
    if then.get("h0") and now["h0"]:
        scale = (then["h0"] / now["h0"]) ** 2
        mu, density = mu * scale, density / scale
    if not (mu.ndim == 1 and mu.shape == density.shape and (np.diff(mu) > 0).all() and np.isfinite(density).all()):
        raise InputError(f"{file.name}: its posterior is damaged. Run its config again.")
    return TabulatedPrior(mu, density, cdf)


def goal(config: Config) -> Goal:
    given = config.prior
    prior: Prior = PowerPrior(given.min or 0.0, given.max, given.type == "log-uniform")
    if given.file:
        prior = _earlier_posterior(given.file, config)
    return Goal(prior, config.credible_level, config.tolerance)


def two_digits(error: float) -> float:
    """Rounded up, so that the figure a warning suggests is enough."""
    step = 10.0 ** (math.floor(math.log10(error)) - 1)
    return math.ceil(error / step) * step


def accuracy_warnings(job: Job, error: float, subject: str = "the limit") -> list[str]:
    if not error <= WORTHLESS:
        raise ComputationError(
            f"{subject} could not be computed to {WORTHLESS:.0%}. Check that the estimates, sigmas and prior are in "
            "the same units; if they are, narrow the prior or try another calibration.method."
        )
    if error <= job.config.tolerance:
        return []
    most = max(len(part.factors) for _, part in job.network.connected())
    cause = f" (the network has {most} connected factors)" if most > MANY_FACTORS else ""
    return [
        f"{subject} reached a relative error of {two_digits(error):.1e}, not the tolerance "
        f"{job.config.tolerance:g}{cause}. "
        f"Set tolerance to {10.0 ** math.ceil(math.log10(error)):g} to accept that."
    ]


def bound_warnings(config: Config, effect: float, bound: float | None, subject: str = "the limit") -> list[str]:
    """`effect` is the relative rise of the limit under a tenfold upper `bound`."""
    if effect <= BOUND_MATTERS:
        return []
    if config.prior.file:
        return [
            f"{subject} lies against the end of the posterior in prior.file: the two data sets disagree. "
            "Analyse them together as separate runs instead."
        ]
    rise = f"raise it by {100 * effect:.2g}%" if effect < 1 else "raise it far more"
    value = "" if bound is None else f" ({bound:g})"
    if config.prior.max is None:
        return [
            f"{subject} depends on the upper bound that calul chose{value}: a tenfold bound would {rise}. "
            "Set prior.max to a bound that you can defend."
        ]
    return [
        f"{subject} depends on prior.max{value}: the posterior reaches that bound, and a tenfold one would {rise}. "
        "Raise prior.max, or quote it with the limit."
    ]


def _carrying_warnings(config: Config) -> list[str]:
    """An earlier posterior holds the signal's strength alone, and has forgotten how that went with the rest."""
    free = {
        "alpha": isinstance(config.signal.alpha, Distribution),
        "inclination": config.signal.inclination == "isotropic",
    }
    return [
        f"prior.file says nothing of the {name} that the earlier data favoured, so this limit is not that of the two "
        "data sets together, and may be much lower. Analyse them together as separate runs instead."
        for name, is_free in free.items()
        if is_free and config.prior.file
    ]


def result(job: Job, datasets: dict[str, Any], warnings: list[str], bound: float | None = None) -> Result:
    """`bound` is the upper bound that was used."""
    config = job.config
    if bound is not None and not config.prior.file:
        config = replace(config, prior=replace(config.prior, max=bound))
    datasets = datasets | {"baselines": np.array(job.network.baselines, dtype=object)}
    warnings = [*job.warnings, *_carrying_warnings(config), *warnings]
    return Result(datasets, to_yaml(config), config.calibration.method, config.credible_level, tuple(warnings))
