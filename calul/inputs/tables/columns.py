"""Which of a table's columns holds which quantity. Every sort of table, a search's data too, is assigned here.

The config's `columns` is applied first, and then the labels. A quantity that is still without a column takes the one at
its usual position. So in the table `sigma, f, C` the labels decide, and without a header the first column is the
frequency.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from calul.config.tables import Places
from calul.core.arrays import Array
from calul.errors import InputError
from calul.inputs.formats.arrays import counts_rows
from calul.inputs.formats.cells import is_number
from calul.inputs.formats.contents import Table, Variable
from calul.inputs.tables import frequency_labels, labels, lookup, number_checks, statements, units
from calul.inputs.tables.statements import Concern, Text

MOST_NAMED = 3
"""The most columns of one quantity that a description names."""


@dataclass(frozen=True)
class Quantity:
    """One thing that a sort of table holds, such as the frequency or Omega, and how its column is recognized."""

    key: str
    """Its name in `columns`."""
    is_named: Callable[[str], bool]
    """Whether a label surely names it."""
    scale_key: str | None = None
    """Its name in `scale`. A quantity with the scale key `frequency` is converted to Hz."""
    concerns: Sequence[Concern] = ()
    """The statements that would change its meaning if the file made them, such as a factor in a comment.

    Leave out those that the config has settled.
    """
    units: frozenset[str] | None = None
    """The units that it is known to be right in, in lower case. Any other gets a warning. None allows all."""
    has_free_labels: bool = False
    """Whether any label may head it in its usual place. If not, an unknown label gets a warning."""
    is_optional: bool = False
    is_repeated: bool = False
    """Whether it takes all the remaining columns, as a bank's curves do."""
    is_log10: bool = False
    """Whether the config says that the file holds its logarithm."""
    may_be_complex: bool = False


FREQUENCY = Quantity("frequency", lambda label: labels.role(label) == "frequencies", "frequency")


def named(*parts: str) -> Callable[[str], bool]:
    """Return a test for the labels that `labels.spellings(*parts)` gives, in any case and with any unit."""
    usual = labels.spellings(*parts)
    return lambda label: labels.letters(label) in usual


