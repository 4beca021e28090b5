"""The posterior of a peak's amplitude by plain sums over every bin, on fixed tiles. It shares no code with calul.

The tiles are far finer than any peak, and are dropped only where the likelihood is negligible. At each node of the
parameters and of the calibration, the likelihood is a Gaussian in A, so the posterior is a mixture of those.
"""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri
from scipy.stats import qmc

DEPTH = 24
"""In e-folds: what lies further below the best fit is dropped."""
SOBOL_PAIRS = 1024


@dataclass
class Model:
    """`ranges` has those of ln fpeak, ln width and perhaps the skew. The two ends of a fixed one are equal."""

    f: np.ndarray
    estimate: np.ndarray
    sigma: np.ndarray
    shape: object
    ranges: np.ndarray
    flat_in_frequency: bool
    foreground: np.ndarray
    foreground_nodes: np.ndarray
    foreground_weights: np.ndarray
    largest: float
    smallest: float
    """Above 0, the prior on A is log-uniform."""


def gauss(edges, order):
    nodes, weights = np.polynomial.legendre.leggauss(order)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()


def _pieces(count, size):
    return [slice(start, start + size) for start in range(0, count, size)]


def _inner_products(model, points, calibration):
    """(s, s), (s, C), (s, g), (g, g) and (g, C), each (points, nodes), for lambda (baselines, bins or 1, nodes)."""
    shapes, g = model.shape(model.f, *points.T[:, :, None]), model.foreground
    weight, pull = model.sigma**-2, model.estimate / model.sigma**2
    pairs = [(shapes**2, weight, 2), (shapes, pull, 1), (shapes * g, weight, 2), (g[None] ** 2, weight, 2)]
    pairs.append((g[None], pull, 1))
    if calibration.shape[1] == 1:
        return [(values @ w.T) @ calibration[:, 0] ** power for values, w, power in pairs]
    return [values @ (w[:, :, None] * calibration**power).sum(axis=0) for values, w, power in pairs]


def _best_fits(model, points):
    """ln L (points, foreground nodes) at the best A, with some room for the calibration's common scale."""
    found = []
    for some in _pieces(len(points), 2000):
        ss, sc, sg, gg, gc = _inner_products(model, points[some], np.ones((len(model.sigma), 1, 1)))
        best = -np.inf
        for scale in np.linspace(-0.4, 0.4, 17) if model.foreground.any() else [0]:
            level = model.foreground_nodes * np.exp(scale)
            a = np.clip((sc - level * sg) / np.maximum(ss, 1e-200), 0, 1.5 * model.largest)
            fit = a * (sc - level * sg - a * ss / 2) + level * (gc - level * gg / 2) - (scale / 0.1) ** 2 / 2
            best = np.maximum(best, fit)
        found.append(best)
    return np.vstack(found)


def _split(centres, sizes, counts):
    offsets = np.array(list(itertools.product(*[(np.arange(n) + 0.5) / n - 0.5 for n in counts])))
    centres = (centres[:, None] + sizes[:, None] * offsets).reshape(-1, len(counts))
    return centres, np.repeat(sizes / counts, len(offsets), axis=0)


def parameter_nodes(model, order):
    """Gauss-Legendre nodes (points, parameters), their prior weights, and the loudest signal-to-noise ratio."""
    spans = np.diff(model.ranges)[:, 0]
    counts = np.maximum(np.ceil(spans / [np.inf, 0.4, 0.55][: len(spans)]), 1).astype(int)
    rows, row_sizes = _split(model.ranges.mean(axis=1)[None], spans[None], counts)
    tiles = []
    for row, size in zip(rows, row_sizes, strict=True):
        along = np.ones(len(spans), int)
        along[0] = max(np.ceil(spans[0] / min(0.6 * np.exp(row[1]), 0.1)), 1)
        tiles.append(_split(row[None], size[None], along))
    centres, sizes = (np.vstack(part) for part in zip(*tiles, strict=True))

    fits = _best_fits(model, centres).max(axis=1)
    loudest = np.sqrt(2 * max(fits.max(), 12.5))
    slack, fineness = 0.15 * fits.max(), 1
    while True:
        kept = fits > fits.max() - slack - DEPTH - 0.02 * fits.max()
        centres, sizes = centres[kept], sizes[kept]
        if fineness >= loudest / 6.5:
            break
        centres, sizes = _split(centres, sizes, np.where(spans > 0, 2, 1))
        fits, slack, fineness = _best_fits(model, centres).max(axis=1), slack / 4, 2 * fineness

    lines = [gauss(np.array([-0.5, 0.5]), order if span else 1) for span in spans]
    offsets, shares = (np.array(list(itertools.product(*part))) for part in zip(*lines, strict=True))
    points = (centres[:, None] + sizes[:, None] * offsets).reshape(-1, len(spans))
    weights = np.outer(
        np.where(spans > 0, sizes / np.maximum(spans, 1e-300), 1).prod(axis=1), shares.prod(axis=1)
    ).ravel()
    if model.flat_in_frequency:
        weights *= np.exp(points[:, 0]) * spans[0] / np.ptp(np.exp(model.ranges[0]))
    return points, weights, loudest


