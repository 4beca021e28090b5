"""A component's `template` key: one file with a tabulated Omega(f), or a bank of them."""

from dataclasses import dataclass, replace

from calul.config import banks
from calul.config.tables import TableSource, parse_columns, parse_scale
from calul.config.values import Value

MOST_CURVES = 1000
KEYS = ("file", "columns", "scale", "h_squared", "log10", *banks.KEYS)
QUANTITIES = ("frequency", "omega")
LOGARITHMS = (*QUANTITIES, "both", "neither")


@dataclass(frozen=True)
class Template(TableSource, banks.BankAxis):
    """A file of curves, and what the config says about it. None means that the config does not say."""

    h_squared: bool | None = None
    """Whether the file holds h² Omega rather than Omega."""
    log10: str | None = None
    """Which columns hold logarithms: frequency, omega, both or neither."""


def parse_templates(value: Value, has_h0: bool) -> tuple[Template, ...]:
    """Return one `Template` for each file that the key names. `has_h0` says whether `signal.h0` is given."""
    templates: list[Template] = []
    for entry in value.elements():
        templates += _parse_entry(entry, has_h0)
    if not 0 < len(templates) <= MOST_CURVES:
        raise value.error(f"names {len(templates):,} files. Give from 1 to {MOST_CURVES:,}.")
    return tuple(templates)


def _parse_entry(entry: Value, has_h0: bool) -> list[Template]:
    """An entry is a file name, or a mapping whose options hold for each of its files."""
    if not entry.is_mapping:
        return [Template(entry.file())]
    entry.allow(*KEYS)
    columns = parse_columns(entry["columns"], QUANTITIES, repeated=["omega"])
    scale = parse_scale(entry["scale"], QUANTITIES)
    h_squared = entry["h_squared"].flag() if entry["h_squared"] else None
    if h_squared and not has_h0:
        raise entry["h_squared"].error("needs signal.h0. Give the one that the data are for, such as 0.679.")
    log10 = entry["log10"].choice(LOGARITHMS) if entry["log10"] else None
    templates = [Template(name.file(), columns, scale, h_squared, log10) for name in entry["file"].elements()]
    if templates:  # The entry's `values` are for all its files together, so only the first carries them.
        templates[0] = replace(templates[0], **banks.parse_fields(entry))
    return templates
