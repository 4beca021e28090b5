"""Typed values from the tree, with errors that give the file, the line and the key."""

import difflib
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path

from calul import text
from calul.config.tree import Node
from calul.errors import InputError
from calul.files.reading import File

FLAGS = ("true", "false", "yes", "no", "on", "off")


def nearest(word: str, options: Sequence[str]) -> str:
    """Return the option that is spelled most like `word`."""
    return difflib.get_close_matches(word.lower(), options, n=1, cutoff=0)[0]


@dataclass(frozen=True)
class Value:
    """A node under its dotted key, such as prior.max. It is false where the key is absent or null.

    `value["max"]` is a child, which exists even if the key does not. Methods such as `number` and `path` return
    the typed value, or raise an `InputError` that says where it stands and what to write.
    """

    node: Node
    key: str = ""

    def __bool__(self) -> bool:
        return self.node.value is not None

    def error(self, message: str) -> InputError:
        """Return an error to raise. `message` follows the key, as in "prior.max is missing"."""
        return InputError(f"{self.node.where}: {self.key or 'the config'} {message}")

    def _child(self, name: str, node: Node) -> "Value":
        return Value(node, f"{self.key}.{name}" if self.key else name)

    def __getitem__(self, name: str) -> "Value":
        absent = replace(self.node, value=None)
        return self._child(name, self._children().get(name, absent))

    @property
    def is_mapping(self) -> bool:
        return isinstance(self.node.value, dict)

    @property
    def is_list(self) -> bool:
        return isinstance(self.node.value, list)

    @property
    def is_number(self) -> bool:
        return isinstance(self.node.value, str) and text.number(self.node.value) is not None

    def _children(self) -> dict[str, Node]:
        if not isinstance(self.node.value, dict | None):
            raise self.error("must be a mapping. Write `key: value` lines, with a space after each colon.")
        return self.node.value or {}

    def items(self) -> list[tuple[str, "Value"]]:
        """Return the name and the value of each key of a mapping, in the config's order."""
        return [(name, self._child(name, node)) for name, node in self._children().items()]

    def elements(self) -> list["Value"]:
        """Return the items of a list. Anything else counts as a list of one."""
        return [Value(node, self.key) for node in self.node.value] if isinstance(self.node.value, list) else [self]

    def allow(self, *names: str) -> None:
        """Refuse any key of this mapping but `names`, as unknown."""
        for name, child in self.items():
            if name not in names:
                raise InputError(
                    f"{child.node.where}: unknown key {child.key}. The nearest valid key is "
                    f"{nearest(name, names)} (valid here: {', '.join(names)})."
                )

    def only(self, context: str, *names: str) -> None:
        """Refuse any key but `names`, as one that is valid but has no effect on `context`."""
        for name, child in self.items():
            if child and name not in names:
                raise child.error(f"does not apply to {context}. Remove it, or change {self.key}.type.")

    def text(self, kind: str) -> str:
        """Return the text as written. `kind` says in a message what is expected, such as "a file name"."""
        if self.node.value is None:
            raise self.error(f"is missing. Give {kind}.")
        if not isinstance(self.node.value, str):
            raise self.error(f"must be {kind}, not a {'mapping' if self.is_mapping else 'list'}.")
        return self.node.value.strip()

    def choice(self, options: Sequence[str], default: str | None = None) -> str:
        """Return the option that is meant, in any letter case and with any punctuation, or `default` if absent."""
        if not self and default:
            return default
        written = self.text(f"one of {text.listed(tuple(options), 'or')}")
        letters = re.sub(r"[\W_]", "", written.lower())
        for option in options:
            if option.replace("-", "") == letters:
                return option
        raise self.error(
            f"cannot be {written!r}. The nearest choice is {nearest(written, options)} (of {', '.join(options)})."
        )

    def flag(self) -> bool:
        return self.choice(FLAGS) in ("true", "yes", "on")

    def _number(self, written: str) -> float:
        value = text.number(written)
        if value is None or not math.isfinite(value):
            raise self.error(f"must be a finite number, not {self.text('a number')!r}. Write one such as 0.05 or 1e-9.")
        if text.may_be_thousands(written):
            raise self.error(f"is {written}, where the comma could mark decimals or thousands. Use a decimal point.")
        return value + 0.0  # It turns -0.0 into 0.0.

    def number(self) -> float:
        """Return a finite number. It may be written as a fraction, such as 2/3."""
        numerator, slash, denominator = self.text("a number").partition("/")
        divisor = self._number(denominator) if slash else 1.0
        quotient = self._number(numerator) / divisor if divisor else math.inf
        if not math.isfinite(quotient):
            raise self.error("divides by zero. Correct the fraction.")
        return quotient

    def positive(self) -> float:
        value = self.number()
        if value <= 0:
            raise self.error(f"is {value:g}. Give a number above 0.")
        return value

    def share(self) -> float:
        """Return a number, which may be written as a percentage. 6.37% is exactly 0.0637."""
        written = self.text("a number or a percentage")
        if not written.endswith("%"):
            return self.number()
        percentage = self._number(written.removesuffix("%"))
        return float(Decimal(repr(percentage)) / 100)

    def path(self) -> Path:
        """Return a path, taking a relative one from the config's directory."""
        written = self.text("a file name")
        if not written or "\0" in written:
            raise self.error("is not a file name. Give one.")
        try:
            return self.node.base / Path(written).expanduser()
        except RuntimeError:  # It begins with ~, but names no user.
            return self.node.base / written

    def file(self) -> File:
        """Return the file at `path`, or standard input for `-`."""
        written = self.text("a file name")
        return File.from_argument("-") if written == "-" else replace(File.at(self.path()), written=written)


def hubble(value: Value) -> float | None:
    """Return `signal.h0`, the Hubble constant in 100 km/s/Mpc, or None if it is not given."""
    if not value:
        return None
    h0 = value.number()
    if not 0.1 <= h0 <= 2:
        raise value.error(f"is {h0:g}. Give the Hubble constant in 100 km/s/Mpc, such as 0.679.")
    return h0


def frequency_band(value: Value) -> tuple[float, float] | None:
    """Return the lowest and the highest frequency to use, in Hz, or None if the config sets no band."""
    if not value:
        return None
    edges = [edge.number() for edge in value.elements()] if value.is_list else []
    if len(edges) != 2 or not 0 <= edges[0] <= edges[1]:
        raise value.error("must be [low, high] in Hz, the lower first, such as [20, 1726].")
    return edges[0], edges[1]
