"""What the header of a text table says its columns are."""

import re
from collections.abc import Sequence

from calul.errors import InputError
from calul.text import QUOTES

_BRACKETS = re.compile(r"\[[^\]]*\]|\([^)]*\)")
_ROLES = {
    "frequencies": r"(f|freqs?|frequency|frequencies)(inhz|hz)?",
    "baselines": r"baselines?(name)?|name|(detector|ifo)?pairs?|ifos|detectors",
    "frequency_mask": r"(f|freqs?|frequency)mask",
    "sigma": r"(1|one)?(sigmas?|sig|σ|std|stddev|stdev|sd|stderr|standard(deviation|error)|err|error|errorbar|"
    r"uncertainty)(f|c|cf|y|yf|x|omega|spectrum|estimate)?",
    "point_estimate": r"(re|real)?((point|pt)?est(imate)?s?|c|cc|y|x|omega|omegagw|ω|crosscorrelation|value)"
    r"(f|hat|spectrum)?",
}
_TAGS = re.compile(r"(?<=.)[_ ]\{?(?:[A-Z]\d-?[A-Z]\d|[HLVKG]{2}|O\d[ab]?|0|gw|GW|ref|\\?alpha)\}?(?![^\W_])")
"""Subscripts that leave a label's meaning alone, as in sigma_HL and Omega_0."""
_SIGMA = r"(?:sigma|σ|std|err)"
_NOT_SIGMA = re.compile(
    r"(?<![a-z])(?:variances?|var)(?![a-z]|.(?:weight|combin|averag|mean))"
    rf"|(?<![\w.])(?!1(?![\d.]))(?:\d[\d.]*|two|three|twice) ?[-*x×·_]? ?\\?{_SIGMA}\S*"
    rf"|/ ?{_SIGMA}\S*"
    rf"|(?:{_SIGMA}|sig(?![a-z]))[\w{{}}]*(?: ?\(\w*\))?(?: ?(?:\^|\*|×|²|/)\S*|[_ ]?(?:squared?|sq)|_?x?2(?![\d.]))",
    re.IGNORECASE,
)
_NOT_ESTIMATE = re.compile(r"snr|ratio|im(ag|\W)|abs|\||/", re.IGNORECASE)
_SCALED = re.compile(r"1[ed][-+−]?\d|10 ?(\^|\*\*|[-−⁻])|%|percent|[kmµμ]hz|rad/s|log|\bln\b|\bdb\b", re.IGNORECASE)
_SCALED_IN_PROSE = re.compile(
    r"(?:[\[(] ?|\bin )[kmµμ]hz|(?:units? of |\[[x×]? ?)(?:1[ed][-+−]?\d|10 ?[-−^*⁻⁰¹²³⁴-⁹])\S*", re.IGNORECASE
)
_HARMLESS_NUMBERS = re.compile(
    r"[a-z]\d|[a-z] ?(?:\^|\*\*)\S+|1 ?/|\b1[- ]?(?:sigma|σ|s\.?d)|[\d.]+ ?hz|(?:alpha|α|fref|h0?) ?= ?[-\d./]+",
    re.IGNORECASE,
)
_QUALIFIER = re.compile(r"[\d⁰¹²³⁴-⁹]|square|relative|fraction|inverse|twice|double|two|three|width", re.IGNORECASE)
_FLAG = re.compile(r"mask|flag|notch|veto|valid|exclu|^(?:good|bad|keep|used?)$", re.IGNORECASE)
_NUMBERED = re.compile(r"(?:col(?:umn)?\.? ?([1-3])\b|(?<![\w.])([1-3])[:)]) *[-:=]? *([^\d,;]*)", re.IGNORECASE)
_USUAL = {"frequencies": 1, "baselines": 1, "point_estimate": 2, "sigma": 3}


def role(label: str) -> str | None:
    if _NOT_SIGMA.search(label):
        return None
    label = _BRACKETS.sub("", label)
    for name, pattern in _ROLES.items():
        bare = label if name == "frequencies" else _TAGS.sub("", label)  # f_ref is no bin's frequency.
        if re.fullmatch(pattern, re.sub(r"[\W_]", "", bare.lower())):
            return name
    return None


