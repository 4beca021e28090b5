"""FITS tables and images, through astropy. A HEALPix table comes out with one row for each pixel of the sky."""

import re
import warnings
from contextlib import ExitStack
from typing import Any

import numpy as np

from calul.core.arrays import Array
from calul.errors import InputError
from calul.files.reading import File
from calul.inputs.formats.contents import LARGEST_ARRAY, Column, Group, Node, Table, Variable, reporting_damage

RECORD_BYTES = 2880
"""A FITS file is a whole number of these."""
CARD_BYTES = 80
MOST_COUNTED = 999
_COUNT = re.compile(rb" *(Z?NAXIS|TFIELDS) *= *\+?(\d+)", re.IGNORECASE)
"""A header's count of axes or of columns."""
_KEYWORDS = ("PIXTYPE", "ORDERING", "COORDSYS", "ALPHA", "FREF", "F_REF")
"""The header's keywords that become attributes."""


def read(file: File, stack: ExitStack) -> Node:
    """Return the file's one table or image, or a group of them if it has several."""
    try:
        from astropy.io import fits
    except ImportError:
        raise InputError(f"{file.name}: reading FITS needs astropy. Install the extra calul[sky].") from None
    # astropy fails in many ways on a damaged file, and only warns of some.
    with reporting_damage(file.name, Exception), warnings.catch_warnings(action="ignore"):
        warnings.filterwarnings("error", "File may have been truncated|Error validating header|Checksum|Datasum")
        if len(file.mapped()) % RECORD_BYTES:
            raise ValueError("it ends inside a FITS record")
        _require_possible_counts(file)
        stream = stack.enter_context(file.open())
        hdus = stack.enter_context(fits.open(stream, lazy_load_hdus=False, checksum=True))
        members = _members(file.name, hdus)
        if not members:
            raise ValueError("it has a header, but no data")
    return next(iter(members.values())) if len(members) == 1 else Group(lambda: members)


def _require_possible_counts(file: File) -> None:
    """astropy makes a name for every axis and column that a header counts, before it looks at any."""
    content = file.mapped()
    for start in range(0, len(content), RECORD_BYTES):
        if content[start : start + 9] not in (b"SIMPLE  =", b"XTENSION="):
            continue
        for offset in range(start, len(content), CARD_BYTES):
            card = content[offset : offset + CARD_BYTES]
            if card.rstrip() == b"END" or not card.isascii():
                break
            count = _COUNT.match(card)
            if count and int(count[2]) > MOST_COUNTED:
                raise ValueError(f"its {count[1].decode()} is {int(count[2]):,}, and FITS allows {MOST_COUNTED}")


def _members(origin: str, hdus: Any) -> dict[str, Node]:
    """Return each header-data unit (HDU) that has data, by name. It inherits the keywords of the first header."""
    members: dict[str, Node] = {}
    for number, hdu in enumerate(hdus):
        if hdu.data is None or not hdu.data.size:
            continue
        attributes = _keywords(hdus[0].header) | _keywords(hdu.header)
        name = hdu.name if hdu.name and hdu.name not in members else f"HDU{number}"
        if hdu.is_image:
            members[name] = Variable.holding(hdu.data, attributes | {"unit": hdu.header.get("BUNIT", "")})
        else:
            members[name] = _table(origin, hdu, attributes)
    return members


def _keywords(header: Any) -> dict[str, Any]:
    return {key: header[key] for key in _KEYWORDS if key in header}


def _word(header: Any, key: str) -> str:
    """Return a keyword's value as text without its padding, or "None" if it is absent."""
    return str(header.get(key)).strip()


def _table(origin: str, hdu: Any, attributes: dict[str, Any]) -> Table:
    arrays = {label: np.asarray(hdu.data[label]) for label in hdu.columns.names}
    is_healpix = "ORDERING" in attributes or _word(attributes, "PIXTYPE").upper() == "HEALPIX"
    if is_healpix:
        if _word(attributes, "ORDERING").upper() not in ("RING", "NESTED", "NEST", "NONE"):
            raise InputError(f"{origin}: its ORDERING is {attributes['ORDERING']}. Store it as a RING or NESTED map.")
        arrays = {label: values.ravel() for label, values in arrays.items()}  # healpy packs 1024 pixels in a row.
        if "NSIDE" in hdu.header:
            arrays = _whole_sky(origin, hdu.header, arrays)
    columns = [_column(hdu, label, values) for label, values in arrays.items() if values.ndim == 1]
    return Table(columns, attributes=attributes)


def _column(hdu: Any, label: str, values: Array) -> Column:
    """Return a column with its unit, and with the numbers that stand for a missing value in it."""
    definition = hdu.columns[label]
    missing = [mark for mark in (definition.null, hdu.header.get("BAD_DATA")) if isinstance(mark, int | float)]
    return Column(label, Variable.holding(values, {"unit": definition.unit or "", "missing_value": missing}))


def _whole_sky(origin: str, header: Any, arrays: dict[str, Array]) -> dict[str, Array]:
    """Return each column with shape (12 nside²,), and with NaN in the pixels that a partial map leaves out.

    A partial map either lists its pixels in its first column, or holds those from FIRSTPIX to LASTPIX.
    """
    sky_pixels = 12 * int(header["NSIDE"]) ** 2
    first_label = next(iter(arrays))
    rows = len(arrays[first_label])
    if _word(header, "INDXSCHM") == "EXPLICIT" or _word(header, "OBJECT") == "PARTIAL":
        pixels = arrays.pop(first_label)
    elif rows == sky_pixels:
        return arrays
    else:
        first_pixel = int(header.get("FIRSTPIX", 0))
        last_pixel = min(int(header.get("LASTPIX", -1)), sky_pixels)
        pixels = np.arange(first_pixel, last_pixel + 1)
    if sky_pixels > LARGEST_ARRAY:
        raise InputError(f"{origin}: a partial map may have at most nside 1024. Store the whole sky.")
    if pixels.dtype.kind not in "iu" or len(np.unique(pixels[(pixels >= 0) & (pixels < sky_pixels)])) != rows:
        raise ValueError(f"its {rows:,} values do not fit its pixels, of nside {header['NSIDE']}")

    filled = {}
    for label, values in arrays.items():
        filled[label] = np.full(sky_pixels, np.nan, np.result_type(values, np.float32))
        filled[label][pixels] = values
    return filled
