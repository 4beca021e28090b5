"""Arithmetic in f and named parameters. It is parsed here into NumPy operations, and never run as Python."""

import difflib
import math
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np

from calul.core.arrays import Array
from calul.core.spectra.shapes import Values, Watcher

LONGEST = 2000
DEEPEST = 40
LARGEST_POWER = 1000.0
WHOLE_POWERS = range(2, 9)
FUNCTIONS: dict[str, np.ufunc] = {
    "exp": np.exp,
    "log": np.log,
    "ln": np.log,
    "log10": np.log10,
    "log2": np.log2,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "arctan": np.arctan,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "abs": np.absolute,
    "min": np.minimum,
    "max": np.maximum,
}
RESERVED = ("f", "pi", *FUNCTIONS)
_OPERATORS: dict[str, np.ufunc] = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}
_TOKEN = re.compile(r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)|(?P<name>[^\W\d]\w*)|\*\*|\S")
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u00d7\u00b7", "--**")

Step = float | str | np.ufunc
"""In postfix order: a number, a name, or an operation on the results before it."""


class FormulaError(ValueError):
    """Its text continues a sentence that begins with the formula's key."""


class _Operation(NamedTuple):
    step: Step
    arguments: tuple[int, ...]
    """The places of earlier operations."""


@dataclass(frozen=True)
class Formula:
    steps: tuple[Step, ...]
    is_opaque = False

    @property
    def names(self) -> set[str]:
        return {step for step in self.steps if isinstance(step, str)}

    @cached_property
    def _operations(self) -> list[_Operation]:
        """In the order of evaluation. An expression that occurs twice, such as ln(f/fpeak), is listed once."""
        places: dict[_Operation, int] = {}
        stack: list[int] = []
        for step in self.steps:
            count = step.nin if isinstance(step, np.ufunc) else 0
            arguments = [stack.pop() for _ in range(count)]
            operation = _Operation(step, tuple(reversed(arguments)))
            stack.append(places.setdefault(operation, len(places)))
        return list(places)

    def __call__(self, f: Array, values: Values, watch: Watcher | None = None) -> Array:
        """The formula's value, as `Shape` describes it."""
        names = {**values, "f": f}
        last_use = {index: place for place, operation in enumerate(self._operations) for index in operation.arguments}
        results: dict[int, Any] = {}
        for place, (step, indices) in enumerate(self._operations):
            if not isinstance(step, np.ufunc):
                results[place] = step if isinstance(step, float) else names[step]
                continue
            arguments = [results[index] for index in indices]
            if watch:
                for critical in _critical(step, arguments):
                    watch(critical)
            results[place] = _power(*arguments) if step is np.power else step(*arguments)
            for index in set(indices):
                if last_use[index] == place:
                    del results[index]
        return np.asarray(results[len(self._operations) - 1])


def _power(base: Any, exponent: Any) -> Any:
    """The base to that power. Small whole powers are products, which take a tenth of the time."""
    if isinstance(exponent, float) and exponent in WHOLE_POWERS:
        return reduce(np.multiply, [base] * int(exponent))
    return np.power(base, exponent)


def _critical(operation: np.ufunc, arguments: list[Any]) -> list[Any]:
    """What must stay clear of zero for the operation to be smooth on the scale of its arguments."""
    if operation in (np.add, np.subtract, np.negative):
        return []
    if operation is np.multiply:  # It may be a square, whose zero shows only in its factors' signs.
        return [np.sign(argument) for argument in arguments if np.ndim(argument)]
    if operation in (np.minimum, np.maximum):
        return [arguments[0] - arguments[1]]
    return arguments[1:] if operation is np.divide else arguments


