"""What a column's label says. Everything here takes time linear in the text's length."""

import itertools
import re
from functools import lru_cache

_BRACKETED = re.compile(r"\[([^\[\]]*)\]|\(([^()]*)\)")
_TOKEN = re.compile(r"\d+(?:\.\d+)?|[^\W\d_][^\W_]*|[^\w\s{}\\$.'\"-]")
_SUBSCRIPT = re.compile(r"(?<=.)[_ ]\{?(?:[A-Z]\d-?[A-Z]\d|[HLVKG]{2}|O\d[ab]?|0|gw|GW|ref|\\?alpha)\}?(?![^\W_])")
"""One that leaves a label's meaning alone, as in sigma_HL and Omega_0."""
_OPERATORS = frozenset("/^*×")
_SIGMAS = ("sigma", "sigmas", "sig", "σ", "std", "stddev", "stdev", "stderr", "err", "error")
FREQUENCY_UNITS = {"hz": 1.0, "khz": 1e3, "mHz": 1e-3, "MHz": 1e6, "ghz": 1e9, "μhz": 1e-6, "uhz": 1e-6, "nhz": 1e-9}
"""In lower case, where the case cannot matter."""


def _spellings(*parts: str) -> set[str]:
    """Every way to take one word from each part; `-` stands for none."""
    return {"".join(choice).replace("-", "") for choice in itertools.product(*map(str.split, parts))}


_VOCABULARY = {
    "frequencies": _spellings("f freq freqs frequency frequencies nu ν", "- in", "- hz khz mhz ghz μhz uhz nhz"),
    "baselines": _spellings("baseline baselines", "- name")
    | _spellings("- detector ifo", "pair pairs")
    | {"name", "ifos", "detectors"},
    "frequency_mask": _spellings("f freq freqs frequency", "mask"),
    "sigma": _spellings(
        "- 1 one",
        " ".join(_SIGMAS) + " sd standarddeviation standarderror errorbar uncertainty",
        "- f c cf y yf x omega spectrum estimate",
    ),
    "point_estimate": _spellings("- re real", "- point pt", "est ests estimate estimates", "- f hat spectrum")
    | _spellings("- re real", "c cc y x omega omegagw ω crosscorrelation value", "- f hat spectrum"),
}
_ROLES = {spelling: name for name, spellings in _VOCABULARY.items() for spelling in spellings}

COUNTERS = _spellings(
    "t time times timestamp gps gpstime utc mjd date start end epoch s sec second seconds day days hours "
    "segment segments seg job jobs index idx i n id row rows unnamed"
)
"""Words for a time or a running number, which is never a frequency."""
NOT_ESTIMATES = _spellings("snr ratio im imag imaginary abs pi sensitivity limit ul psd asd weight weights | /")
_FLAG_STEMS = ("mask", "flag", "notch", "veto", "valid", "exclu")
_FLAGS = _spellings("good bad keep use used ok")
_SQUARES = _spellings(" ".join(_SIGMAS), "2 x2 sq square squared")


def tokens(text: str) -> list[str]:
    """Words, numbers and signs, as written."""
    if not text.isascii():
        import unicodedata

        text = unicodedata.normalize("NFKC", text)
    return _TOKEN.findall(text)


def words(text: str) -> list[str]:
    return tokens(text.lower().replace("+/-", " "))


def stem(label: str) -> str:
    """A label without what is in brackets."""
    return _BRACKETED.sub("", label)


def qualifier(label: str) -> str:
    """What a label says beside its name: all that is in brackets, and a unit as in f_kHz."""
    parts = [square or round_ for square, round_ in _BRACKETED.findall(label)]
    if unit := re.search(r"[kmgnuµμ]hz\W*$", stem(label).strip()[-8:], re.IGNORECASE):
        parts.append(unit[0])
    return " ".join(part for part in parts if part.strip() != "f")


@lru_cache(maxsize=1024)
def role(label: str) -> str | None:
    """calul's name for a column, if the label is one of those usual for it."""
    bare = stem(label)
    if _ROLES.get("".join(filter(str.isalnum, words(bare)))) == "frequencies":
        return "frequencies"
    parts = words(_SUBSCRIPT.sub("", bare))
    found = _ROLES.get("".join(filter(str.isalnum, parts)))
    if found == "frequencies" or other_error(label) or _OPERATORS.intersection(parts):
        return None  # f_ref is no bin's frequency, and 1/sigma no sigma.
    return found


def is_flag(label: str) -> bool:
    """Whether the name suggests marks on data to keep or to leave out."""
    lower = label.lower()
    return any(part in lower for part in _FLAG_STEMS) or lower.removeprefix("is").strip("_ ") in _FLAGS


def other_error(text: str) -> str | None:
    """Words such as `variance` or `2*sigma`, which speak of an error that is not one standard deviation."""
    text = _SUBSCRIPT.sub("", text).replace("(f)", "").replace("_2", "2")
    padded = ["", "", *words(text), ""]
    for earlier, before, word, after in zip(padded, padded[1:], padded[2:], padded[3:], strict=False):
        if word in ("var", "variance", "variances") and not after.startswith(("weight", "combin", "averag", "mean")):
            return word
        if word in _SQUARES:
            return word
        if word in _SIGMAS:
            factor = earlier if before in ("*", "x", "×", "·") else before
            if factor in ("two", "three", "twice", "/") or (factor[:1].isdigit() and factor != "1"):
                return f"{factor} {word}"
            if after in _OPERATORS or after in ("sq", "square", "squared"):
                return f"{word} {after}"
    return None
