"""The alpha, fref and h0 that a file mentions in an array or a comment, without saying that its data are for them."""

import re
from collections.abc import Iterable

import numpy as np

from calul.inputs.formats.contents import Attributes
from calul.inputs.records.record import Hint
from calul.inputs.tables.statements import Text

_VALUE = r"[({]?(?P<value>[-+−]?\d{1,9}(?:\.\d{1,20})?)(?: ?/ ?(?P<divisor>[1-9]\d{0,8}))?"
_IS = r"\$?\"? *+[=:] *+"
_POWER_LAW = r"\(f ?/ ?[\w. ]{1,12}\) ?(?:\^|\*\*) ?"
_IN_WORDS = {
    "alpha": rf"(?i)(?:(?:alpha|α|spectral.index|power.law.index){_IS}|{_POWER_LAW}){_VALUE}",
    "fref": rf"(?i)f_?\{{?ref\}}?{_IS}{_VALUE}",
    "h0": rf"(?<![A-Za-z])h_?0?{_IS}(?=[01]\.){_VALUE}",
}


def convention_name(name: str) -> str | None:
    """Return `alpha`, `fref` or `h0`, if the name spells one. H0 is another quantity, in other units."""
    letters = name.lower().replace("_", "")
    return letters if letters in ("alpha", "fref") or name == "h0" else None


def in_arrays(small_arrays: Attributes) -> dict[str, Hint]:
    """Return the hints of alpha, fref and h0 that are stored as an array of one number."""
    hints = {}
    for key in small_arrays:
        name = convention_name(key)
        if name is None:
            continue
        values = small_arrays[key]
        if values.size == 1 and values.dtype.kind in "iuf" and np.isfinite(values).all():
            hints[name] = Hint(float(values.item()), f"its array {name}", is_array=True)
    return hints


def in_texts(texts: Iterable[Text]) -> dict[str, Hint]:
    """Return the hints of alpha, fref and h0 in comments, such as `alpha = 2/3` or the power in `(f/25)^3`.

    If the comments give several values for one of them, a value other than 0 is preferred.
    """
    hints: dict[str, Hint] = {}
    for text in texts:
        if not any(map(str.isdigit, text.words)):
            continue
        for name, pattern in _IN_WORDS.items():
            for match in re.finditer(pattern, text.words):
                value = float(match["value"].replace("−", "-")) / float(match["divisor"] or 1)
                if name not in hints or hints[name].value == 0:
                    hints[name] = Hint(value, text.subject)
    return hints
