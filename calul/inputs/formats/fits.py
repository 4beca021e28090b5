"""FITS tables and images, through astropy. A HEALPix table comes out with one row for each pixel of the sky."""

import warnings
from contextlib import ExitStack
from typing import Any

import numpy as np

from calul.core.arrays import Array
from calul.errors import InputError
from calul.files.reading import File
from calul.inputs.formats.contents import LARGEST_ARRAY, Column, Group, Node, Table, Variable, reporting_damage

RECORD = 2880
"""Bytes. A FITS file is a whole number of these."""
_KEYWORDS = ("PIXTYPE", "ORDERING", "COORDSYS", "ALPHA", "FREF", "F_REF")


def _whole_sky(name: str, header: Any, columns: dict[str, Array]) -> dict[str, Array]:
    """A partial map lists its pixels in its first column, or holds a run of them."""
    count, rows = 12 * int(header["NSIDE"]) ** 2, len(next(iter(columns.values())))
    if str(header.get("INDXSCHM")).strip() == "EXPLICIT" or str(header.get("OBJECT")).strip() == "PARTIAL":
        pixels = columns.pop(next(iter(columns)))
    elif rows == count:
        return columns
    else:
        pixels = np.arange(int(header.get("FIRSTPIX", 0)), min(int(header.get("LASTPIX", -1)), count) + 1)
    if count > LARGEST_ARRAY:
        raise InputError(f"{name}: a partial map may have at most nside 1024. Store the whole sky.")
    if pixels.dtype.kind not in "iu" or len(np.unique(pixels[(pixels >= 0) & (pixels < count)])) != rows:
        raise ValueError(f"its {rows:,} values do not fit its pixels, of nside {header['NSIDE']}")
    filled = {label: np.full(count, np.nan, np.result_type(values, np.float32)) for label, values in columns.items()}
    for label, values in columns.items():
        filled[label][pixels] = values
    return filled


def _table(name: str, unit: Any, attributes: dict[str, Any]) -> Table:
    columns = {label: np.asarray(unit.data[label]) for label in unit.columns.names}
    if "ORDERING" in attributes or str(attributes.get("PIXTYPE")).strip().upper() == "HEALPIX":
        if str(attributes.get("ORDERING")).strip().upper() not in ("RING", "NESTED", "NEST", "NONE"):
            raise InputError(f"{name}: its ORDERING is {attributes['ORDERING']}. Store it as a RING or NESTED map.")
        columns = {label: values.ravel() for label, values in columns.items()}  # healpy packs 1024 pixels in a row.
        columns = _whole_sky(name, unit.header, columns) if "NSIDE" in unit.header else columns

    def column(label: str) -> Column:
        stated = unit.columns[label]
        marks = [mark for mark in (stated.null, unit.header.get("BAD_DATA")) if isinstance(mark, int | float)]
        return Column(label, Variable.holding(columns[label], {"unit": stated.unit or "", "missing_value": marks}))

    return Table([column(label) for label, values in columns.items() if values.ndim == 1], attributes=attributes)


def _members(name: str, units: Any) -> dict[str, Node]:
    members: dict[str, Node] = {}
    for number, unit in enumerate(units):
        if unit.data is not None and unit.data.size:
            attributes = {key: one.header[key] for one in (units[0], unit) for key in _KEYWORDS if key in one.header}
            label = unit.name if unit.name and unit.name not in members else f"HDU{number}"
            if unit.is_image:
                members[label] = Variable.holding(unit.data, attributes | {"unit": unit.header.get("BUNIT", "")})
            else:
                members[label] = _table(name, unit, attributes)
    return members


def read(file: File, stack: ExitStack) -> Node:
    try:
        from astropy.io import fits
    except ImportError:
        raise InputError(f"{file.name}: reading FITS needs astropy. Install the extra calul[sky].") from None
    # astropy fails in many ways on a damaged file, and only warns of some.
    with reporting_damage(file.name, Exception), warnings.catch_warnings(action="ignore"):
        warnings.filterwarnings("error", "File may have been truncated|Error validating header|Checksum|Datasum")
        if len(file.mapped()) % RECORD:
            raise ValueError("it ends inside a FITS record")
        units = stack.enter_context(fits.open(stack.enter_context(file.open()), lazy_load_hdus=False, checksum=True))
        if not (members := _members(file.name, units)):
            raise ValueError("it has a header, but no data")
    return next(iter(members.values())) if len(members) == 1 else Group(lambda: members)
