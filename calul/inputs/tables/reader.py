"""The reader of templates, envelopes, notch lists and any other table of numbers beside a search's data.

A sort of table is a `TableKind`, which lists its quantities in their usual order:

    NOISE_CURVE = TableKind("a noise curve", (FREQUENCY, Quantity("asd", named("asd strain"), "asd")))
    table = read_table(parse_table(value, ["frequency", "asd"], ["frequency", "asd"]), NOISE_CURVE)
    table.require(table["asd"] > 0, "the ASD is not positive. Correct the row.")

Hand `table.warnings` on, and store `table.description` as the dataset `reading/<name>/columns` for the summary.
"""

import re
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from calul import text
from calul.config.tables import TableSource
from calul.core.arrays import Array
from calul.errors import InputError
from calul.inputs.formats import registry
from calul.inputs.formats.arrays import as_table
from calul.inputs.formats.contents import Group, Node, Table, reporting_damage
from calul.inputs.tables import labels, lookup, named_arrays, number_checks, statements, units
from calul.inputs.tables.columns import MOST_NAMED, Columns, Quantity
from calul.inputs.tables.statements import Text

_UNIT_IN_LABEL = re.compile(r"\[((?:1 ?/|[^\W\dx]|%)[^\[\]]*+)\]$")
"""Square brackets at a label's end, unless they hold a factor."""


@dataclass(frozen=True)
class TableKind:
    """A sort of table."""

    name: str
    """As a message has it, such as "a template"."""
    quantities: Sequence[Quantity]
    """In the order of a table without a header."""
    file_key: str = "file"
    """The config's key that names the file, beside which `columns` and `scale` stand."""
    has_descriptions: bool = False
    """Whether each row may end in free text."""
    judge: Callable[[Columns], Sequence[Quantity]] | None = None
    """Its own checks, once the columns are assigned. It returns the quantities, with any further concerns."""


@dataclass(frozen=True)
class NumberTable:
    """A table's numbers, in Hz and plain values. An empty cell is NaN."""

    columns: Columns
    matrices: dict[str, Array]
    """For each quantity that the table has, (rows, columns of that quantity)."""
    warnings: list[str]
    """Whole sentences, which begin with the file's name."""
    heading: str
    """The file's name and its number of rows."""
    clauses: dict[str, str]
    """For each quantity, and for what was not used: which column it is, in what unit, and over what range."""

    @property
    def description(self) -> str:
        """How the table was read, in a line."""
        return f"{self.heading}: {'; '.join(self.clauses.values())}"

    def __getitem__(self, key: str) -> Array:
        """Return the values of a quantity that has one column, (rows,)."""
        return self.matrices[key][:, 0]

    def __contains__(self, key: str) -> bool:
        return key in self.matrices

    def where(self, row: int) -> str:
        """Return the file and the row's place in it, to begin a message."""
        line_of = self.columns.table.line_of
        return f"{self.columns.origin}, line {line_of(row)}" if line_of else f"{self.columns.origin}, row {row + 1}"

    def require(self, is_sound: ArrayLike, message: str) -> None:
        """Refuse the first row for which `is_sound` is false."""
        if not np.all(is_sound):
            raise InputError(f"{self.where(int(np.argmin(is_sound)))}: {message}")


def read_table(source: TableSource, kind: TableKind) -> NumberTable:
    """Return the quantities of `kind` from a file of any format, as the config's `columns` and `scale` say."""
    file = source.file
    line = f"{{{kind.file_key}: {file.basename}, OPTION}}"
    with ExitStack() as stack, reporting_damage(file.name):
        node = registry.read(file, stack, has_descriptions=kind.has_descriptions)
        table, other_arrays = _table_in(file.name, node, source, kind)
        columns = Columns(file.name, table, source.columns, source.scale, line)
        columns.warnings += table.warnings
        _assign(columns, kind)
        quantities = kind.judge(columns) if kind.judge else kind.quantities
        quantities = [quantity for quantity in quantities if quantity.key in columns.indices]
        _judge(columns, quantities, Text(file.name, "the file's name", file.basename))
        matrices = {quantity.key: _matrix(columns, quantity) for quantity in quantities}

    clauses = {quantity.key: _describe(columns, quantity, matrices[quantity.key]) for quantity in quantities}
    unused = [columns.describe_unused(), lookup.listing(other_arrays, MOST_NAMED)]
    if any(unused):
        clauses["unused"] = f"not used: {', '.join(filter(None, unused))}"
    if other_arrays and not source.columns:
        columns.warnings.append(
            f"it also holds {lookup.listing(other_arrays, MOST_NAMED)}, which may change what the rest means. If the "
            f"right arrays were used, say so: {columns.confirmation()}"
        )
    warnings = [f"{file.basename}: {warning}." for warning in columns.warnings]
    return NumberTable(columns, matrices, warnings, f"{file.basename}, {text.counted(table.rows, 'row')}", clauses)


