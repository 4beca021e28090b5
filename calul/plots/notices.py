"""What matplotlib complains of while it draws, turned into calul's one-line warnings."""

import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from calul import text

MOST_NAMED_CHARACTERS = 8
_MISSING_IN_TEXT = re.compile(r"Glyph (\d+) .*missing from")
_MISSING_IN_MATHEMATICS = re.compile(r"does not have a glyph for .*\[U\+([0-9a-fA-F]+)\]")
_MISSING_SCRIPT = re.compile(r"does not support \w+ natively")


class _Collector(logging.Handler):
    """Appends each logged warning to a list."""

    def __init__(self, messages: list[str]) -> None:
        super().__init__(logging.WARNING)
        self.messages = messages

    def emit(self, record: logging.LogRecord) -> None:
        self.messages.append(record.getMessage())


@contextmanager
def collected() -> Iterator[list[str]]:
    """Collect matplotlib's messages to the user in a list, in place of printing them.

    It issues some as a `UserWarning` and logs others. Other categories of warning are for programmers, and pass.
    """
    messages: list[str] = []
    collector = _Collector(messages)
    logger = logging.getLogger("matplotlib")
    logger.addHandler(collector)
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            yield messages
    finally:
        logger.removeHandler(collector)
    for warning in caught:
        if issubclass(warning.category, UserWarning):
            messages.append(str(warning.message))
        else:
            warnings.warn_explicit(warning.message, warning.category, warning.filename, warning.lineno)


def _missing_character(message: str) -> str | None:
    """The character that the font lacks, if that is what the message says."""
    for pattern, base in ((_MISSING_IN_TEXT, 10), (_MISSING_IN_MATHEMATICS, 16)):
        match = pattern.search(message)
        if match:
            return chr(int(match[1], base))
    return None


def _font_warning(characters: list[str]) -> str:
    named = [repr(character) for character in characters[:MOST_NAMED_CHARACTERS]]
    if len(characters) > len(named):
        named.append(f"{len(characters) - len(named)} more")
    return (
        f"the font lacks {text.listed(named)}, so the plot shows a placeholder for each. Change the label or name, "
        "or set font.family in your matplotlibrc to a font that has them."
    )


def as_warnings(messages: list[str]) -> list[str]:
    """One warning for all the characters that the font lacks, and one for each other distinct message."""
    characters = []
    others = []
    for message in dict.fromkeys(messages):
        character = _missing_character(message)
        if character:
            characters.append(character)
        elif "constrained_layout not applied" in message:
            others.append("the labels do not fit in the figure. Shorten them, or plot fewer results at once.")
        elif not _MISSING_SCRIPT.search(message):  # That one only repeats a missing character.
            others.append(f"matplotlib says: {' '.join(message.split())}")
    if characters:
        return [_font_warning(list(dict.fromkeys(characters))), *others]
    return others
