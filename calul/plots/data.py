"""The measured spectrum C(f) in a few bins, with its error bars and the model's credible band."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from calul.core.arrays import Array
from calul.plots import labels, style
from calul.reports.figures import percent
from calul.results.curves import BinnedSpectrum, binned_spectrum
from calul.results.result import Labelled

POINTS = 20
"""About this many points are drawn."""
HIDDEN_WEIGHT = 5e-3
"""The share of the weight that may lie beyond each end of the frequency axis."""
TALLEST_BAR = 5.0
"""A point may leave the axes if its error bar is this many times the shortest, and over half the model's height."""


class _Points(NamedTuple):
    frequencies: Array
    point_estimate: Array
    sigma: Array


def _shares(weights: Array) -> Array:
    return np.asarray(weights / (weights.sum() or 1.0))


def _model_weight(spectrum: BinnedSpectrum) -> Array:
    """Each bin's share of the squared signal-to-noise ratio that the median model has."""
    snr = abs(spectrum.model_median) / spectrum.sigma
    return _shares((snr / (snr.max() or 1.0)) ** 2)


def _shown_bins(spectrum: BinnedSpectrum) -> slice:
    """The bins that hold nearly all the weight of the model, and of a flat spectrum."""
    running = _shares(_model_weight(spectrum) + _shares((spectrum.sigma.min() / spectrum.sigma) ** 2)).cumsum()
    first, last = np.searchsorted(running, [HIDDEN_WEIGHT / 2, 1 - HIDDEN_WEIGHT / 2])
    return slice(max(int(first) - 1, 0), int(last) + 2)


def rebinned(spectrum: BinnedSpectrum) -> _Points:
    """The shown bins, joined by inverse variance into about `POINTS`. These lie closer where the model is loud."""
    shown = _shown_bins(spectrum)
    f = spectrum.frequencies[shown]
    sigma = spectrum.sigma[shown]
    evenly = np.log(f / f[0]) / np.log(f[-1] / f[0])
    place = (2 * evenly + _model_weight(spectrum)[shown].cumsum()) / 3
    _, point = np.unique(np.minimum((POINTS * place).astype(int), POINTS - 1), return_inverse=True)

    weight = (sigma.min() / sigma) ** 2
    total = np.bincount(point, weight)
    return _Points(
        frequencies=np.bincount(point, weight * f) / total,
        point_estimate=np.bincount(point, weight * spectrum.point_estimate[shown]) / total,
        sigma=sigma.min() / np.sqrt(total),
    )


def _extent(spectrum: BinnedSpectrum, points: _Points) -> tuple[float, float]:
    """The range of C that holds 0, the band where it has weight, and the points that say something of it."""
    weight = _model_weight(spectrum)
    band = spectrum.model_interval[weight >= 1e-2 * weight.max()]
    is_telling = points.sigma <= max(abs(band).max() / 2, TALLEST_BAR * points.sigma.min())
    ends = (points.point_estimate + np.array([[-1], [1]]) * points.sigma)[:, is_telling]
    values = np.r_[0, band.ravel(), ends.ravel()]
    margin = 0.08 * np.ptp(values)
    return values.min() - margin, values.max() + margin


def _draw_model(axes: Axes, spectrum: BinnedSpectrum, unit: float, label: str, index: int) -> None:
    low, high = spectrum.model_interval.T / unit
    axes.fill_between(spectrum.frequencies, low, high, color=style.colour(index), alpha=0.22, linewidth=0)
    axes.plot(spectrum.frequencies, spectrum.model_median / unit, label=label, **style.line(index))


def _draw_points(axes: Axes, points: _Points, unit: float, label: str, look: style.Look) -> None:
    estimate = points.point_estimate / unit
    sigma = points.sigma / unit
    axes.vlines(points.frequencies, estimate - sigma, estimate + sigma, color=look["color"], linewidth=0.8, zorder=3)
    dots: style.Look = look | {"linestyle": "none", "markersize": 3, "zorder": 3}
    axes.plot(points.frequencies, estimate, label=label, **dots)


def _have_same_data(first: BinnedSpectrum, second: BinnedSpectrum) -> bool:
    return np.array_equal(first.point_estimate, second.point_estimate) and np.array_equal(first.sigma, second.sigma)


def draw(results: Labelled) -> Figure:
    """A figure of the data and of each result's model. Data that all the results share are drawn once."""
    spectra = [binned_spectrum(result) for _, result in results]
    all_points = [rebinned(spectrum) for spectrum in spectra]
    extents = np.array([_extent(*pair) for pair in zip(spectra, all_points, strict=True)])
    exponent = labels.common_exponent(abs(extents).max())
    unit = 10.0**exponent

    figure = style.new_figure(5.5, 3.4 + style.legend_height(2 * len(results)))
    axes = figure.add_subplot()
    axes.axhline(0, color="0.7", linewidth=0.6, zorder=0)
    share_data = all(_have_same_data(spectra[0], spectrum) for spectrum in spectra)
    if share_data:
        _draw_points(axes, all_points[0], unit, r"data, $\pm1\sigma$", {"color": "black", "marker": "o"})
    for index, (name, result) in enumerate(results):
        if not share_data:
            _draw_points(axes, all_points[index], unit, rf"{name}: data, $\pm1\sigma$", style.marker(index))
        label = f"{name if len(results) > 1 else 'model'}: median and {percent(result.credible_level)} band"
        _draw_model(axes, spectra[index], unit, label, index)

    f = np.concatenate([spectrum.frequencies[_shown_bins(spectrum)] for spectrum in spectra])
    axes.set(xscale="log", xlim=(f.min(), f.max()), xlabel=labels.FREQUENCY)
    axes.set(ylim=(extents.min() / unit, extents.max() / unit), ylabel=labels.scaled(r"$\hat{C}(f)$", exponent))
    style.legend_above(figure, axes)
    return figure
