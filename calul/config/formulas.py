"""The parser of formulas: arithmetic in f and named parameters, which is never run as Python."""

import difflib
import math
import re
from collections.abc import Callable, Collection

import numpy as np

from calul.core.spectra.formula import Formula, Step

LONGEST = 2000
"""In characters."""
DEEPEST = 40
"""In levels of brackets, signs and powers."""
LARGEST_POWER = 1000.0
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


class FormulaError(ValueError):
    """Its text continues a sentence that begins with the formula's key."""


class _Parser:
    """Recursive descent over this grammar. Each rule is a method, which adds its operations to `steps`.

    sum     = product, with + or - between them
    product = signed, with * or / between them
    signed  = + or - before a signed; or an atom, perhaps with ^ and a signed
    atom    = a number, a name, a function's call, or a sum in brackets
    """

    def __init__(self, text: str, parameters: Collection[str]) -> None:
        self.text = text
        self.parameters = parameters
        self.tokens = list(_TOKEN.finditer(text.translate(_TYPOGRAPHY)))
        self.at = 0  # The index of the next token.
        self.depth = 0
        self.steps: list[Step] = []

    @property
    def next(self) -> str:
        """The next token, or "" at the end."""
        return self.tokens[self.at][0] if self.at < len(self.tokens) else ""

    def error(self, at: int, cause: str, remedy: str) -> FormulaError:
        """An error that points at the token of index `at`."""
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
        """Pass the next token and return it, if it is one of those `wanted`. Otherwise return no text."""
        token = self.next
        if token not in wanted:
            return ""
        self.at += 1
        return token

    def apply(self, operation: np.ufunc, at: int) -> None:
        """Add an operation. One on numbers alone is done now, so that a message can point at its overflow."""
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
        """Read operands with any of these operators between them, from left to right."""
        operand()
        while operator := self.take(*operators):
            at = self.at - 1
            operand()
            self.apply(_OPERATORS[operator], at)

    def sum(self) -> None:
        self.chain(self.product, "+", "-")

    def product(self) -> None:
        self.chain(self.signed, "*", "/")

    def signed(self) -> None:
        """-f^2 is -(f^2), and 2^3^2 is 2^(3^2)."""
        self.depth += 1
        if self.depth > DEEPEST:
            raise self.error(self.at, f"is nested over {DEEPEST} deep", "Simplify it, or tabulate it as a template")
        sign = self.take("+", "-")
        if sign:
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
        power = self.steps[-1]
        if isinstance(power, float) and abs(power) > LARGEST_POWER:
            raise self.error(at, f"has the power {power:g}", f"Keep powers within ±{LARGEST_POWER:g}")
        self.apply(np.power, at)

    def close(self) -> None:
        if not self.take(")"):
            raise self.unexpected()

    def atom(self) -> None:
        at = self.at
        token = self.next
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
        """Read a function's arguments and its closing bracket."""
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
    """Return the formula in f and these `parameters`, or raise a `FormulaError` that points at the fault."""
    if len(text) > LONGEST:
        raise FormulaError(f"is over {LONGEST:,} characters long. Tabulate it as a template.")
    parser = _Parser(text, parameters)
    parser.sum()
    if parser.next:
        raise parser.unexpected()
    return Formula(tuple(parser.steps))
