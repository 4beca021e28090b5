"""A HEALPix map's limits or signal-to-noise ratios on the sky, in the Mollweide projection."""

import math
from collections.abc import Callable
from importlib.util import find_spec
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import CenteredNorm, LogNorm, Normalize
from matplotlib.figure import Figure

from calul.core.arrays import Array
from calul.core.maps import healpix
from calul.errors import InputError
from calul.plots import floor, labels, style
from calul.plots.map_extremes import extremes, largest_snr
from calul.results.map_axes import frequency_axes, pixel_axis
from calul.results.result import Labelled, Result


class _Frame(NamedTuple):
    """How a coordinate frame is shown."""

    title: str
    central_longitude: float
    """In radians."""
    tick_labels: tuple[str, ...]
    """The longitudes at `_TICKS`, from left to right."""


_TICKS = np.radians([-120, -60, 0, 60, 120])
"""Where the meridians are drawn, in radians to the right of the picture's centre."""
_DEGREES = ("120°", "60°", "0°", "300°", "240°")
_FRAMES = {
    "C": _Frame("", np.pi, ("20h", "16h", "12h", "8h", "4h")),
    "G": _Frame("galactic coordinates", 0.0, _DEGREES),
    "E": _Frame("ecliptic coordinates", 0.0, _DEGREES),
}

# The picture is a grid of half-degree cells. These are their edges, in radians from its centre.
_X_EDGES = np.linspace(-np.pi, np.pi, 721)
_Y_EDGES = np.linspace(-np.pi / 2, np.pi / 2, 361)


def _frame(result: Result) -> _Frame:
    """The map's coordinate frame. It is equatorial if the input stated none."""
    return _FRAMES[result.datasets.get("healpix/frame", "C")]


def _sky_axis(label: str, result: Result) -> int:
    """The index of the map's axis of pixels. A map without one raises `InputError`."""
    axis = pixel_axis(result)
    if axis is None:
        raise InputError(f"{label} is no HEALPix map, which has 12 nside² pixels. Choose another --view.")
    return axis


def _pixel_of_each_cell(label: str, result: Result, pixel_count: int) -> Array:
    """The HEALPix pixel under the centre of each of the picture's cells, with the shape (y, x)."""
    from astropy import units
    from astropy_healpix import lonlat_to_healpix

    nside = math.isqrt(pixel_count // 12)
    ordering = result.datasets.get("healpix/ordering", "RING").lower()
    if ordering == "nested" and nside.bit_count() != 1:
        raise InputError(f"{label} is said to be NESTED, but its nside {nside} is no power of 2. Check the input.")
    x, latitude = np.meshgrid((_X_EDGES[1:] + _X_EDGES[:-1]) / 2, (_Y_EDGES[1:] + _Y_EDGES[:-1]) / 2)
    longitude = (_frame(result).central_longitude - x) % (2 * np.pi)  # It grows to the left, as on the sky.
    return np.asarray(lonlat_to_healpix(longitude * units.rad, latitude * units.rad, nside, order=ordering))


def _add_colour_bar(figure: Figure, axes: Axes, mesh: QuadMesh, caption: str, result: Result) -> None:
    if frequency_axes(result):
        caption += ", largest over frequency"
    figure.colorbar(mesh, ax=axes, orientation="horizontal", shrink=0.7, label=caption)


def _draw_graticule(axes: Axes, result: Result, colour: str) -> None:
    axes.set_xticks(_TICKS, _frame(result).tick_labels, color=colour)
    axes.set_yticks(np.radians([-60, -30, 0, 30, 60]))
    axes.grid(color=colour, linewidth=0.3, alpha=0.6)


def _limits_panel(figure: Figure, axes: Axes, label: str, result: Result) -> None:
    """Draw one map's limits. If it has frequencies too, each pixel shows its largest."""
    axis = _sky_axis(label, result)
    limits = extremes(result, axis).largest
    pixels = _pixel_of_each_cell(label, result, len(limits))
    norm = LogNorm() if np.nanmax(limits) > 10 * np.nanmin(limits) else Normalize()
    mesh = axes.pcolormesh(_X_EDGES, _Y_EDGES, limits[pixels], cmap=style.COLOUR_MAP, norm=norm, rasterized=True)

    if floor.count(result):
        # A pixel is marked if the limit that it shows, its largest, is only the prior's floor.
        shows_floor = extremes(result, axis, only_at_floor=True).largest == limits
        floor.cover(axes, _X_EDGES, _Y_EDGES, shows_floor[pixels])
        if shows_floor.any() and not figure.legends:
            style.legend_of(figure, [floor.legend_patch()])
    _draw_graticule(axes, result, "white")
    _add_colour_bar(figure, axes, mesh, labels.limit_axis([(label, result)]), result)


def _snr_panel(figure: Figure, axes: Axes, label: str, result: Result) -> None:
    """Draw one map's signal-to-noise ratios, and ring the loudest pixel. Pixels without data are grey."""
    snr = largest_snr(result, _sky_axis(label, result))
    pixels = _pixel_of_each_cell(label, result, len(snr))
    axes.set_facecolor("0.6")
    mesh = axes.pcolormesh(_X_EDGES, _Y_EDGES, snr[pixels], cmap="RdBu_r", norm=CenteredNorm(), rasterized=True)

    ordering = result.datasets.get("healpix/ordering", "RING")
    # `centres` converts to equatorial coordinates. Calling the map equatorial keeps them in the map's own frame.
    centre = healpix.centres(np.array([np.nanargmax(snr)]), len(snr), ordering, frame="C")
    assert centre is not None
    longitude, latitude = np.radians(centre)
    right_of_centre = _frame(result).central_longitude - longitude
    x = (right_of_centre + np.pi) % (2 * np.pi) - np.pi  # From -pi to pi.
    axes.plot(x, latitude, **style.LOUDEST)
    axes.set_xlabel(f"loudest: {labels.loudest(result, float(np.nanmax(snr)))}")
    _draw_graticule(axes, result, "0.15")
    _add_colour_bar(figure, axes, mesh, labels.SNR, result)


def _skies(results: Labelled, draw_panel: Callable[[Figure, Axes, str, Result], None]) -> Figure:
    """A figure with one sky for each result, from top to bottom."""
    if find_spec("astropy_healpix") is None:
        raise InputError("a sky view needs astropy-healpix. Install the extra calul[sky], or use --view histogram.")
    figure = style.new_figure(6.0, 3.8 * len(results))
    for place, (label, result) in enumerate(results, 1):
        axes = figure.add_subplot(len(results), 1, place, projection="mollweide", facecolor="white")
        draw_panel(figure, axes, label, result)
        titles = [label if len(results) > 1 else "", _frame(result).title]
        axes.set_title(", ".join(title for title in titles if title))
    return figure


def draw(results: Labelled) -> Figure:
    """A figure of each result's limits on the sky."""
    return _skies(results, _limits_panel)


def draw_snr(results: Labelled) -> Figure:
    """A figure of each result's signal-to-noise ratios on the sky."""
    return _skies(results, _snr_panel)
