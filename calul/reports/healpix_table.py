"""A sky map of limits as a HEALPix FITS table."""

import io
import math
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from calul.core.arrays import Array
from calul.errors import InputError
from calul.inputs.tables.units import UNSEEN
from calul.kinds.registry import quantity
from calul.results import releases, views
from calul.results.layouts import Layout
from calul.results.map_axes import frequency_axes, pixel_axis
from calul.results.result import Result

MOST_COLUMNS = 999
"""The FITS standard allows no more."""
LONGEST_UNIT = 68
"""The characters that fit on one card of a header."""
_TO_CSV = "Export it as CSV"
Cards = dict[str, Any]
"""Keywords of a FITS header, each with its value, or with its value and a comment."""


class _Column(NamedTuple):
    name: str
    values: Array
    unit: str | None


def _printable(words: str) -> str:
    """A header takes only printable ASCII, and the words may come from a file."""
    return words.encode("unicode_escape").decode()


def _column(result: Result, name: str, dataset: str, values: Array) -> _Column:
    """A column of one `dataset`, with UNSEEN for NaN, and with the input's unit if its numbers are in that."""
    in_unit_of_input = ["point_estimate", "sigma"]
    if quantity(result).family != "strain":  # h0 is the root of what was measured, and has no unit.
        in_unit_of_input += ["upper_limit", "upper_limit_no_calibration"]
    unit = result.datasets.get("reading/unit", "") if dataset in in_unit_of_input else ""
    unit = _printable(unit.replace("²", "^2").replace("⁻¹", "^-1"))[:LONGEST_UNIT]
    return _Column(name, np.where(np.isnan(values), UNSEEN, values), unit or None)


def _columns(result: Result, axis_of_pixels: int) -> tuple[list[_Column], Cards]:
    """The table's columns, and the cards that describe them. With frequencies, each has a column of limits."""
    if not frequency_axes(result):
        is_empty = np.isnan(np.ravel(result["sigma"]))  # A flag such as `at_prior_min` has no NaN of its own.
        values = {name: np.where(is_empty, np.nan, np.ravel(result[name])) for name in views.per_limit_datasets(result)}
        return [_column(result, name.upper(), name, sky) for name, sky in values.items()], {}
    frequencies = result["frequencies"].tolist()
    count = len(frequencies)
    if count > MOST_COLUMNS:
        raise InputError(f"this map has {count:,} frequencies, but FITS holds {MOST_COLUMNS} columns. {_TO_CSV}.")
    limits = np.moveaxis(np.asarray(result.upper_limit), axis_of_pixels, -1).reshape(count, -1)
    columns = [_column(result, f"UPPER_LIMIT_{number}", "upper_limit", sky) for number, sky in enumerate(limits, 1)]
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
        "BAD_DATA": (UNSEEN, "marks a pixel without data"),
        "CREDLEV": (result.credible_level, "credible level of the upper limits"),
        "METHOD": (result.method, "of marginalizing over calibration"),
        "CREATOR": f"calul {result.calul_version}",
    }
    if "healpix/frame" in result:
        cards["COORDSYS"] = result["healpix/frame"]
    polarization = releases.polarization(result)
    if polarization != "tensor":
        cards["GWPOL"] = (_printable(polarization), "polarization that the limits are on")
    return cards


def write(result: Result, stream: BinaryIO) -> None:
    """Write a FITS file with one binary table, which has a row per pixel."""
    axis_of_pixels = pixel_axis(result) if Layout.of(result) is Layout.MAP else None
    if axis_of_pixels is None:
        raise InputError(f"this result is no HEALPix sky map, which has one axis of 12 nside² pixels. {_TO_CSV}.")
    try:
        from astropy.io import fits
    except ImportError:
        raise InputError("FITS needs astropy. Install the extra calul[sky], or export CSV.") from None

    columns, column_cards = _columns(result, axis_of_pixels)
    table = fits.BinTableHDU.from_columns([fits.Column(name, "D", unit, array=sky) for name, sky, unit in columns])
    table.header.update(column_cards | _map_cards(result, result.upper_limit.shape[axis_of_pixels]))
    buffer = io.BytesIO()  # Given a file, astropy would reopen it by name.
    fits.HDUList([fits.PrimaryHDU(), table]).writeto(buffer)
    stream.write(buffer.getbuffer())
