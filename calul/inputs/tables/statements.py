"""What a file says of a quantity in words that would change the meaning of its numbers.

calul does not act on such words, since they can be meant in several ways. It names them in a message, with the line
of the config that settles them. Each search here takes time linear in the text's length.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from calul.errors import InputError
from calul.inputs.formats.contents import Attributes, Table, strings_in
from calul.inputs.tables import labels, units

Search = Callable[[str], str | None]
"""Returns the words in a text that make a statement, or None."""

DESCRIPTIVE_NAMES = frozenset(
    ("description", "comment", "comments", "long_name", "title", "label", "note", "notes", "quantity", "header")
)
"""Attributes and arrays of these names are comments."""


class Text(NamedTuple):
    """Some words in a file, or its name."""

    where: str
    """The file, and the line if there is one, with which a message begins."""
    subject: str
    """What a message calls it, such as "a comment" or "the column h_c"."""
    words: str
    is_label: bool = False
    """Whether it heads the quantity's column, and so is surely about it."""


@dataclass(frozen=True)
class Concern:
    """One thing that a file may say of a quantity, and that the config has not settled."""

    search: Search
    consequence: str
    """Follows "a comment speaks of kHz, " in a message. LINE stands for the config's line, with `option` in it."""
    option: str
    stops: bool = False
    """Whether it stops the run, or only warns."""
    only_in_labels: bool = False
    only_in_comments: bool = False


def searching(pattern: str) -> Search:
    """Return a search that ignores case, and gives the pattern's first group that matched or else the whole match."""

    def search(words: str) -> str | None:
        match = re.search(pattern, words, re.IGNORECASE)
        return None if match is None else next(filter(None, match.groups()), match[0])

    return search


def judge(texts: Iterable[Text], concerns: Sequence[Concern], line: str) -> list[str]:
    """Stop at the first text that raises a concern which `stops`. Return a warning for each other option to write.

    `line` is the config's line for the file, with OPTION where an option would stand.
    """
    warnings: dict[str, str] = {}
    for text in texts:
        for concern in concerns:
            is_exempt = concern.only_in_comments if text.is_label else concern.only_in_labels
            words = None if is_exempt else concern.search(text.words)
            if not words:
                continue
            consequence = concern.consequence.replace("LINE", line.replace("OPTION", concern.option))
            message = f"{text.subject} speaks of {words.strip()[:60]}, {consequence}"
            if concern.stops:
                raise InputError(f"{text.where}: {message}.")
            warnings.setdefault(concern.option, message)
    return list(warnings.values())


def comments_of(origin: str, table: Table) -> list[Text]:
    """Return a table's titles and comments, and the attributes that describe it or its columns."""
    numbered = [Text(f"{origin}:{number}", "a comment", line) for number, line in table.comments.items() if line]
    holders = [table.attributes, *(column.values.attributes for column in table.columns)]
    return numbered + descriptions_in(origin, holders)


def descriptions_in(origin: str, holders: Iterable[Attributes]) -> list[Text]:
    """Return the attributes that are comments."""
    texts = []
    for attributes in holders:
        for name in attributes:
            if name.lower() in DESCRIPTIVE_NAMES:
                texts += [Text(origin, f"its {name}", words) for words in strings_in(attributes[name]) or ()]
    return list(dict.fromkeys(texts))


POWER_OF_TEN = r"(?:1(?:\.0)?[ed][-+−]?\d++|10 ?(?:\^|\*\*|[-−⁻⁰¹²³⁴-⁹])[^\s\])]{0,20})"
_NO_VALUE_FOLLOWS = r"(?![\])]? *+[=:] *+[-+\d])"
"""`f_peak [mHz] = 3` gives a parameter, and no column's unit."""
_BEFORE_UNIT = r"(?:[\[(] ?|\bin |\bunits?(?: of|\s?[=:]) ?|\b(?:f|k|freq|frequency) ?[/_] ?)"

factor_in_comment = searching(
    rf"(units? of {POWER_OF_TEN})|(?:^|[^\w.])((?:units?|scale|factor|scale.factor) ?[=:] ?{POWER_OF_TEN})"
    rf"|((?:multiplied|divided|scaled) by (?:a factor (?:of )?)?(?:{POWER_OF_TEN}|\d++))"
    rf"|(?:\[[x×*]? ?|\([x×*] ?)({POWER_OF_TEN})(?=[\])]| [a-z])"
    rf"|((?:omega|ω|sigma)\w{{0,4}} ?(?:[x×*/]|times) ?{POWER_OF_TEN})"
)
multiple_of_hertz = searching(rf"{_BEFORE_UNIT}([kmgnuµμ]hz)\b{_NO_VALUE_FOLLOWS}")
other_axis = searching(
    rf"{_BEFORE_UNIT}(rad ?/ ?s|[1h] ?/ ?(?:mpc|yr|year)|(?:mpc|yr)\^?[({{]?[-−⁻][1¹]){_NO_VALUE_FOLLOWS}"
    r"|\b(wave ?numbers?|angular freq\w*)\b(?! *+[=:] *+\d)"
)
h_squared = searching(
    r"(?:(?<![a-z])|(?<=omega)|(?<=gw)|(?<=om))(h(?:_?\{?(?:0|100)\}?)?(?:(?:\^|\*\*)\{?2|2|²|[_ ]?sq(?:uared)?))(?!\d)"
)


def without_h_squared(words: str) -> str:
    return words.replace(h_squared(words) or "", "")


def scale_concerns(key: str, *, stops: bool, in_labels: bool = True) -> list[Concern]:
    """Return the concern for a comment that gives a factor, which `scale` settles under `key`."""
    consequence = "which suggests that a column is scaled. State the factors that give plain values, 1 if none: LINE"
    return [Concern(factor_in_comment, consequence, f"scale: {{{key}: ...}}", stops, only_in_comments=not in_labels)]


def frequency_concerns(unit: str) -> list[Concern]:
    """Return the concerns for the comments on frequencies that are read in `unit`, or in Hz if that is empty."""

    def other_multiple(comment: str) -> str | None:
        multiple = multiple_of_hertz(comment)
        return None if multiple and units.in_hertz(multiple) == units.in_hertz(unit) else multiple

    def other_multiple_of_frequencies(comment: str) -> str | None:
        is_about_them = labels.has_frequency_word(comment) or "unit" in comment.lower() or len(comment.split()) < 4
        return other_multiple(comment) if is_about_them else None

    consequence = (
        f"but the frequencies would be read in {unit or 'Hz'}. If that column is scaled or in another unit, state the "
        "factor that gives Hz; if not, state 1: LINE"
    )
    option = "scale: {frequency: ...}"
    concerns = [Concern(other_multiple_of_frequencies, consequence, option, stops=True)]
    if not unit:
        consequence = consequence.replace("would be", "were")
        concerns += [Concern(search, consequence, option) for search in (other_multiple, other_axis)]
    return concerns


def unit_of_no_array(holders: Iterable[Attributes], remedy: str) -> list[str]:
    """Return a warning if a group or a table states a factor or a unit, which may or may not be that of its arrays."""
    for attributes in holders:
        for name in attributes:
            if not ({"unit", "units"} & set(labels.words(name)) or name in ("scale_factor", "add_offset")):
                continue
            unit = units.as_text(attributes[name])
            is_factor = units.as_number(unit) not in (None, 0, 1)
            if is_factor or units.is_scaled(unit) or units.in_hertz(unit) not in (None, 1):
                return [
                    f"its {name} is {unit[:40]}, which belongs to no one array and was not applied. Give the "
                    f"factors as {remedy}, 1 if none"
                ]
    return []
