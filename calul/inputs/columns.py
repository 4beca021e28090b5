"""What the header of a text table says its columns are."""

import re
from collections.abc import Sequence

from calul.errors import InputError
from calul.text import QUOTES

_BRACKETS = re.compile(r"\[[^\]]*\]|\([^)]*\)")
_ROLES = {
    "frequencies": r"(f|freqs?|frequency|frequencies)(inhz|hz)?",
    "baselines": r"baselines?(name)?|name|(detector|ifo)?pairs?|ifos|detectors",
    "sigma": r"(1|one)?(sigmas?|σ|std|stddev|stdev|sd|stderr|standard(deviation|error)|err|error|errorbar|"
    r"uncertainty)(f|c|cf|y|yf|x|omega|spectrum|estimate)?",
    "point_estimate": r"(re|real)?((point|pt)?est(imate)?s?|c|cc|y|x|omega|omegagw|ω|crosscorrelation|value)"
    r"(f|hat|spectrum)?",
}
_SIGMA = r"(?:sigma|σ|std|err)"
_NOT_SIGMA = re.compile(
    r"(?<!inverse.)(?<![a-z])(?:variances?|var)(?![a-z])"
    rf"|(?<![\w.])(?!1(?![\d.]))(?:\d[\d.]*|two|three|twice) ?[-*x×·_]? ?\\?{_SIGMA}\S*"
    rf"|/ ?{_SIGMA}\S*"
    rf"|{_SIGMA}\w*(?: ?\(\w*\))?(?: ?(?:\^|\*|×|²|/)\S*|[_ ]?(?:squared?|sq)|_?x?2(?![\d.]))",
    re.IGNORECASE,
)
_NOT_ESTIMATE = re.compile(r"snr|ratio|im(ag|\W)|abs|\||/", re.IGNORECASE)
_SCALED = re.compile(r"1[ed][-+−]?\d|10 ?(\^|\*\*|[-−⁻])|%|percent|[kmµμ]hz|rad/s|log|\bln\b|\bdb\b", re.IGNORECASE)


def role(label: str) -> str | None:
    if _NOT_SIGMA.search(label):
        return None
    letters = re.sub(r"[\W_]", "", _BRACKETS.sub("", label).lower())
    return next((name for name, pattern in _ROLES.items() if re.fullmatch(pattern, letters)), None)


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


def refuse_other_words(where: str, line: str) -> None:
    """For a line above unlabelled columns: stop if it hints at another order or meaning than the usual."""
    _refuse_other_errors(where, line)
    roles = [name for name in map(role, re.split(r"[\s,;|]+", line.strip("#% "))) if name]
    usual = ("frequencies", "baselines", "point_estimate", "sigma")
    if len(roles) == len(set(roles)) == 3 and roles != sorted(roles, key=usual.index):
        raise InputError(f"{where}: seems to name the columns in an unusual order. Head them with one word each.")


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
    if not ({"point_estimate", "sigma"} < columns.keys()):
        raise InputError(
            f"{where}: cannot tell what the columns {', '.join(header)} are. "
            "Head them `frequency` (or `baseline`), `point_estimate` and `sigma`."
        )
    for name, index in columns.items():
        if name != "baselines" and _SCALED.search(header[index]):
            raise InputError(
                f"{where}: the column {header[index]} is scaled. Give plain values (frequencies in Hz), "
                "and drop the unit from the header."
            )
    return columns
