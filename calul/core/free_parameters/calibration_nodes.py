"""Nodes for the calibration that all shapes share, placed where the data put it.

The common scale is the error that all baselines share, which multiplies the signal just as A does. A loud signal pins
the product of the two. At a fixed A that one direction is therefore sharp, and takes a trapezoid rule that is as
fine as the signal is loud. In the other directions the calibration is nearly Gaussian about its best fit, and a few
nodes do.
"""

import math
from dataclasses import dataclass

import numpy as np

from calul.core.arrays import Array
from calul.core.calibration.backend import Latent
from calul.core.free_parameters.amplitude_grid import AmplitudeGrid, FixedAmplitude
from calul.core.quadrature import sequences
from calul.core.quadrature.rules import Rule, tensor_rule
from calul.core.spectra.averages import SharedNodes, highest, precision_for
from calul.core.spectra.terms import Terms

FITTING_STEPS = 6
WEAK = 0.7
"""Below this `_Frame.sharpness` the data hardly narrow the common scale, which then takes Gauss-Hermite rules."""
HERMITE_ORDERS = (2, 3, 4, 5, 7)
STEPS = (1.7, 1.5, 1.3, 1.15, 1.0, 0.85, 0.7, 0.55, 0.4, 0.3)
"""The trapezoid rules' steps, in widths of the sharp direction. A step h leaves a ripple of 2 exp(-2 pi² / h²)."""
SCALES = np.linspace(-14, 14, 113)
"""The values of the common scale, in sigma, among which its posterior is looked for."""
MOST_ACROSS = 3000
"""The most nodes in a rule over the directions other than the common scale."""
FARTHEST_FIT = 3.0
"""The most, in sigma, by which one shape's best calibration counts as differing from that of the others."""
NARROWING_WEIGHT = 0.02
"""A small weight that breaks ties: if all shapes agree on the calibration, its narrowest axes get the most nodes."""


@dataclass(frozen=True)
class _Frame:
    """The calibration's standard normal vector is `centre` + `axes` @ w. The common scale is the first of w."""

    centre: Array
    axes: Array
    sharpness: float
    """At a fixed A, the data pin the common scale to 1 / sharpness of its prior's width."""


def _slopes(latent: Latent, z: Array) -> tuple[Array, Array]:
    """lambda at z, (channels,), and its derivatives, (channels, dimension)."""
    steps = 1e-4 * np.eye(len(z))
    values = latent.calibration(z[:, None] + np.hstack([np.zeros((len(z), 1)), steps, -steps]))
    above, below = np.split(values[:, 1:], 2, axis=1)
    return values[:, 0], (above - below) / 2e-4


def common_width(latent: Latent, terms: Terms) -> float:
    """The least standard deviation, over these shapes, of lambda averaged with the shape's weights."""
    _, slopes = _slopes(latent, np.zeros(latent.dimension))
    is_seen = terms.signal_signal.any(axis=1)
    return float(np.linalg.norm(terms.signal_signal[is_seen] @ slopes, axis=1).min(initial=1.0))


def _frame(latent: Latent, a: Array, b: Array) -> _Frame:
    """The frame for one shape's a and b (channels,), by a Gauss-Newton fit in which the overall amplitude is free."""
    z = np.zeros(latent.dimension)
    for _ in range(FITTING_STEPS):
        calibration, slopes = _slopes(latent, z)
        norm = max(a @ calibration**2, 1e-300)
        best_scale = b @ calibration / norm
        slopes *= np.clip(best_scale, 0.5, 2)
        sharp = slopes.T @ (a * calibration) / math.sqrt(norm)
        precision = np.eye(len(z)) + slopes.T * a @ slopes - np.outer(sharp, sharp)
        if sharp @ sharp < WEAK**2 and np.trace(precision) - len(z) < WEAK**2:
            break
        step = np.linalg.solve(precision, slopes.T @ (b - best_scale * a * calibration) - z)
        z = z + step / max(1, np.linalg.norm(step) / 4)

    values, vectors = np.linalg.eigh(precision)
    whitening = vectors / np.sqrt(np.maximum(values, 1))
    sharp = whitening.T @ sharp
    along, *others = np.linalg.svd(sharp[None])[2]
    across = whitening @ np.reshape(others, (-1, len(z))).T
    return _Frame(z, np.column_stack([whitening @ along, across]), float(np.linalg.norm(sharp)))


def _for_all_shapes(frame: _Frame, latent: Latent, terms: Terms, x_range: tuple[Array, Array]) -> _Frame:
    """The frame of one shape, moved to the middle of all shapes' best fits, and turned to where those differ.

    A shape can trade a parameter against the calibration, as a peak's frequency against a tilt. Rules are finest along
    their last axes, so those are the directions of such trades. `x_range` bounds each shape's A / sigma.
    """
    along, across = frame.axes[:, :1], frame.axes[:, 1:]
    calibration, slopes = _slopes(latent, frame.centre)
    fitted = terms.calibrated(calibration)
    x = np.clip(np.maximum(fitted.snr(), 0) * fitted.sigma / terms.sigma, *x_range)
    a, b = (product[:, :, 0].T for product in terms.a_and_b(x[:, None]))
    best_fits = ((b - a * calibration) @ slopes - frame.centre) @ across  # One step of Newton's method.

    middle = np.median(best_fits, axis=0)
    offsets = (best_fits - middle).clip(-FARTHEST_FIT, FARTHEST_FIT)
    narrowing = np.eye(across.shape[1]) - across.T @ across
    directions = np.linalg.eigh(offsets.T @ offsets / len(offsets) + NARROWING_WEIGHT * narrowing)[1]
    centre = frame.centre + across @ middle.clip(-FARTHEST_FIT, FARTHEST_FIT)
    return _Frame(centre, np.hstack([along, across @ directions]), frame.sharpness)