def _sobol_nodes(centre, widths, pairs):
    """Mirrored pairs of points about the `centre`, with an exact covariance; and their normal weights."""
    y = ndtri(qmc.Sobol(len(centre), seed=0).random(pairs)).T
    y = np.linalg.solve(np.linalg.cholesky(y @ y.T / pairs), y)
    y = np.hstack([y, -y])
    z = centre[:, None] + widths[:, None] * y
    return z, np.exp((y**2 - z**2).sum(axis=0) / 2) * widths.prod() / (2 * pairs)


def calibration_nodes(calibration, dimension, weight, pull, loudest, reach, is_fine):
    """lambda (baselines, bins or 1, nodes) and the nodes' weights, for a function of a standard normal vector.

    Even steps go along the direction that the data pin most, for a signal with that `weight` (baselines, bins).
    `pull` is the slope of ln L in lambda at the best fit. With many directions, nodes are centred where it leads.
    The nodes span `reach` sigmas of the prior.
    """
    if not dimension:
        return calibration(np.zeros((0, 1))), np.ones(1)
    slopes = (calibration(1e-3 * np.eye(dimension)) - calibration(np.zeros((dimension, 1)))) / 1e-3
    weighted = (np.sqrt(weight / weight.sum())[:, :, None] * slopes).reshape(-1, dimension)
    _, sharpness, axes = np.linalg.svd(loudest * weighted, full_matrices=False)
    e_folds = round(0.44 * reach**2) if reach > 5 else 10
    along = np.linspace(-reach, reach, int(2 * reach * np.hypot(1, sharpness[0]) / (1.05 if is_fine else 1.3)) + 2)
    if dimension > 6:
        centre = axes[1:] @ np.einsum("bf,bfd->d", pull, slopes) / (1 + sharpness[1:] ** 2)
        z, weights = _sobol_nodes(centre, 1 / np.hypot(1, sharpness[1:]), SOBOL_PAIRS)
    else:
        orders = [max(2 + (dimension > 3), int(e_folds / np.log1p(2 / (0.01 + one**2))) + 1) for one in sharpness[1:]]
        lines = [np.polynomial.hermite_e.hermegauss(order) for order in orders]
        z, weights = (np.array(list(itertools.product(*part))).T for part in zip(*lines, strict=True))
        weights = weights.prod(axis=0) / weights.prod(axis=0).sum()
    z = np.vstack([np.repeat(along, len(weights)), np.tile(z, len(along))])
    weights = np.outer(np.exp(-(along**2) / 2) / np.exp(-(along**2) / 2).sum(), weights).ravel()
    # Sobol points lie where the data lead, so one with a small prior weight may still count.
    kept = (weights > weights.max() * np.exp(-e_folds - 3)) | (dimension > 6)
    return calibration(axes.T @ z[:, kept]), weights[kept]


