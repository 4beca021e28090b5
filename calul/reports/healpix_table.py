"""A sky map of limits as a HEALPix FITS table."""

import io
import math
from typing import Any, BinaryIO

import numpy as np

from calul.core.arrays import Array
from calul.errors import InputError
from calul.reports.csv_table import of_each_limit
from calul.results.layouts import Layout
from calul.results.map_axes import frequency_axes, pixel_axis
from calul.results.result import Result

MOST_COLUMNS = 999
"""The FITS standard's."""
_TO_CSV = "Export it as CSV"


def _columns(result: Result, pixels: int) -> tuple[dict[str, Array], dict[str, Any]]:
    """And the header's cards that describe them."""
    if not frequency_axes(result):
        return {name.upper(): np.ravel(result[name]) for name in of_each_limit(result)}, {}
    if (count := len(frequencies := result["frequencies"])) > MOST_COLUMNS:
        raise InputError(f"this map has {count:,} frequencies, but FITS holds {MOST_COLUMNS} columns. {_TO_CSV}.")
    limits = np.moveaxis(np.asarray(result.upper_limit), pixels, -1).reshape(count, -1)
    cards = {f"FREQ{k}": (f, f"[Hz] of column {k}") for k, f in enumerate(frequencies.tolist(), 1)}
    return {f"UPPER_LIMIT_{k}": row for k, row in enumerate(limits, 1)}, cards


def write(result: Result, stream: BinaryIO) -> None:
    is_map = Layout.of(result) is Layout.MAP and len(frequency_axes(result)) < 2
    if (pixels := pixel_axis(result) if is_map else None) is None:
        raise InputError(f"this result is no HEALPix sky map, which has one axis of 12 nside² pixels. {_TO_CSV}.")
    try:
        from astropy.io import fits
    except ImportError:
        raise InputError("FITS needs astropy. Install the extra calul[sky], or export CSV.") from None
    (columns, cards), count = _columns(result, pixels), result.upper_limit.shape[pixels]
    table = fits.BinTableHDU.from_columns([fits.Column(name, "D", array=values) for name, values in columns.items()])
    ordering = result.datasets.get("healpix/ordering")
    cards |= {
        "PIXTYPE": "HEALPIX",
        "ORDERING": (ordering or "RING", "as the input stated" if ordering else "assumed: the input stated none"),
        "NSIDE": math.isqrt(count // 12),
        "FIRSTPIX": 0,
        "LASTPIX": count - 1,
        "INDXSCHM": "IMPLICIT",
        "OBJECT": "FULLSKY",
        "CREDLEV": (result.credible_level, "credible level of the upper limits"),
        "METHOD": (result.method, "of marginalizing over calibration"),
        "CREATOR": f"calul {result.calul_version}",
    }
    if frame := result.datasets.get("healpix/frame"):
        cards["COORDSYS"] = frame
    table.header.update(cards)
    fits.HDUList([fits.PrimaryHDU(), table]).writeto(buffer := io.BytesIO())  # It would reopen a file by name.
    stream.write(buffer.getbuffer())
