"""Text and numbers as people save and type them."""

import codecs
import re

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SPACES = re.compile("[\u00a0\u2007\u2009\u202f\u3000]")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\x1a]")
_MINUS = str.maketrans(dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\uff0d", "-"))
_NUMBER = re.compile(r"([+-]?(?:\d++[.,]?\d*+|[.,]\d++))(?:(?:[ed]|\s*[x×*]\s*10\^)([+-]?\d+))?", re.ASCII)
"""A mantissa with a decimal point or comma, and perhaps an exponent after e, Fortran's d, or "x 10^"."""
_NOT_FINITE = re.compile(r"([+-]?)\.?(inf|infinity|∞|nan)")
_THOUSANDS = re.compile(r"\D?[1-9]\d{0,2},\d{3}")
QUOTES = "\"'\u201c\u201d\u2018\u2019"


def _wide_encoding(content: bytes) -> str | None:
    """Return the name of the UTF-16 or UTF-32 encoding that the bytes are in, if they are in one."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:200]
    if head.count(0) > len(head) / 3:  # Without a mark, UTF-16 shows by the zero byte in each ASCII character.
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return None


def decode(content: bytes) -> str | None:
    """Return the text with ordinary spaces and line ends, or None if the bytes are not text."""
    encoding = _wide_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        # Names and numbers are ASCII in every legacy code page, so which one it was cannot matter.
        text = content.decode(encoding or "cp1252", errors="replace")
    if not text.isascii() or "\x1a" in text:
        text = _INVISIBLE.sub("", _SPACES.sub(" ", text))
    if re.search("[\x00-\x08\x0e-\x19]", text[:4096]):  # Control characters.
        return None
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def number(text: str) -> float | None:
    """Return the value of a number spelled like `1e-9`, `1D-9`, `−0,5`, `"3"` or `Inf`, or None for other text."""
    text = text.strip().strip(QUOTES).strip().translate(_MINUS).lower()
    if match := _NUMBER.fullmatch(text):
        mantissa, exponent = match.groups()
        return float(f"{mantissa.replace(',', '.')}e{exponent or 0}")
    if match := _NOT_FINITE.fullmatch(text):
        sign, word = match.groups()
        return float(sign + ("nan" if word == "nan" else "inf"))
    return None


def may_be_thousands(text: str) -> bool:
    """Whether the comma in a number could as well group thousands, as in 1,234."""
    return bool(_THOUSANDS.fullmatch(text.strip().strip(QUOTES)))


def listed(words: list[str] | tuple[str, ...], last: str = "and") -> str:
    """Return the words as "a, b and c", with `last` before the last one."""
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, as in "1 bin" or "1,200 bins"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