class Posterior:
    """The cdf and the density of A at `amplitudes`, the probability of each node, and the evidence.

    `omegas` are pairs of a frequency and a value, for each of which `below_omega` has the probability below it.
    A `thorough` sum keeps fainter terms, and follows the calibration further, where peaks that the model lacks pull it.
    """

    def __init__(self, model, calibration, dimension, amplitudes, omegas, is_fine, thorough=False):
        self.model = model
        self.points, weights, loudest = parameter_nodes(model, 5 if is_fine else 4)
        fits = _best_fits(model, self.points)
        log_weights = np.log(np.outer(weights, model.foreground_weights))
        self.log_unit = fits.max()
        matters = fits + log_weights > (fits + log_weights).max() - DEPTH * (1 if is_fine else 0.8)
        best, level = np.unravel_index(fits.argmax(), fits.shape)
        signal = model.shape(model.f, *self.points[best])
        weight = (signal**2 / (signal**2 / model.sigma**2).sum() + 1e-300) / model.sigma**2
        weight = loudest**2 * weight + (model.foreground * model.foreground_nodes[level] / model.sigma) ** 2
        fit = model.foreground * model.foreground_nodes[level]
        fit = (
            fit + signal * ((model.estimate - fit) * signal / model.sigma**2).sum() / (signal**2 / model.sigma**2).sum()
        )
        pull = fit * (model.estimate - fit) / model.sigma**2
        reach = (13 if is_fine else 7) if thorough else (6 if is_fine else 5)
        factors, factor_weights = calibration_nodes(calibration, dimension, weight, pull, loudest, reach, is_fine)

        self.masses = np.zeros(fits.shape)
        self.cdf, self.density = np.zeros((2, len(amplitudes)))
        self.below_omega = np.zeros(len(omegas))
        rows = np.flatnonzero(matters.any(axis=1))
        rows = rows[np.argsort(-(fits + log_weights).max(axis=1)[rows], kind="stable")]  # The weightiest first.
        self.heaviest, self.depth = -np.inf, 23 if is_fine else 20 if thorough else 16
        for some in _pieces(len(rows), max(200_000 // len(factor_weights), 300 * (factors.shape[1] > 1), 1)):
            own = rows[some]
            ss, sc, sg, gg, gc = _inner_products(model, self.points[own], factors)
            bounds = [omega / np.maximum(model.shape(f, *self.points[own].T), 1e-200) for f, omega in omegas]
            for k, level in enumerate(model.foreground_nodes):
                used = matters[own, k]
                base = log_weights[own[used], k, None] + np.log(factor_weights) + level * (gc - level * gg / 2)
                root = np.sqrt(np.maximum(ss[used], (1e-6 / model.largest) ** 2))
                snr = (sc[used] - level * sg[used]) / root
                self._add(own[used], k, base - self.log_unit, root, snr, amplitudes, [one[used] for one in bounds])
        total = self.masses.sum()
        self.log_evidence = np.log(total) + self.log_unit
        for values in (self.masses, self.cdf, self.density, self.below_omega):
            values /= total

    def _add(self, rows, k, log_weight, root, snr, amplitudes, bounds):
        """Add Gaussians exp(log_weight + snr x - x² / 2) in x = A root, each array (rows, nodes)."""
        model = self.model
        best = np.clip(snr, 0, model.largest * root)
        heights = log_weight + best * (snr - best / 2) - (0 if model.smallest else np.log1p(model.largest * root))
        self.heaviest = heights.max(initial=self.heaviest)
        row, node = np.nonzero(heights > self.heaviest - self.depth)
        log_weight, root, snr = log_weight[row, node], root[row, node], snr[row, node]
        if model.smallest:
            prior = 1 / (amplitudes * np.log(model.largest / model.smallest))

            def below(bound):
                top = np.log(np.clip(np.minimum(bound, (np.maximum(snr, 0) + 8) / root), model.smallest, model.largest))
                knee = np.clip(np.log(np.maximum(snr - 8, 0.3) / root), np.log(model.smallest), top)
                total = 0
                for low, high, count in ((np.log(model.smallest), knee, 2), (knee, top, 6)):
                    for place, share in zip(*gauss(np.linspace(0, 1, count + 1), 10), strict=True):
                        x = np.exp(low + (high - low) * place) * root
                        total = total + share * (high - low) * np.exp(log_weight + x * (snr - x / 2))
                return total / np.log(model.largest / model.smallest)
        else:
            prior = np.full(len(amplitudes), 1 / model.largest)
            height = np.exp(log_weight + snr**2 / 2 + log_ndtr(snr)) * np.sqrt(2 * np.pi) / (root * model.largest)
            # A shape that is far too faint has its likelihood's peak far beyond the prior. Its lower tail counts.
            is_far = snr > model.largest * root
            side, whole = np.where(is_far, 1, -1), np.maximum(ndtr(snr), 1e-300)
            start = ndtr(-side * snr)

            def below(bound):
                return height * side * (ndtr(side * (np.minimum(bound, model.largest) * root - snr)) - start) / whole

        self.masses[rows, k] += np.bincount(row, below(model.largest), len(rows))
        for index, amplitude in enumerate(amplitudes):
            x = amplitude * root
            self.cdf[index] += below(amplitude).sum()
            self.density[index] += prior[index] * np.exp(log_weight + x * (snr - x / 2)).sum()
        self.below_omega += [below(bound[row]).sum() for bound in bounds]
