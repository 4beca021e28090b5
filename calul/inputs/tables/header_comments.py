"""What the titles and comments above a table say of its columns. Each check takes time linear in a line's length."""

import re
from collections.abc import Collection

from calul.errors import InputError
from calul.inputs.formats.contents import Table
from calul.inputs.tables import labels

USUAL_PLACES = {"frequencies": 1, "baselines": 1, "point_estimate": 2, "sigma": 3}
_SCALED = re.compile(
    r"(?:[\[(] ?|\bin )[kmµμ]hz|(?:units? of |\[[x×]? ?)(?:1[ed][-+−]?\d|10 ?[-−^*⁻⁰¹²³⁴-⁹])\S{0,20}", re.IGNORECASE
)
_NUMBERED = re.compile(
    r"(?:col(?:umn)?\.? ?([1-3])\b|(?<![\w.])([1-3])[:)]) *+[-:=]? *+([^\d,;]{0,200})", re.IGNORECASE
)


def not_sigma(where: str, words: str) -> InputError:
    return InputError(
        f"{where}: the header speaks of {words}, which is not sigma. Say what the columns are, as in {{file: ..., "
        "columns: {frequency: 1, point_estimate: 2, sigma: 3}, scale: {sigma: 0.5}} for two sigma; for a variance, "
        "write variance: 3 and no scale."
    )


def _usual_places(line: str) -> list[int]:
    """For each word that names a column, that column's usual place."""
    words = (word for word in re.split(r"[\s,;|]+", line.strip("#% ")) if len(word) < 100)
    return [USUAL_PLACES[name] for name in map(labels.role, words) if name in USUAL_PLACES]


def _is_unusual(line: str) -> bool:
    places = _usual_places(line)
    if len(places) == len(set(places)) == 3 and places != sorted(places):
        return True
    meanings = ((int(first or second), _usual_places(words)) for first, second, words in _NUMBERED.findall(line))
    return any(meant and number not in meant for number, meant in meanings)


def check(name: str, table: Table, stated: Collection[str], scaled: Collection[str]) -> None:
    """Stop at a remark that the columns are not what they seem, unless the config has `stated` or `scaled` them."""
    for number, line in table.remarks.items():
        where = f"{name}:{number}"
        if match := _SCALED.search(line):
            key = "frequency" if match[0].lower().endswith("hz") else "sigma"
            if key not in scaled:
                raise InputError(
                    f"{where}: {match[0].lstrip('[( ').rstrip(']')} suggests that a column is scaled. State the "
                    f"factors that give plain values, 1 if none: {{file: ..., scale: {{{key}: ...}}}}."
                )
        if "sigma" in stated:
            continue
        is_about_columns = len(table.columns) == 3 and re.search(r"\bcol(umn)?s?\b", line, re.IGNORECASE)
        if (is_about_columns or not table.has_header) and "sigma" not in scaled and (words := labels.other_error(line)):
            raise not_sigma(where, words)
        if not table.has_header and _is_unusual(line):
            raise InputError(
                f"{where}: seems to name the columns in an unusual order. Head them with one word each, or state "
                "them: {file: ..., columns: {frequency: ..., point_estimate: ..., sigma: ...}}."
            )
