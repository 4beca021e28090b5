"""A map's limits: against frequency, on the sky, or counted."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from calul.core.arrays import Array, blocks
from calul.errors import InputError
from calul.plots import style
from calul.results.map_axes import frequency_axis, pixel_axis
from calul.results.result import Labelled, Result

BLOCK = 1 << 20
_DEGREES = ["120°", "60°", "0°", "300°", "240°"]
_FRAMES = {
    "C": (["20h", "16h", "12h", "8h", "4h"], np.pi, ""),
    "G": (_DEGREES, 0.0, "galactic coordinates"),
    "E": (_DEGREES, 0.0, "ecliptic coordinates"),
}
"""Each frame's ticks, the longitude in the middle, and its title."""


def _blocks_along(shape: tuple[int, ...], axis: int) -> Iterator[tuple[tuple[slice, ...], slice]]:
    """Indices that cover a map and keep all its axes, each with its stretch of one axis."""
    for block in blocks(shape, BLOCK):
        index = [slice(part, part + 1) if isinstance(part, int) else part for part in block]
        index += [slice(None)] * (len(shape) - len(index))
        yield tuple(index), index[axis]


def _extremes(result: Result, axis: int, *, at_floor: bool = False) -> tuple[Array, Array]:
    """The smallest and the largest limit at each place along one axis, or NaN where there is none.

    With `at_floor`, of only those limits that are the prior's lower bound.
    """
    limits = result.upper_limit
    low, high = np.full((2, limits.shape[axis]), np.nan)
    others = tuple(other for other in range(limits.ndim) if other != axis)
    for index, along in _blocks_along(limits.shape, axis):
        values = np.where(result["at_prior_min"][index], limits[index], np.nan) if at_floor else limits[index]
        low[along] = np.fmin(low[along], np.fmin.reduce(values, axis=others))
        high[along] = np.fmax(high[along], np.fmax.reduce(values, axis=others))
    return low, high


def _label(results: Labelled) -> str:
    return f"{style.limit_name(*(result for _, result in results))} on {style.symbol(results[0][1])}"


def _spectrum(results: Labelled) -> Figure:
    figure = style.new_figure(6.0)
    axes = figure.add_subplot()
    for index, (label, result) in enumerate(results):
        if (axis := frequency_axis(result)) is None:
            raise InputError(f"{label} has no frequencies. Store them in the input, or choose another --view.")
        order = np.argsort(result["frequencies"])
        frequencies, (low, high) = (result["frequencies"][order], (values[order] for values in _extremes(result, axis)))
        look: dict[str, Any] = style.line(index) | {
            "linewidth": 0.9 if len(order) < 500 else 0.4,
            "rasterized": len(order) > 5000,
        }
        if result.upper_limit.size > len(order):
            axes.plot(frequencies, high, label=f"{label}: largest at each frequency", **look)
            axes.plot(frequencies, low, label=f"{label}: smallest", alpha=0.4, **look)
        else:
            axes.plot(frequencies, high, label=label, **look)
        if style.floor_count(result):
            floor = _extremes(result, axis, at_floor=True)[0][order]
            style.mark_floor(axes, frequencies[~np.isnan(floor)], floor[~np.isnan(floor)])
    axes.set(xlabel="frequency (Hz)", ylabel=_label(results), yscale="log")
    axes.set_xscale("log" if frequencies[-1] > 30 * frequencies[0] > 0 else "linear")
    if len(axes.lines) > 1:
        style.legend_above(figure, axes)
        for handle in figure.legends[0].findobj(Line2D):
            handle.set_linewidth(1.4)
    return figure