def _table_in(origin: str, node: Node, source: TableSource, kind: TableKind) -> tuple[Table, list[str]]:
    """Return the file's table, and the paths of the arrays that are no part of it."""
    has_fixed_width = not any(quantity.is_repeated or quantity.is_optional for quantity in kind.quantities)
    width = len(kind.quantities) if has_fixed_width else 0
    if isinstance(node, Group):
        stated = [source.columns.get(quantity.key, ()) for quantity in kind.quantities]
        places = [place for entry in stated for place in (entry if isinstance(entry, tuple) else (entry,))]
        return named_arrays.gather(origin, node, [place for place in places if isinstance(place, str)], width)
    table = as_table(origin, named_arrays.readable(origin, "what it holds", node), width=width)
    if table is None or not table.columns:
        raise InputError(f"{origin}: holds no table of numbers. Save one, with a column for each quantity.")
    return _with_header_if_it_fits(table, kind), []


def _with_header_if_it_fits(table: Table, kind: TableKind) -> Table:
    """Return the table, with a line that may be a title as its header if that names two of the `kind`'s quantities."""
    count = sum(any(quantity.is_named(column.label) for column in table.columns) for quantity in kind.quantities)
    if table.has_header or count < 2:
        return table
    comments = {number: line for number, line in table.comments.items() if number != table.header_line}
    return replace(table, has_header=True, comments=comments)


def _assign(columns: Columns, kind: TableKind) -> None:
    """Give each quantity its columns: by the config, by label, and then by the usual order."""
    columns.take_stated_and_named(kind.quantities)
    columns.set_aside_row_numbers_and_remarks()
    for quantity in kind.quantities:
        spare = columns.spare()
        if quantity.key in columns.indices:
            continue
        if quantity.is_optional and (
            columns.stated or not spare or not labels.is_generic(columns.sure_label(spare[0]))
        ):
            continue
        if not spare:
            raise _wrong_count(columns, kind)
        columns.indices[quantity.key] = spare if quantity.is_repeated else spare[:1]
    if kind.has_descriptions:
        next_index = max(max(indices) for indices in columns.indices.values()) + 1
        columns.set_aside |= {index for index in columns.spare() if _is_description(columns, index, next_index)}
    if columns.spare() and not (columns.table.has_header or columns.stated):
        raise _wrong_count(columns, kind)


def _is_description(columns: Columns, index: int, usual_index: int) -> bool:
    column = columns.table.columns[index]
    if labels.is_flag(columns.sure_label(index)) and "notch" not in column.label.lower():
        return False
    has_words = any(cell and text.number(cell) is None for cell in column.cells or ())
    return has_words or (index == usual_index and not columns.sure_label(index))


def _wrong_count(columns: Columns, kind: TableKind) -> InputError:
    table = columns.table
    where = f"{columns.origin}, line {table.line_of(0)}" if table.line_of else columns.origin
    keys = [quantity.key for quantity in kind.quantities]
    usual = ", ".join(f"{key}: {number}" for number, key in enumerate(keys, 1))
    held = f" ({lookup.labels_of(table)})" if table.has_header else ""
    return InputError(
        f"{where}: has {text.counted(len(table.columns), 'column')}{held}, but {kind.name} has numbers for "
        f"{text.listed(keys)}. Check the file, or say which is which, as in {columns.option(f'columns: {{{usual}}}')}."
    )


def _judge(columns: Columns, quantities: Sequence[Quantity], file_name: Text) -> None:
    """Check the labels, the comments and the spare columns, as is done for every table."""
    remedy = f"Confirm or correct the reading: {columns.confirmation()}"
    for quantity in quantities:
        index = columns.indices[quantity.key][0]
        label = columns.sure_label(index)
        is_known = quantity.has_free_labels or labels.is_generic(label) or quantity.is_named(label)
        if quantity.key == "frequency":
            columns.judge_frequencies(quantity, remedy)
        elif not (is_known or quantity.key in columns.stated):
            columns.warnings.append(f"{columns.name(index)} was read as {quantity.key}, by its place. {remedy}")
    columns.judge_statements(quantities, [file_name])
    if not (columns.table.has_header or columns.stated):
        columns.warnings += [
            f"its header {header} does not fit its columns. {remedy}" for header in _unfit_headers(columns)
        ]
    if not columns.scale:
        columns.warnings += statements.unit_of_no_array([columns.table.attributes], columns.option("scale: {...}"))
    columns.warn_of_spare()


