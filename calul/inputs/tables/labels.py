"""Which quantity a column's label names. Everything here takes time linear in the text's length."""

import itertools
import re
from functools import lru_cache

_BRACKETED = re.compile(r"\[([^\[\]]*)\]|\(([^()]*)\)")
_TOKEN = re.compile(r"\d+(?:\.\d+)?|[^\W\d_][^\W_]*|[^\w\s{}\\$.'\"-]")
_SUBSCRIPT = re.compile(r"(?<=.)[_ ]\{?(?:[A-Z]\d-?[A-Z]\d|[HLVKG]{2}|O\d[ab]?|0|gw|GW|ref|\\?alpha)\}?(?![^\W_])")
"""Matches a subscript that leaves a label's meaning alone, as in sigma_HL and Omega_0."""
_FREQUENCY_WORD = re.compile(r"f[cfks0]?|f(bin|mid|cent|low|min|max|high|gw|obs)\w*|\w{0,8}fr[eé]q\w*|nu|ν")
_GENERIC = re.compile(r"|[xy]\d?|(?:c|col|column|v|var|f|field|arr)[ _]?\d{1,4}", re.IGNORECASE)
_COLUMN_NOTE = re.compile(
    r"(?:\bcol(?:umn)?\.? ?([1-9])(?: *+[-:=]| ++(?!col))|(?<![\w.])([1-9])[:)]) *+([^\W\d][^\d,;]{0,200})",
    re.IGNORECASE,
)
_OPERATORS = frozenset("/^*×")
_SIGMAS = ("sigma", "sigmas", "sig", "σ", "std", "stddev", "stdev", "stderr", "err", "error")


def spellings(*parts: str) -> frozenset[str]:
    """Return every way to join one word from each part, where `-` stands for none. `a b`, `- c` give a, ac, b, bc."""
    choices = itertools.product(*map(str.split, parts))
    return frozenset("".join(choice).replace("-", "") for choice in choices)


_VOCABULARY = {
    "frequencies": spellings("f freq freqs frequency frequencies nu ν", "- in", "- hz khz mhz ghz μhz uhz nhz"),
    "baselines": spellings("baseline baselines", "- name")
    | spellings("- detector ifo", "pair pairs")
    | spellings("name ifos detectors"),
    "frequency_mask": spellings("f freq freqs frequency", "mask"),
    "sigma": spellings(
        "- 1 one",
        " ".join(_SIGMAS) + " sd standarddeviation standarderror errorbar uncertainty",
        "- f c cf y yf x omega spectrum estimate",
    ),
    "point_estimate": spellings("- re real", "- point pt", "est ests estimate estimates", "- f hat spectrum")
    | spellings("- re real", "c cc y x omega omegagw ω crosscorrelation value", "- f hat spectrum"),
}
_ROLES = {spelling: name for name, usual in _VOCABULARY.items() for spelling in usual}

ROW_NUMBERS = spellings("segment segments seg job jobs index idx i n id row rows unnamed")
TIMES = spellings("t time times timestamp gps gpstime utc mjd date start end epoch s sec second seconds day days hours")
_FLAG_STEMS = ("mask", "flag", "notch", "veto", "valid", "exclu")
_FLAGS = spellings("good bad keep use used usable ok")
_VARIANCES = spellings("var variance variances")
_SQUARES = spellings(" ".join(_SIGMAS), "2 x2 sq square squared")


def tokens(text: str) -> list[str]:
    """Return the text's words, numbers and signs, in the case in which they are written."""
    if not text.isascii():
        import unicodedata

        text = unicodedata.normalize("NFKC", text)
    return _TOKEN.findall(text)


def words(text: str) -> list[str]:
    """Return the text's words, numbers and signs, in lower case."""
    return tokens(text.lower().replace("+/-", " "))


def stem(label: str) -> str:
    """Return the label without what is in brackets."""
    return _BRACKETED.sub("", label)


def letters(label: str) -> str:
    """Return the label as `spellings` would spell it: `Re M [T^2]` gives `rem`."""
    return "".join(filter(str.isalnum, words(stem(label))))


def bracketed(label: str) -> list[str]:
    """Return what the label says in brackets, apart from the argument in `C(f)`."""
    parts = (square or round_ for square, round_ in _BRACKETED.findall(label))
    return [part for part in parts if part.strip() not in ("", "f")]


@lru_cache(maxsize=1024)
def role(label: str) -> str | None:
    """Return calul's name for the array of a search that usually has this label, or None."""
    if _ROLES.get(letters(label)) == "frequencies":
        return "frequencies"
    bare = _SUBSCRIPT.sub("", stem(label))
    name = _ROLES.get(letters(bare))
    if name == "frequencies" or other_error(label) or _OPERATORS.intersection(words(bare)):
        return None  # f_ref is no bin's frequency, and 1/sigma no sigma.
    return name


def is_frequency_word(word: str) -> bool:
    return _FREQUENCY_WORD.fullmatch(word.lower()) is not None


def has_frequency_word(text: str) -> bool:
    return any(map(is_frequency_word, words(text)))


def is_frequency(label: str) -> bool:
    """Whether the label speaks of a frequency or of Hz at all. That is enough where its place says so too."""
    parts = words(label)
    has_hertz = any(re.fullmatch(r"\w?hz|hertz", word) for word in parts)
    return (has_hertz or has_frequency_word(label)) and "ref" not in parts


def is_generic(label: str) -> bool:
    """Whether the label is empty, or one that a program gives to any column, such as `X` or `Var1`."""
    return _GENERIC.fullmatch(label) is not None


def is_flag(label: str) -> bool:
    """Whether the name suggests marks on data to keep or to leave out."""
    lower = label.lower()
    return any(part in lower for part in _FLAG_STEMS) or lower.removeprefix("is").strip("_ ") in _FLAGS


def column_notes(comment: str) -> dict[int, str]:
    """Return what a comment such as `Column 2: sigma` says of each column that it numbers."""
    return {int(spelled or bare): note for spelled, bare, note in _COLUMN_NOTE.findall(comment)}


def other_error(text: str) -> str | None:
    """Return words such as `variance` or `2 sigma`, which speak of an error that is not one standard deviation."""
    text = _SUBSCRIPT.sub("", text).replace("(f)", "").replace("_2", "2")
    padded = ["", "", *words(text), ""]
    for two_before, before, word, after in zip(padded, padded[1:], padded[2:], padded[3:], strict=False):
        is_about_weights = after.startswith(("weight", "combin", "averag", "mean"))  # As in inverse-variance weighted.
        if word in _SQUARES or (word in _VARIANCES and not is_about_weights):
            return word
        if word not in _SIGMAS:
            continue
        factor = two_before if before in ("*", "x", "×", "·") else before
        if factor in ("two", "three", "twice", "/") or (factor[:1].isdigit() and factor != "1"):
            return f"{factor} {word}"
        if after in _OPERATORS or after in ("sq", "square", "squared"):
            return f"{word} {after}"
    return None
