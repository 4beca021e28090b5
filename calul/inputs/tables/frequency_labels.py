"""What the label of a column of frequencies says. Every word in it is either understood or handed back."""

import re
from typing import NamedTuple

from calul.inputs.tables import labels, units

_HARMLESS = labels.spellings(
    "gw gws gravitational wave obs observed observer detector today now present 0 bin bins centre center central mid "
    "min max low high lower upper start stop end edge notch array arr axis grid list values vec vector range data "
    "log log10 lg 10 in of the model ( ) [ ] , : ;"
)
_HERTZ = r"(?i)(?<![a-z])(?:f|freq|frequency)??([kmgnuµμ]?hz|hertz)(?![a-z])"
_UNIT_PLACE = r"\[([^\[\]]*+)\]|/\s*+(?![\[(])([^()\[\]]++)|/\s*+\(([^()]*+)\)|\bin\s++([^()\[\]]++)"
_OTHER_UNIT = r"[/^*π]|(?<![a-z])(rad\w*|angular|pi|yr|years?|[kmg]?pc|[kmgt]?ev|s|sec)(?![a-z])"
_LATEX = r"\\(?:mathrm|textrm|text|rm|left|right|[,;! ]) ?|[{}$]"
_BIN_WIDTH = r"(?i)\(\s*+[\d./]++\s*+hz[^()]*+\)"
"""Matches a remark on the width of the bins, as in `f (0.25 Hz bins)`."""


class FrequencyLabel(NamedTuple):
    unit: str
    """What stands for a unit, known or not. It is empty if nothing does."""
    unknown_words: list[str]
    """The other words that calul does not understand."""


def parse(label: str) -> FrequencyLabel:
    """Return the unit and the unknown words: `kHz` and none for `log10(f/kHz)`; "" and `peak` for `f_peak`."""
    name = label.removesuffix("[Hz]").strip()
    if name.lower() in ("", "f", "freq", "frequency"):  # The usual labels need no pattern to be compiled.
        return FrequencyLabel("Hz" if label.endswith("[Hz]") else "", [])
    label = re.sub(_LATEX, "", re.sub(r"\\mu\b[ {}]*+", "μ", label))
    label = re.sub(_BIN_WIDTH, "[Hz]", label)
    unit = _unit_in(label)
    rest = re.sub(_HERTZ, " ", label.replace(unit, " ") if unit else label)
    unknown = [word for word in labels.words(rest) if word not in _HARMLESS and not labels.is_frequency_word(word)]
    return FrequencyLabel(unit, [word for word in unknown if word != "/"])


def _unit_in(label: str) -> str:
    """Return the label's unit. If any part that stands for one is no sure multiple of Hz, return that part.

    A unit stands in square brackets, after a slash or after `in`. Round brackets hold remarks too, so there and
    elsewhere only a number, an operator or a known unit counts.
    """
    remarks = [part for part in labels.bracketed(label) if not labels.has_frequency_word(part)]
    candidates = [part for part in remarks if re.search(_OTHER_UNIT, part.lower()) or re.search("[1-9]", part)]
    candidates += ["".join(groups) for groups in re.findall(_UNIT_PLACE, label)]
    for candidate in candidates:
        # People write f [1e3 Hz] and f / 100 Hz with either meaning, so a number is never taken for a factor.
        if units.in_hertz(f"in {candidate}") is None and units.in_hertz(candidate) != 1:
            return f"in {candidate.strip()}" if units.in_hertz(candidate) else candidate.strip()
    outside = label
    for candidate in candidates:
        outside = outside.replace(candidate, " ")
    if re.search(_OTHER_UNIT, outside.lower().replace("/", " ")):
        return label
    hertz = re.search(_HERTZ, label)
    return hertz[1] if hertz else next(iter(candidates), "").strip()
