"""The sums over bins that a likelihood needs, for thousands of shapes at once.

Each shape is first summed on the nodes of a few wide panels of ln f. A panel in which it is not smooth is cut into
narrower ones, and so on down to the bins. So a kink or a narrow peak costs only the bins right under it.
"""

import itertools
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce

import numpy as np

from calul.core.arrays import CACHE_SIZE, Array, chunks
from calul.core.spectra import power_laws
from calul.core.spectra.background import Component, Samples, picked, size
from calul.core.spectra.bins import Bins
from calul.core.spectra.contributions import Contribution, Responses, contributions
from calul.core.spectra.panels import BASIS, FrequencyPanels, Product
from calul.core.spectra.power_laws import SlopeTable
from calul.core.spectra.shapes import Watcher
from calul.core.spectra.terms import Terms

WIDEST_PANEL = 0.6
"""The widest panel, in ln f. From the tolerance `LOOSE` on, panels are half as wide again."""
LOOSE = 1e-4
PANELS_PER_CUT = 4
MOST_UNCUT_BINS = 120
"""A panel with no more bins is summed bin by bin, which costs less than cutting it again."""
FEWEST_SHAPES = 4
"""Fewer shapes than this are summed in less time than it takes to move the weights."""
SHAPES_PER_PASS = 8192
"""More save calls, but each shape's values at the nodes are held in memory until its pass ends."""
STEADY = 16.0
"""A formula's intermediate result that changes by more than this factor within a panel may come near zero there."""
MARGIN = 1e-3
"""The error allowed in one panel, as a share of the tolerance. A kink's is many times what its series shows."""


@dataclass(frozen=True)
class _Trial:
    """Some shapes' values at the nodes of neighbouring panels, before it is known which panels can be trusted."""

    panels: FrequencyPanels
    rows: Array
    """The indices of the shapes that are tried."""
    shapes: dict[int, Array]
    """The values of each contribution that varies, (rows, panels, nodes)."""
    may_hide_feature: Array
    """(rows, panels)."""


