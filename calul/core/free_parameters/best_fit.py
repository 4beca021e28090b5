"""The shape that fits the data best, with the calibration taken as exact."""

import numpy as np

from calul.core.arrays import Array
from calul.core.free_parameters.integral import Integral
from calul.core.free_parameters.shape_space import ShapeSpace, best_fit
from calul.core.quadrature import peak
from calul.core.quadrature.proposals import logistic, logit

STARTS = 4
"""The number of climbs. Each starts from the best point of another group of the rule."""
MOST_STEPS = 12
INSET = 1e-6
"""The least distance in u between the start of a climb and an end of a prior."""


def _log_fit(space: ShapeSpace, bounds: tuple[float, float], u: Array) -> Array:
    """ln of the likelihood ratio at the best A, times the parameters' prior, which is flat unless it is Gaussian."""
    return np.asarray(best_fit(space.terms(u, groups=1), bounds) + space.log_prior(u))


class _Fit(peak.Integrand):
    """`_log_fit` as a function of y, where logit(u) = `start` + `scale` y. Each row has its own start."""

    def __init__(self, integral: Integral, start: Array, scale: Array) -> None:
        self.points = integral.points
        self.start = start
        self.scale = scale
        self.dimension = start.shape[1]
        self.cost = 8

    def log_f(self, rows: Array, z: Array) -> Array:
        u = logistic(self.start[rows, None] + self.scale[rows, None] * z.transpose(0, 2, 1))
        return _log_fit(self.points.space, self.points.bounds, u.reshape(-1, self.dimension)).reshape(len(rows), -1)


def best_place(integral: Integral) -> Array:
    """The point u of the best fit, (1, free parameters), found by climbing from the integral's best points."""
    points = integral.points
    heights = (best_fit(points.terms, points.bounds) + points.log_prior).reshape(len(points.rule), -1)
    groups = np.argsort(-heights.max(axis=1), kind="stable")[:STARTS]
    u, _ = points.rule.nodes(groups)
    starts = u[np.arange(len(groups)), heights[groups].argmax(axis=1)].clip(INSET, 1 - INSET)

    # A group's points resolve the peak among them, so their spread bounds its width.
    spread = u.std(axis=1)
    scale = np.minimum(spread / (starts * (1 - starts)), 3.0)
    fit = _Fit(integral, logit(starts), scale)
    peaks = peak.climb(fit, np.arange(len(starts)), np.zeros(starts.shape), MOST_STEPS)
    best = int(peaks.height.argmax())
    return logistic(fit.start[[best]] + scale[best] * peaks.centre[best])