class Columns:
    """A table whose columns are being assigned to quantities, with the warnings that arise on the way."""

    def __init__(self, origin: str, table: Table, stated: Places, scale: Mapping[str, float], line: str) -> None:
        """`line` is the config's line for the file, with OPTION where an option would stand."""
        self.origin = origin
        self.table = table
        self.stated = stated
        self.scale = scale
        self.line = line
        self.where = f"{origin}:{table.header_line}" if table.header_line else origin
        self.indices: dict[str, list[int]] = {}
        """The columns of each quantity that has been found, by its key."""
        self.set_aside: set[int] = set()
        """The columns that surely change no meaning."""
        self.warnings: list[str] = []
        """The warnings about the table, each worded to follow the file's name."""

    def option(self, option: str) -> str:
        """Return the config's line for the file, with this option in it."""
        return self.line.replace("OPTION", option)

    def label(self, index: int) -> str:
        return self.table.columns[index].label

    def sure_label(self, index: int) -> str:
        """Return the column's label, or "" if its line may as well be a title."""
        return self.label(index) if self.table.has_header else ""

    def name(self, index: int) -> str:
        """Return what a message calls the column."""
        label = self.sure_label(index)[: lookup.LONGEST_NAME]
        return f"the column {label}" if label else f"column {index + 1}"

    def stored(self, index: int) -> Array:
        """Return the real part of the column's numbers as they are stored; or no numbers, if it holds text."""
        values = self.table.columns[index].values
        if values.dtype.kind not in "biufc":
            return np.zeros(0)
        return values.load(self.origin, self.name(index)).real.astype(float, copy=False)

    def spare(self) -> list[int]:
        """Return the columns that are neither given to a quantity nor set aside."""
        taken = self.set_aside.union(*self.indices.values())
        return [index for index in range(len(self.table.columns)) if index not in taken]

    def take_stated_and_named(self, quantities: Sequence[Quantity]) -> None:
        """Assign the columns that the config states, and then those whose labels name a quantity."""
        for quantity in quantities:
            if quantity.key in self.stated:
                self.indices[quantity.key] = self._stated_indices(quantity)
        taken = [index for indices in self.indices.values() for index in indices]
        if len(set(taken)) < len(taken):
            raise InputError(f"{self.origin}: `columns` gives a column two roles. Correct it.")
        for quantity in quantities:
            if quantity.key not in self.indices and not quantity.is_repeated:
                self._take_named(quantity)
        self.set_aside |= {index for index in self.spare() if self._is_astropys_mask(index)}

    def _stated_indices(self, quantity: Quantity) -> list[int]:
        stated = self.stated[quantity.key]
        indices = []
        for place in stated if isinstance(stated, tuple) else (stated,):
            several = lookup.matches(self.table, place) if quantity.is_repeated else []
            indices += several or [lookup.index_of(self.origin, self.table, place)]
        return indices

    def _take_named(self, quantity: Quantity) -> None:
        indices = [index for index in self.spare() if self.sure_label(index) and quantity.is_named(self.label(index))]
        if len(indices) > 1 and not quantity.has_free_labels:
            first, second = indices[:2]
            advice = " Curves with their own frequencies need an entry each." if quantity.key == "frequency" else ""
            raise InputError(
                f"{self.where}: both {self.label(first)} and {self.label(second)} could be {quantity.key}. Choose one, "
                f"as in {self.option(f'columns: {{{quantity.key}: {first + 1}}}')}.{advice}"
            )
        if len(indices) == 1:
            self.indices[quantity.key] = indices

    def _is_astropys_mask(self, index: int) -> bool:
        label = self.label(index)
        return label.endswith(".mask") and bool(lookup.matches(self.table, label.removesuffix(".mask")))

    def set_aside_row_numbers_and_remarks(self) -> None:
        """Set aside pandas' index, R's row names and the like, and the columns that hold no number at all."""
        self.set_aside |= {
            index for index in self.spare() if self._holds_remarks(index) or self.holds_row_numbers(index)
        }

    def _holds_remarks(self, index: int) -> bool:
        """Whether the column holds only words that change nothing.

        It does not if there is a number among them, which makes the words typing errors, or if they are true and false,
        which are flags.
        """
        column = self.table.columns[index]
        if not column.is_text or labels.is_flag(column.label):
            return False
        return not any(is_number(cell) or cell.lower() in ("true", "false", "yes", "no") for cell in column.cells or ())

    def holds_row_numbers(self, index: int) -> bool:
        """Whether it counts the rows, and is either labelled so or the one column in front that has no label."""
        column = self.table.columns[index]
        is_labelled_so = bool(labels.ROW_NUMBERS.intersection(labels.words(column.label)[:1]))
        is_index = index == 0 and not column.label and any(other.label for other in self.table.columns)
        return (is_labelled_so or is_index) and not column.is_text and counts_rows(self.stored(index))

    def frequency_label(self, index: int) -> str:
        """Return the label of a column of frequencies. In the corner `f/Gmu` of a bank, that is only the `f`."""
        label = self.label(index)
        if not (self.table.has_header or labels.role(label) == "frequencies"):
            return ""
        others = [self.label(other) for other in range(len(self.table.columns)) if other != index]
        corner = re.fullmatch(r"(.+?)\s*[/\\]\s*([^/\\\d\s][^/\\]*)", label) if len(label) < 200 else None
        if corner and all(map(is_number, others)) and not labels.is_frequency(corner[2]):
            is_unit = corner[1].count("[") + corner[1].count("(") != corner[1].count("]") + corner[1].count(")")
            return label if is_unit else corner[1]
        return label

    def unit(self, quantity: Quantity, index: int) -> str:
        """Return the unit that the file gives a column: in an attribute, a row of units or a frequency's label."""
        unit = units.unit_of(self.table.columns[index].values.attributes)
        if quantity.is_log10:
            unit = re.sub(r"(?i)^(?:log_?(?:10)?|dex) ?\(?|\)$", "", unit)
        if unit or quantity.scale_key != "frequency":
            return unit
        return frequency_labels.parse(self.frequency_label(index)).unit

    def variable(self, quantity: Quantity, index: int) -> Variable:
        """Return a column's values, with its unit as an attribute."""
        values = lookup.values_of(self.table, index)
        unit = self.unit(quantity, index)
        if unit == units.unit_of(values.attributes):
            return values
        others = {key: values.attributes[key] for key in values.attributes if key.lower() not in ("unit", "units")}
        return replace(values, attributes=others | {"unit": unit})

    def judge_frequencies(self, quantity: Quantity, remedy: str) -> None:
        """Stop if a column taken for frequencies holds times or row numbers. Warn if it may be anything else."""
        (index,) = self.indices[quantity.key]
        label = self.frequency_label(index)
        unit = self.unit(quantity, index)
        if quantity.key in self.stated:
            return
        if quantity.is_named(label) or labels.is_frequency(f"{label} {unit}"):
            is_understood = not frequency_labels.parse(label).unknown_words
        else:
            self._refuse_times(index, unit, remedy)
            is_understood = labels.is_generic(label) and not self._may_be_no_frequency(index)
        if not (is_understood or "frequency" in self.scale):
            self.warnings.append(
                f"{self.label(index)[: lookup.LONGEST_NAME] or self.name(index)} was read as frequencies in "
                f"{unit or 'Hz'}, but may be something else. {remedy}"
            )

    def _refuse_times(self, index: int, unit: str, remedy: str) -> None:
        values = self.stored(index)
        words = {*labels.words(labels.stem(self.label(index))), unit.lower()}
        is_counter = counts_rows(values) or bool(words & (labels.TIMES | labels.ROW_NUMBERS))
        is_labelled = self.table.has_header and not labels.is_generic(self.label(index))
        if number_checks.are_times(values) or (is_counter and (is_labelled or self._names_sigma())):
            name = self.label(index)[: lookup.LONGEST_NAME] or self.name(index)
            raise InputError(f"{self.where}: {name} holds times or running numbers, not frequencies. {remedy}.")

    def _names_sigma(self) -> bool:
        return self.table.has_header and any(labels.role(column.label) == "sigma" for column in self.table.columns)

    def _may_be_no_frequency(self, index: int) -> bool:
        """Whether a column without a sure label may hold something other than frequencies.

        A line that may be a title counts as a header here if it names a quantity.
        """
        if counts_rows(self.stored(index)):
            return True
        label = self.label(index)
        if labels.is_generic(label) or labels.is_frequency(label):
            return False
        other_words = [word for column in self.table.columns[index + 1 :] for word in labels.words(column.label)]
        if any(map(str.isdigit, other_words)):
            return False
        is_time = bool(set(labels.words(labels.stem(label))) & (labels.TIMES | labels.ROW_NUMBERS))
        if is_time:
            return "sigma" in map(labels.role, other_words) or not (self.stored(index) % 1).any()
        return label == "k" or (len(label) == 1 and any(map(labels.role, other_words)))

    def judge_statements(self, quantities: Sequence[Quantity], other_texts: Sequence[Text]) -> None:
        """Judge what each quantity's labels say, and what the comments and `other_texts` say of the whole table."""
        comments = [*statements.comments_of(self.origin, self.table), *other_texts]
        for quantity in quantities:
            indices = self.indices.get(quantity.key, [])
            if not indices:
                continue
            headings = [Text(self.where, self.name(index), self._heading(index), is_label=True) for index in indices]
            warnings = statements.judge([*headings, *comments], quantity.concerns, self.line)
            if quantity.scale_key == "frequency" and "frequency" not in self.scale:
                concerns = statements.frequency_concerns(self.unit(quantity, indices[0]))
                warnings += statements.judge(comments, concerns, self.line)
            self.warnings += [warning for warning in warnings if warning not in self.warnings]

    def _heading(self, index: int) -> str:
        """Return the column's label, and any unit that the file gives it apart from a factor, which is applied."""
        _, unit = units.leading_factor(units.unit_of(self.table.columns[index].values.attributes))
        return f"{self.sure_label(index)} {unit}".strip() if unit.isalpha() else self.sure_label(index)

    def confirmation(self) -> str:
        """Return the config's line that would confirm this reading."""
        entries = []
        for key, indices in self.indices.items():
            places = [self.table.columns[index].path or str(index + 1) for index in indices]
            entries.append(f"{key}: {places[0] if len(places) == 1 else f'[{lookup.listing(places)}]'}")
        return self.option(f"columns: {{{', '.join(entries)}}}")

    def warn_of_spare(self) -> None:
        """Name the columns that were passed over, unless the config has chosen among them."""
        spare = self.spare()
        if spare and not self.stated:
            names = lookup.listing([self.name(index) for index in spare], MOST_NAMED)
            self.warnings.append(
                f"{names} may change what the others mean, and {'was' if len(spare) == 1 else 'were'} not used. If "
                f"that is right, say which columns to use, as in {self.confirmation()}"
            )

    def describe(self, key: str) -> str:
        """Return where a quantity was found, such as `column 2 (Omega_GW)`."""
        return self.describe_columns(self.indices[key])

    def describe_columns(self, indices: list[int]) -> str:
        paths = [self.table.columns[index].path for index in indices]
        if all(paths):
            return lookup.listing(paths, MOST_NAMED)
        labelled = [f"{index + 1} ({self.sure_label(index)[:40]})".removesuffix(" ()") for index in indices]
        return f"column{'s' * (len(indices) > 1)} {lookup.listing(labelled, MOST_NAMED)}"

    def describe_unused(self) -> str:
        """Return the columns that hold no quantity, if there are any."""
        unused = sorted({*self.spare(), *self.set_aside})
        return self.describe_columns(unused) if unused else ""
