"""A shape given as arithmetic in f and named parameters, held as a list of NumPy operations."""

from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np

from calul.core.arrays import Array
from calul.core.spectra.shapes import Values, Watcher

WHOLE_POWERS = range(2, 9)

Step = float | str | np.ufunc
"""One step of a formula in postfix order: a number, a name, or an operation on the results before it."""


class _Operation(NamedTuple):
    step: Step
    arguments: tuple[int, ...]
    """The places of earlier operations."""


@dataclass(frozen=True)
class Formula:
    """A `Shape` that `config.formulas.parse` makes from a text."""

    steps: tuple[Step, ...]
    is_opaque = False

    @property
    def names(self) -> set[str]:
        """The parameters that it uses, and f if it depends on the frequency."""
        return {step for step in self.steps if isinstance(step, str)}

    @cached_property
    def _operations(self) -> list[_Operation]:
        """The operations in the order of evaluation. An expression that occurs twice, such as ln(f/fpeak), is listed
        once.
        """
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
