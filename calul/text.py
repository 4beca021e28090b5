"""Text and numbers as people save and type them."""

import codecs
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SPACES = re.compile("[\u00a0\u2007\u2009\u202f\u3000]")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\x1a]")
_MINUS = str.maketrans(dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\uff0d", "-"))
_NUMBER = re.compile(r"([+-]?(?:\d++[.,]?\d*+|[.,]\d++))(?:(?:[ed]|\s*[x×*]\s*10\^)([+-]?\d+))?", re.ASCII)
_NOT_FINITE = re.compile(r"([+-]?)\.?(inf|infinity|∞|nan)")
_THOUSANDS = re.compile(r"\D?[1-9]\d{0,2},\d{3}")
QUOTES = "\"'\u201c\u201d\u2018\u2019"


def decode(content: bytes) -> str | None:
    """The text with plain spaces and line ends, or None if the bytes are not text."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    head = content[:200]
    if encoding is None and head.count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        # Names and numbers are ASCII in every legacy code page, so which one it was cannot matter.
        text = content.decode(encoding or "cp1252", errors="replace")
    if not text.isascii() or "\x1a" in text:
        text = _INVISIBLE.sub("", _SPACES.sub(" ", text))
    if re.search("[\x00-\x08\x0e-\x19]", text[:4096]):
        return None
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def number(text: str) -> float | None:
    """The value of `1e-9`, `1D-9`, `−0,5`, `"3"` or `Inf`; None for anything else."""
    text = text.strip().strip(QUOTES).strip().translate(_MINUS).lower()
    if match := _NUMBER.fullmatch(text):
        return float(f"{match[1].replace(',', '.')}e{match[2] or 0}")
    if match := _NOT_FINITE.fullmatch(text):
        return float(match[1] + ("nan" if match[2] == "nan" else "inf"))
    return None


def may_be_thousands(text: str) -> bool:
    """Whether the comma in a number could as well group thousands, as in 1,234."""
    return bool(_THOUSANDS.fullmatch(text.strip().strip(QUOTES)))


def listed(words: list[str] | tuple[str, ...], last: str = "and") -> str:
    """`a, b and c`."""
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def counted(count: int, noun: str) -> str:
    """`1 bin`, `1,200 bins`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