def _unfit_headers(columns: Columns) -> list[str]:
    """Return the comments that are nothing but known labels, and too few or too many of them."""
    unfit = []
    for comment in columns.table.comments.values():
        words = re.split(r"[\s,;|]+", labels.stem(comment[:200]).strip("#% \t"))
        if 1 < len(words) != len(columns.table.columns) and all(map(labels.role, words)):
            unfit.append(comment.strip())
    return unfit[:1]


def _matrix(columns: Columns, quantity: Quantity) -> Array:
    """Return a quantity's plain values, (rows, its columns)."""
    vectors = []
    rounded = []
    for index in columns.indices[quantity.key]:
        what = f"{columns.origin}: {columns.name(index)}"
        variable = columns.variable(quantity, index)
        if variable.dtype.kind not in "biufc":
            raise InputError(f"{what} does not hold numbers. Correct it, or choose another in `columns`.")
        columns.warnings += [warning for warning in variable.verify() if warning not in columns.warnings]
        unit = units.unit_of(variable.attributes)
        factor = units.factor_for(what, unit, quantity.scale_key, columns.scale, columns.line)
        values = units.unpacked(what, variable).load(columns.origin, columns.name(index))
        values = values.astype(np.result_type(values, float))
        if not quantity.may_be_complex:
            if np.nan_to_num(values.imag).any():
                raise InputError(f"{what} does not hold real numbers. Correct it, or choose another in `columns`.")
            values = values.real
        if not quantity.is_log10 and number_checks.rounding_step(values, variable.step):
            rounded.append(index)
        with np.errstate(over="ignore"):
            vectors.append(factor * (10**values if quantity.is_log10 else values))
    if quantity.scale_key not in columns.scale:
        _warn_of_units(columns, quantity)
        if rounded:
            columns.warnings.append(
                f"the smallest numbers in {columns.name(rounded[0])} are rounded to a few steps or to zero. Save them "
                f"with an exponent. If they are exact, write {columns.option(f'scale: {{{quantity.scale_key}: 1}}')}"
            )
    return np.column_stack(vectors)


def _warn_of_units(columns: Columns, quantity: Quantity) -> None:
    """Name the first unit that is not among those which the quantity is known to be right in."""
    if quantity.units is None:
        return
    indices = columns.indices[quantity.key]
    for index in indices:
        _, unit = units.leading_factor(columns.unit(quantity, index))
        label = columns.sure_label(index)
        in_brackets = _UNIT_IN_LABEL.search(label) if "=" not in label else None
        # In a bank, what differs from label to label is the curve's name.
        is_shared = in_brackets and all(columns.label(other).endswith(in_brackets[0]) for other in indices)
        is_of_parameter = len(indices) > 1 and re.search(r"\d", labels.stem(label))  # As in `m 10 [GeV]`.
        if not unit and in_brackets and is_shared and not is_of_parameter:
            unit = in_brackets[1]
        if unit.strip().lower() not in {*units.NO_UNIT, "f", *quantity.units}:
            columns.warnings.append(
                f"{columns.name(index)} is in {unit[:60]}, which is no unit of {quantity.key} that calul knows. State "
                f"the factor that it needs, 1 if none: {columns.option(f'scale: {{{quantity.scale_key}: ...}}')}"
            )
            return


def _describe(columns: Columns, quantity: Quantity, matrix: Array) -> str:
    """Return a clause such as `frequency from column 1 (f [kHz]) in kHz, 10 to 160 Hz`."""
    is_frequency = quantity.scale_key == "frequency"
    clause = f"{quantity.key} from {columns.describe(quantity.key)}"
    unit = columns.unit(quantity, columns.indices[quantity.key][0])
    if unit and unit != "Hz":
        clause += f" in {unit.removeprefix('in ')[:40]}"
    if quantity.is_log10:
        clause += " as log10"
    if quantity.scale_key and quantity.scale_key in columns.scale:
        clause += f" with scale {columns.scale[quantity.scale_key]:g}"
    values = abs(matrix) if np.iscomplexobj(matrix) else matrix
    finite = values[np.isfinite(values)]
    if finite.size:
        clause += f", {finite.min():.4g} to {finite.max():.4g}{' Hz' * is_frequency}"
    return clause