def _sky(results: Labelled) -> Figure:
    try:
        from astropy import units
        from astropy_healpix import lonlat_to_healpix
    except ImportError:
        raise InputError(
            "a sky view needs astropy-healpix. Install the extra calul[sky], or use --view histogram."
        ) from None
    figure = style.new_figure(6.0, 3.8 * len(results))
    longitude, latitude = np.linspace(-np.pi, np.pi, 721), np.linspace(-np.pi / 2, np.pi / 2, 361)
    # Longitude grows to the left, as on the sky.
    leftwards, upwards = np.meshgrid(-(longitude[1:] + longitude[:-1]) / 2, (latitude[1:] + latitude[:-1]) / 2)
    for index, (label, result) in enumerate(results):
        if (axis := pixel_axis(result)) is None:
            raise InputError(f"{label} is no HEALPix map, which has 12 nside² pixels. Choose another --view.")
        values = _extremes(result, axis)[1]
        nside, order = math.isqrt(len(values) // 12), result.datasets.get("healpix/ordering", "RING").lower()
        if order == "nested" and nside & (nside - 1):
            raise InputError(f"{label} is said to be NESTED, but its nside {nside} is no power of 2. Check the input.")
        ticks, around, coordinates = _FRAMES[result.datasets.get("healpix/frame", "C")]
        pixels = lonlat_to_healpix(
            (leftwards + around) % (2 * np.pi) * units.rad, upwards * units.rad, nside, order=order
        )
        axes = figure.add_subplot(len(results), 1, index + 1, projection="mollweide", facecolor="white")
        norm = LogNorm() if np.nanmax(values) > 10 * np.nanmin(values) else Normalize()
        mesh = axes.pcolormesh(longitude, latitude, values[pixels], cmap="cividis", norm=norm, rasterized=True)
        if style.floor_count(result):
            is_floor = _extremes(result, axis, at_floor=True)[1] == values  # Only where the limit that is shown is.
            style.cover_floor(axes, longitude, latitude, is_floor[pixels])
            if is_floor.any() and not figure.legends:
                figure.legend(handles=[style.floor_patch()], loc="outside upper center")
        axes.set_xticks(np.radians([-120, -60, 0, 60, 120]), ticks, color="white")
        axes.set_yticks(np.radians([-60, -30, 0, 30, 60]))
        axes.grid(color="white", linewidth=0.3, alpha=0.6)
        axes.set_title(", ".join(filter(None, [label if len(results) > 1 else "", coordinates])))
        over = ", largest over frequency" if result.upper_limit.size > len(values) else ""
        figure.colorbar(mesh, ax=axes, orientation="horizontal", shrink=0.7, label=_label([(label, result)]) + over)
    return figure


def _histogram(results: Labelled) -> Figure:
    figure = style.new_figure()
    axes = figure.add_subplot()
    wide = max(one["map/largest"] for _, one in results) > 30 * min(one["map/smallest"] for _, one in results)
    for index, (label, result) in enumerate(results):
        limits = result.upper_limit
        edges = (np.geomspace if wide else np.linspace)(
            0.99 * result["map/smallest"], 1.01 * result["map/largest"], min(math.isqrt(limits.size), 80) + 2
        )
        counts = sum(np.histogram(limits[block], edges)[0] for block in blocks(limits.shape, BLOCK))
        axes.stairs(counts, edges, label=label, **style.line(index))
        if style.floor_count(result):
            floors = (limits[block][result["at_prior_min"][block]] for block in blocks(limits.shape, BLOCK))
            counts = sum(np.histogram(values, edges)[0] for values in floors)
            name = f"{label}: {style.FLOOR_LABEL}" if len(results) > 1 else style.FLOOR_LABEL
            axes.stairs(counts, edges, label=name, color=style.FLOOR_COLOUR, hatch="////", linewidth=0)
    axes.set(
        xlabel=_label(results), ylabel="elements", xscale="log" if wide else "linear", yscale="log", ylim=(0.7, None)
    )
    if len(axes.patches) > 1:
        style.legend_above(figure, axes)
    return figure


def draw(results: Labelled, view: str | None) -> Figure:
    first = results[0][1]
    if view is None:
        view = (
            "spectrum" if frequency_axis(first) is not None else "sky" if pixel_axis(first) is not None else "histogram"
        )
    return {"spectrum": _spectrum, "sky": _sky, "histogram": _histogram}[view](results)
