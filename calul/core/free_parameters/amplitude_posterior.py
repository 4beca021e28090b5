"""The posterior of A, with the free parameters integrated out."""

import numpy as np

from calul.core.arrays import EPSILON, Array
from calul.core.free_parameters.integral import Integral
from calul.core.free_parameters.pilot import thinned
from calul.core.posterior.limit import WORTHLESS, Posterior, Problem
from calul.core.signals.amplitude import STRONGEST
from calul.errors import InputError

SHAPES_AT_BOUND = 128
"""The number of shapes from which calul estimates how much a bound of the prior matters."""


def amplitude_posterior(integral: Integral) -> Posterior:
    """The posterior of A, in one row. Its error includes that of the converged `integral`."""
    points = integral.points
    tally = integral.tally
    lower, upper = points.bounds

    def beyond_bounds(rows: Array, amplitudes: Array, level: int) -> tuple[Array, Array]:
        """The likelihood just outside the prior, from the shapes that are likeliest at the nearer bound."""
        end = int(amplitudes.mean() > upper)
        at_bound = tally.at_bounds[:, :, end] * tally.normalization[:, None]
        drawn, log_factors = thinned(at_bound.ravel(), SHAPES_AT_BOUND)
        terms = points.terms_for(integral.space, drawn)
        log_likelihood = integral.average.of(terms)
        shapes = np.arange(len(terms))
        values = [log_likelihood(shapes, np.minimum(row / terms.sigma[:, None], STRONGEST)) for row in amplitudes]
        weighted = np.array(values) + (points.log_weights[drawn] + log_factors)[:, None]
        return np.logaddexp.reduce(weighted, axis=1), np.zeros(amplitudes.shape)

    problem = Problem(
        log_likelihood=beyond_bounds,
        levels=1,
        centre=np.zeros(1),
        width=np.array([integral.grid.unit]),
        default_max=np.array([upper - 100 * lower]),  # `upper_bounds` adds this back.
    )
    posterior = Posterior(problem, integral.request, integral.grid.panels(integral.density, tally.log_evidence))
    posterior.error += integral.limit_error + _singular_share(integral) + 1000 * EPSILON
    return posterior


def _singular_share(integral: Integral) -> float:
    """The probability in boxes that are too narrow to halve. If it is over `WORTHLESS`, there is no limit.

    As a shape fades, the A that it allows grows without bound, and no rule can follow it to the end.
    """
    points = integral.points
    is_singular = points.rule.is_singular(np.arange(len(points.rule)))
    singular = integral.tally.probabilities * is_singular[:, None]
    if singular.sum() > WORTHLESS:
        place = points.space.in_words(points.u(np.array([singular.argmax()]))[0])
        raise InputError(
            f"{points.space.background.signal.label} fades away near {place}. The data allow any A there, so the "
            "posterior runs off towards that place, and there is no limit. Set prior.max lower, take a log-uniform "
            "prior on A, or keep the parameters' priors away from there."
        )
    return float(singular.sum())