class NodeRules:
    """Two sequences of ever finer rules: along the common scale, and across it.

    They are placed for a sample of shapes, with `terms` and `log_weights`, that follows the posterior.
    """

    def __init__(self, latent: Latent, terms: Terms, log_weights: Array, grid: AmplitudeGrid, tolerance: float) -> None:
        self.latent = latent
        self.precision = precision_for(tolerance)
        self.depth = 1.5 - math.log(tolerance)
        """The rules cover the common scale wherever its posterior is within this number of e-folds of its peak."""

        lower, upper = grid.edge_amplitudes[[0, -1], None] / terms.sigma
        x = np.clip(np.maximum(terms.snr(), 0) + 1, lower, upper)
        a, b = (one[:, :, 0] for one in terms.a_and_b(x[:, None]))
        loudest = a.sum(axis=0).argmax()
        self.frame = _frame(latent, a[:, loudest], b[:, loudest])
        self.frame = _for_all_shapes(self.frame, latent, terms, (lower, upper))

        others = latent.dimension - 1
        self.across = [
            lambda: Rule(np.zeros((others, 1)), np.ones(1)),
            *(sequences.economical_rules(others, MOST_ACROSS) if others else ()),
        ]
        self.log_profile = self._log_profile(terms, log_weights, grid)
        is_weak = self.frame.sharpness < WEAK and abs(SCALES[self.log_profile.argmax()]) < 1
        self.orders = HERMITE_ORDERS if is_weak else ()

    @property
    def sizes(self) -> tuple[int, int]:
        """How many rules there are along the common scale, and across it."""
        return len(self.orders) + len(STEPS), len(self.across)

    @property
    def holds_posterior(self) -> bool:
        """False if the data push the common scale further than these rules reach."""
        return bool(self.log_profile[[0, -1]].max() < -self.depth)

    def _log_profile(self, terms: Terms, log_weights: Array, grid: AmplitudeGrid) -> Array:
        """Roughly ln of the posterior of the common scale at `SCALES`, against its peak."""
        parabolas = self._nodes(SCALES, -(SCALES**2) / 2, self.across[0]()).parabolas(terms)
        x = grid.edge_amplitudes / terms.sigma[:, None]
        profile = np.full(len(SCALES), -np.inf)
        for panel, log_mass in enumerate(grid.log_prior_masses):
            heights = highest(parabolas, x[:, panel], x[:, panel + 1]) + log_weights
            profile = np.fmax(profile, heights.max(axis=1) + log_mass)
        profile -= profile.max()
        if isinstance(grid, FixedAmplitude):
            # A parameter can make up for the scale in place of A, at values that the sample need not hold.
            return np.asarray(np.maximum(profile, -(SCALES**2) / 2))
        return profile

    def _along(self, level: int) -> tuple[Array, Array]:
        """A rule for the standard normal along the common scale: its nodes, and ln of their weights."""
        if level < len(self.orders):
            rule = tensor_rule(1, self.orders[level])
            return rule.nodes[0], np.log(rule.weights)
        level -= len(self.orders)
        step = STEPS[level] / math.hypot(1, self.frame.sharpness)
        likely = SCALES[self.log_profile > -self.depth - level]
        count = math.ceil((np.ptp(likely) + 2 * (SCALES[1] - SCALES[0])) / step)
        nodes = (likely[0] + likely[-1]) / 2 + step * (np.arange(count) - (count - 1) / 2)
        return nodes, math.log(step / math.sqrt(math.tau)) - nodes**2 / 2

    def _nodes(self, along: Array, log_weights: Array, across: Rule) -> SharedNodes:
        """The product of a rule `along` the common scale, which has these `log_weights`, and one `across` it."""
        w = np.vstack([np.repeat(along, len(across.weights)), np.tile(across.nodes, len(along))])
        z = self.frame.centre[:, None] + self.frame.axes @ w
        log_weights = (log_weights[:, None] + np.log(abs(across.weights))).ravel()
        log_weights += ((w**2).sum(axis=0) - (z**2).sum(axis=0)) / 2 + np.linalg.slogdet(self.frame.axes)[1]
        signs = np.tile(np.sign(across.weights), len(along))
        return SharedNodes(self.latent.calibration(z), log_weights, signs, self.precision)

    def count(self, along: int, across: int) -> int:
        """The number of nodes at these levels."""
        return len(self._along(along)[0]) * len(self.across[across]().weights)

    def nodes(self, along: int, across: int) -> SharedNodes:
        """The product of the rules at these levels."""
        return self._nodes(*self._along(along), self.across[across]())