def labels(line: str) -> list[list[str]]:
    """The ways a header line could be cut into labels."""
    line = re.sub(r"^[#%\s]*(columns?\s*(are)?\s*[:=]?)?", "", line.strip(), flags=re.IGNORECASE)
    line = re.sub(r"\s#.*", "", line)
    separators = (";", r"\|", r",(?![^(\[]*[)\]])", r"\t", r"\s{2,}", r"\s+(?![\s(\[])(?![^(\[]*[)\]])")
    cuts = [[label.strip().strip(QUOTES) for label in re.split(separator, line)] for separator in separators]
    return cuts + [[label for label in cut if label] for cut in cuts]


def count_roles(cut: Sequence[str]) -> int:
    return len({role(label) for label in cut} - {None})


def _refuse_other_errors(where: str, line: str) -> None:
    """Stop at words such as `variance` or `2*sigma`."""
    if match := _NOT_SIGMA.search(line):
        raise InputError(
            f"{where}: the header speaks of {match[0].strip(QUOTES + ',;')}, which is not sigma. Convert that column "
            "to one standard deviation, and head the columns `frequency` (or `baseline`), `point_estimate`, `sigma`."
        )


def _usual_places(line: str) -> list[int]:
    """For each word that names a column, that column's usual place."""
    return [_USUAL[name] for name in map(role, re.split(r"[\s,;|]+", line.strip("#% "))) if name in _USUAL]


def refuse_remarks(where: str, line: str, width: int) -> None:
    """For a title or comment above the data: stop if it says that the columns are not what they seem."""
    if match := _SCALED_IN_PROSE.search(line):
        raise InputError(
            f"{where}: {match[0].lstrip('[( ').rstrip(']')} suggests that a column is scaled. Give plain values "
            "(frequencies in Hz), or delete this remark if they are."
        )
    if width == 3 and re.search(r"\bcol(umn)?s?\b", line, re.IGNORECASE):
        _refuse_other_errors(where, line)


def refuse_other_words(where: str, line: str) -> None:
    """For a line above unlabelled columns: stop if it hints at another order or meaning than the usual."""
    _refuse_other_errors(where, line)
    places = _usual_places(line)
    unusual = len(places) == len(set(places)) == 3 and places != sorted(places)
    for first, second, words in _NUMBERED.findall(line):
        meant = _usual_places(words)
        unusual |= bool(meant) and int(first or second) not in meant
    if unusual:
        raise InputError(f"{where}: seems to name the columns in an unusual order. Head them with one word each.")


def _refuse_qualified(where: str, label: str) -> None:
    brackets = _HARMLESS_NUMBERS.sub("", " ".join(_BRACKETS.findall(label)))
    if _SCALED.search(label) or _QUALIFIER.search(brackets):
        raise InputError(
            f"{where}: the column {label} is scaled or qualified. Give plain values (frequencies in Hz, one "
            "standard deviation), and drop the qualifier from the header."
        )


def assign(where: str, header: Sequence[str], first: str) -> dict[str, int]:
    """Each role's column. `first` is the role that the data suggest beside the estimate and sigma."""
    columns: dict[str, int] = {}
    for index, label in enumerate(header):
        if name := role(label):
            if name in columns:
                raise InputError(f"{where}: both {header[columns[name]]} and {label} could be {name}. Rename one.")
            columns[name] = index
    if "sigma" not in columns:
        _refuse_other_errors(where, "  ".join(header))
    if "baselines" not in columns and "frequencies" not in columns and 0 not in columns.values():
        columns[first] = 0
    spare = [index for index in range(len(header)) if index not in columns.values()]
    if "sigma" in columns and len(header) == 3 and len(spare) == 1 and not _NOT_ESTIMATE.search(header[spare[0]]):
        columns.setdefault("point_estimate", spare[0])
    if not ({"point_estimate", "sigma"} <= columns.keys() and columns.keys() & {"frequencies", "baselines"}):
        raise InputError(
            f"{where}: cannot tell what the columns {', '.join(header)} are. "
            "Head them `frequency` (or `baseline`), `point_estimate` and `sigma`."
        )
    for index, label in enumerate(header):
        if index in columns.values() and index != columns.get("baselines"):
            _refuse_qualified(where, label)
        elif _FLAG.search(label):
            raise InputError(
                f"{where}: the column {label} may mark rows to leave out. Remove it and those rows; or, in a spectrum, "
                "head it frequency_mask, with 1 for each bin to keep."
            )
    if "frequency_mask" in columns and "frequencies" not in columns:
        raise InputError(f"{where}: has a frequency_mask but no frequencies. Remove the column.")
    return columns