class _Parser:
    def __init__(self, text: str, parameters: Collection[str]) -> None:
        self.text, self.parameters = text, parameters
        self.tokens = list(_TOKEN.finditer(text.translate(_TYPOGRAPHY)))
        self.at = self.depth = 0
        self.steps: list[Step] = []

    @property
    def next(self) -> str:
        return self.tokens[self.at][0] if self.at < len(self.tokens) else ""

    def error(self, at: int, cause: str, remedy: str) -> FormulaError:
        if at >= len(self.tokens):
            return FormulaError(f"{cause} at its end. {remedy}.")
        start = self.tokens[at].start()
        return FormulaError(f"{cause} at character {start + 1} ({self.text[start : start + 20]!r}). {remedy}.")

    def unexpected(self) -> FormulaError:
        if self.next in (")", ",", "*", "/", "^", "**", "") or self.next[0].isalnum() or self.next == "(":
            return self.error(self.at, "is incomplete", "Check the brackets, and write each product with *")
        return self.error(
            self.at, f"has {self.next!r}", "Use only numbers, names, + - * / ^, round brackets and functions"
        )

    def take(self, *wanted: str) -> str:
        token = self.next if self.next in wanted else ""
        self.at += bool(token)
        return token

    def apply(self, operation: np.ufunc, at: int) -> None:
        """Operations on plain numbers are done now, so that an overflow has a place."""
        arguments = self.steps[-operation.nin :]
        if not all(isinstance(argument, float) for argument in arguments):
            self.steps.append(operation)
            return
        with np.errstate(all="ignore"):
            value = float(operation(*np.array(arguments)))
        if not math.isfinite(value):
            raise self.error(at, "is not a finite number", "Correct it")
        self.steps[-operation.nin :] = [value]

    def chain(self, operand: Callable[[], None], *operators: str) -> None:
        operand()
        while operator := self.take(*operators):
            at = self.at - 1
            operand()
            self.apply(_OPERATORS[operator], at)

    def sum(self) -> None:
        self.chain(lambda: self.chain(self.signed, "*", "/"), "+", "-")

    def signed(self) -> None:
        """-f^2 is -(f^2), and 2^3^2 is 2^(3^2)."""
        self.depth += 1
        if self.depth > DEEPEST:
            raise self.error(self.at, f"is nested over {DEEPEST} deep", "Simplify it, or tabulate it as a template")
        if sign := self.take("+", "-"):
            self.signed()
            if sign == "-":
                self.apply(np.negative, self.at)
        else:
            self.atom()
            if self.take("^", "**"):
                self.exponent()
        self.depth -= 1

    def exponent(self) -> None:
        at = self.at - 1
        self.signed()
        if isinstance(power := self.steps[-1], float) and abs(power) > LARGEST_POWER:
            raise self.error(at, f"has the power {power:g}", f"Keep powers within ±{LARGEST_POWER:g}")
        self.apply(np.power, at)

    def close(self) -> None:
        if not self.take(")"):
            raise self.unexpected()

    def atom(self) -> None:
        at, token = self.at, self.next
        if self.take("("):
            self.sum()
            self.close()
            return
        if not token or not self.tokens[at].lastgroup:
            raise self.unexpected()
        self.at += 1
        if self.tokens[at].lastgroup == "number":
            self.steps.append(float(token))
            self.apply(np.positive, at)
        elif token in ("f", "pi", *self.parameters):
            self.steps.append(math.pi if token == "pi" else token)
        elif token in FUNCTIONS and self.take("("):
            self.call(FUNCTIONS[token], at)
        else:
            raise self.unknown(token, at)

    def call(self, function: np.ufunc, at: int) -> None:
        self.sum()
        if (self.next == ",") != (function.nin == 2):
            raise self.error(at, "gives a function the wrong arguments", "Give min and max two or more, the others one")
        if function.nin == 1:
            self.apply(function, at)
        while self.take(","):
            self.sum()
            self.apply(function, at)
        self.close()

    def unknown(self, name: str, at: int) -> FormulaError:
        if name in FUNCTIONS:
            return self.error(at, f"has {name} without an argument", f"Write {name}(...)")
        if self.next in ("(", "."):
            return self.error(at, f"has the unknown function {name}", f"Use {', '.join(FUNCTIONS)}")
        near = difflib.get_close_matches(name, ["f", "pi", *self.parameters], n=1)
        remedy = "Give it a value in `parameters`" + "".join(f", or write {other}" for other in near)
        return self.error(at, f"has the unknown name {name}", remedy)


def parse(text: str, parameters: Collection[str]) -> Formula:
    if len(text) > LONGEST:
        raise FormulaError(f"is over {LONGEST:,} characters long. Tabulate it as a template.")
    parser = _Parser(text, parameters)
    parser.sum()
    if parser.next:
        raise parser.unexpected()
    return Formula(tuple(parser.steps))
