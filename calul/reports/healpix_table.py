"""A sky map of limits as a HEALPix FITS table."""

import io
import math
from typing import Any, BinaryIO

import numpy as np

from calul.core.arrays import Array
from calul.errors import InputError
from calul.results import releases, views
from calul.results.layouts import Layout
from calul.results.map_axes import frequency_axes, pixel_axis
from calul.results.result import Result

MOST_COLUMNS = 999
"""The FITS standard allows no more."""
_TO_CSV = "Export it as CSV"
Cards = dict[str, Any]
"""Keywords of a FITS header, each with its value, or with its value and a comment."""


def _columns(result: Result, axis_of_pixels: int) -> tuple[dict[str, Array], Cards]:
    """The table's columns, and the cards that describe them. With frequencies, each has a column of limits."""
    if not frequency_axes(result):
        return {name.upper(): np.ravel(result[name]) for name in views.per_limit_datasets(result)}, {}
    frequencies = result["frequencies"].tolist()
    count = len(frequencies)
    if count > MOST_COLUMNS:
        raise InputError(f"this map has {count:,} frequencies, but FITS holds {MOST_COLUMNS} columns. {_TO_CSV}.")
    limits = np.moveaxis(np.asarray(result.upper_limit), axis_of_pixels, -1).reshape(count, -1)
    columns = {f"UPPER_LIMIT_{number}": sky for number, sky in enumerate(limits, 1)}
    cards = {f"FREQ{number}": (f, f"[Hz] of column {number}") for number, f in enumerate(frequencies, 1)}
    return columns, cards


def _map_cards(result: Result, pixel_count: int) -> Cards:
    """The cards of the HEALPix convention, and those that say what the limits are."""
    ordering = result.datasets.get("healpix/ordering")
    cards: Cards = {
        "PIXTYPE": "HEALPIX",
        "ORDERING": (ordering, "as the input stated") if ordering else ("RING", "assumed: the input stated none"),
        "NSIDE": math.isqrt(pixel_count // 12),
        "FIRSTPIX": 0,
        "LASTPIX": pixel_count - 1,
        "INDXSCHM": "IMPLICIT",
        "OBJECT": "FULLSKY",
        "CREDLEV": (result.credible_level, "credible level of the upper limits"),
        "METHOD": (result.method, "of marginalizing over calibration"),
        "CREATOR": f"calul {result.calul_version}",
    }
    if "healpix/frame" in result:
        cards["COORDSYS"] = result["healpix/frame"]
    polarization = releases.polarization(result)
    if polarization != "tensor":
        # A header takes only printable ASCII, and the word may come from a file.
        cards["GWPOL"] = (polarization.encode("unicode_escape").decode(), "polarization that the limits are on")
    return cards


def write(result: Result, stream: BinaryIO) -> None:
    """Write a FITS file with one binary table, which has a row per pixel."""
    may_be_sky = Layout.of(result) is Layout.MAP and len(frequency_axes(result)) < 2
    axis_of_pixels = pixel_axis(result) if may_be_sky else None
    if axis_of_pixels is None:
        raise InputError(f"this result is no HEALPix sky map, which has one axis of 12 nside² pixels. {_TO_CSV}.")
    try:
        from astropy.io import fits
    except ImportError:
        raise InputError("FITS needs astropy. Install the extra calul[sky], or export CSV.") from None

    columns, column_cards = _columns(result, axis_of_pixels)
    table = fits.BinTableHDU.from_columns([fits.Column(name, "D", array=values) for name, values in columns.items()])
    table.header.update(column_cards | _map_cards(result, result.upper_limit.shape[axis_of_pixels]))
    buffer = io.BytesIO()  # Given a file, astropy would reopen it by name.
    fits.HDUList([fits.PrimaryHDU(), table]).writeto(buffer)
    stream.write(buffer.getbuffer())
