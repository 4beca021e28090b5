"""What a result records of the free parameters: intervals, joint posteriors, samples and the best fit."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from calul.analysis.spectra.problem import SpectrumProblem
from calul.core.free_parameters import omega_limit
from calul.core.free_parameters.best_fit import best_place
from calul.core.free_parameters.draws import Draws, WeightedShapes
from calul.core.free_parameters.integral import Integral
from calul.core.free_parameters.pairs import Pair
from calul.core.free_parameters.parameter_posterior import ParameterPosterior
from calul.core.spectra import curves

SAMPLES = 4000


def of_parameters(
    posteriors: Mapping[str, ParameterPosterior], level: float, *, with_curves: bool = True
) -> dict[str, Any]:
    """Each parameter's median, its interval and one-sided limits at the credible `level`, and perhaps its curves."""
    datasets: dict[str, Any] = {}
    for name, posterior in posteriors.items():
        median, low, high, lower, upper = posterior.quantiles(0.5, (1 - level) / 2, (1 + level) / 2, 1 - level, level)
        group = {"median": median, "interval": np.array([low, high]), "lower_limit": lower, "upper_limit": upper}
        if with_curves:
            group["value"], group["density"], group["cdf"] = posterior.curve()
        datasets |= {f"parameter_posterior/{name}/{key}": value for key, value in group.items()}
    return datasets


def of_pairs(pairs: Mapping[tuple[str, str], Pair]) -> dict[str, Any]:
    """The group `joint_posterior`."""
    return {
        f"joint_posterior/{x}/{y}/{key}": values for (x, y), pair in pairs.items() for key, values in vars(pair).items()
    }


def of_samples(shapes: WeightedShapes) -> dict[str, Any]:
    """The group `samples`."""
    return {f"samples/{name}": values for name, values in shapes.samples(SAMPLES).items()}


def of_best_fit(problem: SpectrumProblem, uncalibrated: Integral) -> dict[str, Any]:
    """The group `best_fit`, and each baseline's estimate of A for that shape."""
    space = uncalibrated.space
    u = best_place(uncalibrated)
    terms = space.terms(u)
    snr = float(terms.snr()[0])

    datasets = {f"best_fit/{name}": values[0] for name, values in space.parameters(u).items()}
    if "best_fit/snr" in datasets:  # A formula may have a parameter of that name.
        datasets["best_fit/snr_parameter"] = datasets["best_fit/snr"]
    datasets["best_fit/snr"] = snr
    if not space.is_amplitude_fixed:
        datasets["best_fit/amplitude"] = np.clip(snr * terms.sigma[0], *uncalibrated.points.bounds)
    estimates, sigmas = terms.estimates()
    for baseline, estimate, sigma in zip(problem.job.network.baselines, estimates[:, 0], sigmas[:, 0], strict=True):
        datasets[f"input/{baseline}/best_fit_estimate"] = estimate
        datasets[f"input/{baseline}/best_fit_sigma"] = sigma
    return datasets


def reference_limits(
    problem: SpectrumProblem,
    shapes: WeightedShapes,
    posteriors: Mapping[str, ParameterPosterior],
    amplitude_limit: float = 1.0,
) -> dict[str, Any]:
    """The limit on Omega at the reference frequency, for the signal and then for each foreground.

    Where only a component's amplitude is uncertain, the limit follows exactly from that amplitude's own.
    """
    level = problem.request.credible_level
    f = np.array([problem.job.config.signal.reference_frequency])
    limits = []
    for component in problem.background.waves:
        is_signal = component is problem.background.signal
        at_reference = curves.shapes(component, f, shapes.parameters)[:, 0]
        if np.ptp(at_reference) == 0:
            amplitude = amplitude_limit if is_signal else component.amplitude
            amplitude = posteriors[amplitude].quantiles(level)[0] if isinstance(amplitude, str) else amplitude
            limits.append(amplitude * at_reference[0])
        elif is_signal and isinstance(shapes, Draws):
            limits.append(omega_limit.at(component, shapes, f[0], level))
        else:
            limits.append(omega_limit.of_predictions(component, shapes, f, level)[0])
    return {"spectrum/reference_limit": np.array(limits)}
