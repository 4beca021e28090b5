"""Whether the last number of a text file is the mere start of one, judged by how those above it are written."""

import re
from collections.abc import Sequence

_NUMBER = re.compile(r"[-+]?(?P<whole>\d*+)(?:[.,](?P<decimals>\d*+))?(?:[eEdD][-+]?(?P<exponent>\d++))?")


def is_cut_short(cell: str, cells_above: Sequence[str]) -> bool:
    last = _NUMBER.fullmatch(cell)
    matches = (_NUMBER.fullmatch(other) for other in cells_above if other.strip("0."))  # A zero has no set form.
    above = [match for match in matches if match]
    if not (cell and last and above):
        return False
    exponents = [match["exponent"] for match in above]
    if not all(exponents):
        has_exponents = bool(last["exponent"]) or any(exponents)
        return not has_exponents and _lost_decimals(last["decimals"] or "", [m["decimals"] or "" for m in above])
    if last["exponent"]:
        return _lost_exponent_digit(last["exponent"], exponents)
    # It has lost its exponent if it looks like their mantissas.
    is_small_decimal = last["whole"] == "0" and not all(match["whole"] == "0" for match in above)
    return len(last["whole"]) == 1 and not is_small_decimal


def _lost_exponent_digit(digits: str, exponents_above: list[str]) -> bool:
    """Whether the exponent is shorter than those above, and would be nearer to them with another digit."""
    value = int(digits[:9])
    usual = int(exponents_above[-1][:9])
    is_nearer_with_a_digit = abs(10 * value + 5 - usual) < abs(value - usual)
    return len(digits) < min(map(len, exponents_above)) and (value == 0 or is_nearer_with_a_digit)


def _lost_decimals(digits: str, decimals_above: list[str]) -> bool:
    """Whether a program wrote the numbers above with a fixed count of decimals, of which this one has fewer."""
    lost = len(decimals_above[0]) - len(digits)
    if len(set(map(len, decimals_above))) > 1 or lost <= 0:
        return False
    # Numbers typed by hand often have equal lengths by chance, but are not padded with zeros.
    is_padded = any(len(decimals) > 1 and decimals.endswith("0") for decimals in decimals_above)
    return is_padded or len(decimals_above) * lost >= 8