class Sums:
    """Calling this with values of the parameters gives their inner products, as `Terms`."""

    def __init__(self, bins: Bins, components: Sequence[Component], responses: Responses, tolerance: float) -> None:
        self.bins = bins
        band = (float(bins.frequencies[0]), float(bins.frequencies[-1]))
        self.components = [replace(component, band=band) for component in components]
        self.responses = responses
        self.allowed = max(MARGIN * tolerance, 1e-14)
        self.widest_panel = WIDEST_PANEL * (1.5 if tolerance >= LOOSE else 1)

        self._contributions: list[Contribution] = []
        self._owners: list[int] = []  # The index of each contribution's component.
        for owner, component in enumerate(self.components):
            for contribution in contributions(component, responses, bins.frequencies):
                self._contributions.append(contribution)
                self._owners.append(owner)
        self.varying = [index for index, contribution in enumerate(self._contributions) if contribution.factors]
        self.weights = _weights(bins, self._contributions)

        self._products = [product for product in self.weights if set(product) & set(self.varying)]
        ones = np.ones((1, len(bins.frequencies)))
        self._constant = {
            product: bins.total(ones, weights)
            for product, weights in self.weights.items()
            if product not in self._products
        }
        self._panels: dict[tuple[int, int], FrequencyPanels] = {}
        self._tables: dict[Product, SlopeTable] = {}

    def __call__(self, samples: Samples) -> Terms:
        count = size(samples)
        sums = {product: np.broadcast_to(total, (count, total.size)) for product, total in self._constant.items()}
        amplitudes = [
            np.exp(component.log_unit(samples).clip(-600, 600)) * component.amplitudes(samples)
            for component in self.components
        ]
        tabulated = self._from_tables(samples)
        if tabulated:
            sums |= tabulated
        elif self.varying:
            names = [name for component in self.components for name in component.shape_parameters]
            distinct, index = _distinct({name: samples[name] for name in names})
            least_norms = self._least_norms(amplitudes, index, size(distinct))
            for product, totals in zip(self._products, self._of_shapes(distinct, least_norms), strict=True):
                sums[product] = totals[index]
        return Terms.of(self._by_component(sums), amplitudes, self.bins.unit, len(self.bins.snr))

    def _from_tables(self, samples: Samples) -> dict[Product, Array] | None:
        """The inner products that vary, if there is correlated noise and only power laws vary. Otherwise None."""
        if not any(component.is_noise for component in self.components):
            return None
        shapes = {}
        for index in self.varying:
            factor, *others = self._contributions[index].factors
            laws = None if others else factor.as_power_laws(samples)
            if laws is None or not abs(laws.slope).max() < power_laws.STEEPEST / 2:
                return None
            shapes[index] = laws
        if not self._tables:
            self._tables = {key: SlopeTable(self.bins, self.weights[key], self.allowed) for key in self._products}
        return {
            product: table(reduce(operator.mul, [shapes[index] for index in product if index in shapes]))
            for product, table in self._tables.items()
        }

    def _least_norms(self, amplitudes: Sequence[Array], index: Array, count: int) -> Array:
        """The norm (s, s) at which each contribution would have a signal-to-noise ratio of 1, (contributions, shapes).

        A fainter foreground needs no more absolute accuracy than that one. It is 0 for the signal, whose amplitude is
        still open. `index` says which of the `count` distinct shapes each sample of the `amplitudes` has.
        """
        largest = np.zeros((len(amplitudes), count))
        largest[0] = np.inf
        for row, amplitude in zip(largest[1:], amplitudes[1:], strict=True):
            np.maximum.at(row, index, np.broadcast_to(amplitude[:, 0], index.shape))
        return np.asarray(np.maximum(largest[self._owners] / self.bins.unit, 1e-140) ** -2.0)

    def _by_component(self, sums: Mapping[Product, Array]) -> dict[Product, Array]:
        """The inner products of whole components, from those of their contributions."""
        totals: dict[Product, Array] = {}
        for product, total in sums.items():
            owners = tuple(self._owners[index] for index in product)
            is_cross_term = len(set(owners)) < len(set(product))  # As in (u + v, u + v), it counts twice.
            share = 2 * total if is_cross_term else total
            totals[owners] = totals[owners] + share if owners in totals else share
        return totals

    def bin_weights(self, samples: Samples) -> Array:
        """The signal's share of 1 / sigma² in each baseline and bin, averaged over the shapes that have any."""
        of_signal = [index for index, owner in enumerate(self._owners) if owner == 0]
        f = self.bins.frequencies
        shapes = self._shapes(of_signal, lambda factor: factor(f, samples))
        squares = {}  # For each term of (s, s), its factor that varies, (samples, bins).
        for first, second in itertools.combinations_with_replacement(of_signal, 2):
            if (first, second) in self.weights:
                square = shapes.get(first, np.ones((1, len(f)))) * shapes.get(second, 1.0)
                squares[first, second] = square if first == second else 2 * square

        norms = np.zeros(max(len(square) for square in squares.values()))
        for product, square in squares.items():
            norms += square @ self.weights[product].sum(axis=0)
        weights = np.zeros(self.bins.snr.shape)
        for product, square in squares.items():
            weights += self.weights[product] * (square / np.where(norms > 0, norms, np.inf)[:, None]).sum(axis=0)
        return np.asarray(weights.clip(min=0) / (weights.sum() or 1.0))

    def _shapes(self, indices: Sequence[int], evaluate: Callable[[Component], Array]) -> dict[int, Array]:
        """For each of these contributions that varies, the product of its factors. Each is evaluated only once."""
        factors = {id(factor): factor for index in indices for factor in self._contributions[index].factors}
        values = {key: evaluate(factor) for key, factor in factors.items()}
        return {
            index: reduce(np.multiply, [values[id(factor)] for factor in self._contributions[index].factors])
            for index in indices
            if index in self.varying
        }

    def _of_shapes(self, samples: Samples, least_norms: Array) -> Array:
        """The inner products that vary, (products, shapes, channels)."""
        count = size(samples)
        band = slice(0, len(self.bins.frequencies))
        is_opaque = any(component.is_opaque for component in self.components)
        if is_opaque or count < FEWEST_SHAPES or band.stop <= 2 * MOST_UNCUT_BINS:
            return self._bin_by_bin(samples, band)
        sums = np.zeros((len(self._products), count, self.bins.channels))
        for some in chunks(count, SHAPES_PER_PASS):
            self._add_by_panels(sums[:, some], picked(samples, some), least_norms[:, some])
        return sums

    def _bin_by_bin(self, samples: Samples, stretch: slice) -> Array:
        """As `_of_shapes`, over one stretch of the bins."""
        f = self.bins.frequencies[stretch]
        sums = np.empty((len(self._products), size(samples), self.bins.channels))
        for some in chunks(size(samples), CACHE_SIZE // len(f)):
            shapes = self._shapes(self.varying, partial(Component.__call__, f=f, samples=picked(samples, some)))
            for total, product in zip(sums, self._products, strict=True):
                total[some] = self.bins.total(_multiplied(shapes, product), self.weights[product], stretch)
        return sums

    def _cut(self, stretch: slice, count: int) -> FrequencyPanels:
        key = stretch.start, stretch.stop
        if key not in self._panels:
            weights = {product: self.weights[product] for product in self._products}
            self._panels[key] = FrequencyPanels.cut(self.bins, stretch, count, weights)
        return self._panels[key]

    def _add_by_panels(self, sums: Array, samples: Samples, least_norms: Array) -> None:
        """Add the whole band to `sums`, one width of panel after another."""
        band = slice(0, len(self.bins.frequencies))
        widest = self._cut(band, max(math.ceil(np.ptp(self.bins.log_f) / self.widest_panel), 2))
        pending = [(widest, np.arange(size(samples)))]
        while pending:
            trials = [self._trial(panels, rows, samples) for panels, rows in pending]
            pending = []
            for trial, is_rough in zip(trials, self._rough_panels(trials, sums, least_norms), strict=True):
                self._add_smooth_panels(sums, trial, is_rough)
                for place in np.flatnonzero(is_rough.any(axis=0)):
                    panel = trial.panels.bins[place]
                    rows = trial.rows[is_rough[:, place]]
                    if panel.stop - panel.start <= MOST_UNCUT_BINS:
                        sums[:, rows] += self._bin_by_bin(picked(samples, rows), panel)
                    else:
                        pending.append((self._cut(panel, PANELS_PER_CUT), rows))

    def _trial(self, panels: FrequencyPanels, rows: Array, samples: Samples) -> _Trial:
        nodes = panels.frequencies
        shapes = {index: np.empty((len(rows), *nodes.shape)) for index in self.varying}
        may_hide_feature = np.zeros((len(rows), len(nodes)), bool)
        for some in chunks(len(rows), CACHE_SIZE // 2 // nodes.size):
            criticals: list[Array] = []
            evaluate = partial(_on_nodes, f=nodes.ravel(), samples=picked(samples, rows[some]), watch=criticals.append)
            for index, values in self._shapes(self.varying, evaluate).items():
                shapes[index][some] = values.reshape(-1, *nodes.shape)
            for critical in criticals:
                if np.shape(critical)[-1:] == (nodes.size,):  # It depends on the frequency.
                    may_hide_feature[some] |= _may_near_zero(critical.reshape(-1, *nodes.shape))
        return _Trial(panels, rows, shapes, may_hide_feature)

    def _rough_panels(self, trials: Sequence[_Trial], sums: Array, least_norms: Array) -> list[Array]:
        """For each trial, where its nodes do not describe the shapes well enough, (rows, panels).

        Errors are judged against the norm (s, s) of the whole shape, as far as that is known so far, or against
        its `least_norms`.
        """
        is_rough = [trial.may_hide_feature.copy() for trial in trials]
        for index in self.varying:
            norm = sums[self._products.index((index, index))].sum(axis=1)
            errors = []
            for trial in trials:
                share, norm_error, data_error = _panel_errors(trial.panels, trial.shapes[index], index)
                norm[trial.rows] += np.where(norm_error < 0.1 * share, share, 0.0).sum(axis=1)
                errors.append((norm_error, data_error))
            for trial, rough, (norm_error, data_error) in zip(trials, is_rough, errors, strict=True):
                known = np.maximum(norm, least_norms[index])[trial.rows, None]
                rough |= ~((norm_error <= self.allowed * known) & (data_error <= self.allowed * np.sqrt(known)))
        return is_rough

    def _add_smooth_panels(self, sums: Array, trial: _Trial, is_rough: Array) -> None:
        for shape in trial.shapes.values():
            shape[is_rough] = 0
        for total, product in zip(sums, self._products, strict=True):
            on_nodes = _multiplied(trial.shapes, product).reshape(len(trial.rows), -1)
            total[trial.rows] += on_nodes @ trial.panels.weights[product]


def _weights(bins: Bins, parts: Sequence[Contribution]) -> dict[Product, Array]:
    """What multiplies the varying shapes in each inner product, (baselines, bins).

    The product of two contributions that have no bin in common is left out.
    """
    expected = [bins.sensitivity * contribution.response for contribution in parts]
    weights: dict[Product, Array] = {(index,): values * bins.snr for index, values in enumerate(expected)}
    for first, second in itertools.combinations_with_replacement(range(len(parts)), 2):
        product = expected[first] * expected[second]
        if first == second or product.any():
            weights[first, second] = product
    return weights


def _on_nodes(factor: Component, f: Array, samples: Samples, watch: Watcher) -> Array:
    """Its values at `f`, with NaN for any that is not allowed. The bins will then tell whether one is at fault."""
    values = factor.unchecked(f, samples, watch)
    return values if factor.allows_all(values) else np.where(factor.allows(values), values, np.nan)


def _distinct(samples: Samples) -> tuple[Samples, Array]:
    """The distinct sets of values, and which of them each of the given ones is."""
    values = np.array(list(samples.values()))
    order = np.lexsort(values)
    is_new = np.r_[True, np.diff(values[:, order]).any(axis=0)]
    index = np.empty(len(order), int)
    index[order] = is_new.cumsum() - 1
    return picked(samples, order[is_new]), index


def _multiplied(shapes: Mapping[int, Array], product: Product) -> Array:
    """The product of those of an inner product's shapes that are not part of its weights."""
    first, *others = (shapes[index] for index in product if index in shapes)
    return first * others[0] if others else first


def _may_near_zero(values: Array) -> Array:
    """Whether a quantity known at the nodes, (rows, panels, nodes), may come near zero between them."""
    by_node = np.moveaxis(values, 2, 0).copy()  # NumPy is slow to reduce a short last axis.
    low = by_node.min(axis=0)
    high = by_node.max(axis=0)
    stays_positive = (low >= 0) & (high <= STEADY * low)
    stays_negative = (high <= 0) & (low >= STEADY * high)
    return np.asarray(~(stays_positive | stays_negative))


def _panel_errors(panels: FrequencyPanels, shape: Array, index: int) -> tuple[Array, Array, Array]:
    """For contribution `index`, each (rows, panels): the panel's part of (s, s), and the errors of (s, s) and (s, C).

    The errors come from the last two Chebyshev coefficients of the `shape` (rows, panels, nodes) and its square.
    """

    def series_tail(values: Array) -> Array:
        last_two = BASIS.series[-2:] @ values.reshape(-1, len(BASIS.nodes)).T
        return np.asarray(abs(last_two).sum(axis=0).reshape(shape.shape[:2]))

    square = shape**2
    node_weights = panels.weights[index, index].sum(axis=1).reshape(shape.shape[1:])
    share = np.einsum("rpn,pn->rp", square, node_weights)
    weight = panels.absolute_weights[index, index]
    norm_error = series_tail(square) * weight
    data_error = series_tail(shape) * (panels.absolute_weights[index,] + np.sqrt(weight))
    return share, norm_error, data_error
