"""`signal.window`: how many frequency bins a narrowband source is spread over."""

from calul.config.values import Value
from calul.core.maps.windows import Window

KEYS = ("bins", "doppler")
MOST_BINS = 100_001
LARGEST_DOPPLER = 0.1
"""No orbit is so fast. A larger number is more likely a speed in other units, or a width in Hz."""
_FORMS = "Write {doppler: 1e-4} for the largest fractional shift in frequency, or {bins: 17} for a number of bins"


def parse_window(value: Value) -> Window | None:
    """Return the window, or None if the config has none."""
    if not value:
        return None
    if not value.is_mapping:
        raise value.error(f"must be a mapping. {_FORMS}.")
    value.allow(*KEYS)
    if bool(value["bins"]) == bool(value["doppler"]):
        raise value.error(f"needs exactly one of bins and doppler. {_FORMS}.")
    if value["bins"]:
        return Window(bins=_odd_count(value["bins"]))
    doppler = value["doppler"].positive()
    if doppler > LARGEST_DOPPLER:
        raise value["doppler"].error(
            f"is {doppler:g}. Give the orbital speed over that of light, such as 1e-4 for the Earth's orbit."
        )
    return Window(doppler=doppler)


def _odd_count(value: Value) -> int:
    bins = value.positive()
    if bins > MOST_BINS:
        raise value.error(f"is {bins:g}, and {MOST_BINS:,} is the most. Give fewer.")
    if bins % 2 != 1:
        next_odd = 2 * int((bins + 1) // 2) + 1
        raise value.error(
            f"is {bins:g}, but a window has as many bins below its centre as above. "
            f"Give an odd number, such as {next_odd}."
        )
    return int(bins)
