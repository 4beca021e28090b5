"""Which column of a search's table is which, where neither the config nor its label says: by its place and numbers."""

from typing import NamedTuple

import numpy as np

from calul.config.sources import Source
from calul.errors import InputError
from calul.inputs.formats.contents import Table, Variable
from calul.inputs.records import data_quantities, hints
from calul.inputs.records.data_warnings import MASK_REMEDY
from calul.inputs.records.record import ARRAY_NAMES, CONFIG_LINE, ESTIMATE, MODES, stated_places
from calul.inputs.tables import labels, lookup, number_checks, scatter, statements
from calul.inputs.tables.columns import Columns, Quantity
from calul.inputs.tables.statements import Text

_USUAL_COLUMNS = "{frequency: 1, point_estimate: 2, sigma: 3}"
_STATED = f"{{file: ..., columns: {_USUAL_COLUMNS}}}"
_DERIVED = labels.spellings("snr ratio im imag imaginary abs pi sensitivity limit ul psd asd |")
"""Words for what follows from the data or comes with them, and changes nothing of their meaning."""
_NO_ESTIMATES = _DERIVED | labels.spellings("weight weights /")
_KEYS = {"frequencies": "frequency", "baselines": "baseline"}
"""An array's key in `columns`, where that is not its name."""


class DataColumns(NamedTuple):
    """What a table gives towards a record."""

    arrays: dict[str, Variable]
    """The arrays under calul's names, with their values as the file stores them."""
    constants: dict[str, Variable]
    """The columns of alpha, fref or h0 that have one value throughout."""
    texts: list[Text]
    """The comments, and the labels of the estimates and sigmas."""
    warnings: list[str]
    description: str | None
    """Which column is which, if any was not used."""


def assign(origin: str, table: Table, source: Source, *, needs_key: bool) -> DataColumns:
    """Return the table's data. With `needs_key`, its rows must be either frequencies or baselines."""
    if source.columns.keys() & MODES:
        raise InputError(f"{source.where}: `columns` gives a column two roles, or a table a matrix. Correct it.")
    quantities = data_quantities.quantities(table, source)
    columns = _by_config_and_label(origin, table, source, quantities)
    if table.has_header and "sigma" not in columns.indices:
        for words in filter(None, (labels.other_error(column.label) for column in table.columns)):
            raise InputError(f"{columns.where}: the header speaks of {words}, {data_quantities.NOT_SIGMA}.")
    if needs_key and not columns.indices.keys() & {"frequency", "baseline"}:
        _take_key(columns)
    columns.set_aside_row_numbers_and_remarks()
    if source.forecast and _holds_sigmas_alone(columns):
        columns.indices.setdefault("sigma", columns.spare())
    elif table.has_header:
        _take_estimate_by_its_numbers(columns)
    else:
        _take_by_place(columns)
    return _judged(columns, quantities, source)


def assign_half(origin: str, table: Table, source: Source, role: str) -> DataColumns | None:
    """Return the data of a table that holds only the estimates or only the sigmas, as `role` says; or None."""
    quantities = data_quantities.quantities(table, source)
    quantities = {key: quantities[key] for key in (role, "frequency", "frequency_mask")}
    columns = _by_config_and_label(origin, table, source, quantities)
    if role not in columns.indices:
        if len(table.columns) != 1 or labels.role(table.columns[0].label):
            return None
        columns.indices[role] = [0]
    columns.set_aside_row_numbers_and_remarks()
    columns.set_aside |= {index for index in columns.spare() if labels.role(columns.label(index)) in ESTIMATE}
    return _judged(columns, quantities, source)


def _by_config_and_label(origin: str, table: Table, source: Source, quantities: dict[str, Quantity]) -> Columns:
    stated = {_KEYS.get(name, name): place for name, place in stated_places(source).items()}
    columns = Columns(origin, table, stated, source.scale, CONFIG_LINE)
    columns.take_stated_and_named(list(quantities.values()))
    return columns


def _unclear(columns: Columns, cause: str = "") -> InputError:
    return InputError(
        f"{columns.where}: cannot tell what the columns {lookup.labels_of(columns.table)} are{cause}. Head them "
        f"`frequency` (or `baseline`), `point_estimate` and `sigma`, or state them, as in {_STATED}."
        + _forecast_remedy(columns)
    )


def _take_key(columns: Columns) -> None:
    """Take the first column for the baselines or the frequencies, unless it only numbers the rows."""
    spare = columns.spare()
    has_index = len(columns.table.columns) > 3 and spare[:2] == [0, 1] and columns.holds_row_numbers(0)
    first = 1 if has_index else 0
    if first not in spare:
        raise _unclear(columns, ": none holds frequencies or baselines")
    columns.indices["baseline" if columns.table.columns[first].is_text else "frequency"] = [first]


def _holds_sigmas_alone(columns: Columns) -> bool:
    """Whether the table has a column of sigmas, or just one without a label, and nothing that could be estimates."""
    spare = columns.spare()
    if "point_estimate" in columns.indices:
        return False
    if "sigma" in columns.indices:
        return not spare or bool(columns.stated)
    return len(spare) == 1 and labels.is_generic(columns.sure_label(spare[0]))


def _forecast_remedy(columns: Columns) -> str:
    """A further sentence for a message, if the table may be a forecast that was not declared."""
    return " If it has sigmas alone, write {file: ..., forecast: true}." if _holds_sigmas_alone(columns) else ""


def _take_estimate_by_its_numbers(columns: Columns) -> None:
    """Take the one column that is left over beside sigma for the estimate, if it scatters as an estimate does."""
    spare = columns.spare()
    if "sigma" in columns.indices and "point_estimate" not in columns.indices and len(spare) == 1:
        (index,) = spare
        name = columns.name(index)
        is_other = bool(_NO_ESTIMATES.intersection(labels.words(labels.stem(columns.label(index)))))
        columns.indices["point_estimate"] = [index]
        verdict = False if is_other else _scatters_as_estimate(columns)
        if verdict is False:
            raise _unclear(columns, f": {name} does not look like a point estimate")
        if verdict is None:
            columns.warnings.append(
                f"{name} was read as the point estimate, which its few rows cannot confirm. If it is, say so: "
                + columns.option(f"columns: {{point_estimate: {index + 1}}}")
            )
    if not columns.indices.keys() >= set(ESTIMATE):
        raise _unclear(columns)


def _scatters_as_estimate(columns: Columns) -> bool | None:
    estimate, sigma = (columns.stored(columns.indices[key][0]) for key in ESTIMATE)
    return scatter.looks_like_estimate(estimate, sigma)


def _take_by_place(columns: Columns) -> None:
    """Assign the columns of a table without a header, in the usual order."""
    table = columns.table
    missing = [key for key in ESTIMATE if key not in columns.indices]
    spare = columns.spare()
    if missing and len(spare) != len(missing):
        line = f":{table.line_of(0)}" if table.line_of else ""
        raise InputError(
            f"{columns.origin}{line}: has {len(table.columns)} columns, and no header that fits them. Put a line of "
            "one word per column above, naming `frequency` (or `baseline`), `point_estimate` and `sigma`, or state "
            f"them, as in {_STATED}.{_forecast_remedy(columns)}"
        )
    columns.indices |= {key: [index] for key, index in zip(missing, spare, strict=False)}
    is_short_spectrum = "frequency" in columns.indices and table.rows < scatter.FEWEST_BINS
    # The noise check judges longer spectra.
    if "point_estimate" in missing and is_short_spectrum and _scatters_as_estimate(columns) is False:
        columns.warnings.append(
            f"{columns.describe('point_estimate')} was read as the point estimate, but does not scatter as one does. "
            f"Say what the columns are, as in {_STATED}"
        )


def _judged(columns: Columns, quantities: dict[str, Quantity], source: Source) -> DataColumns:
    """Run the checks that every table gets, and return the assigned columns."""
    if "frequency" in columns.indices:
        columns.judge_frequencies(
            quantities["frequency"],
            f"Give the frequencies, as in {_STATED}. If each row is a stretch of time, state point_estimate and sigma "
            "only, with combine: true",
        )
    columns.judge_statements(list(quantities.values()), [])
    description = _description(columns) if columns.spare() else None
    constants = _take_constants(columns)
    _judge_spare(columns, source)

    arrays = {}
    texts = statements.comments_of(columns.origin, columns.table)
    for key, (index,) in columns.indices.items():
        cells = columns.table.columns[index].cells
        if key == "baseline" and cells is not None:
            arrays["baselines"] = Variable.holding(np.array(cells, object))
        else:
            arrays[ARRAY_NAMES.get(key, key)] = columns.variable(quantities[key], index)
        if key in ESTIMATE:
            texts.append(Text(columns.where, columns.name(index), columns.sure_label(index), is_label=True))
    return DataColumns(arrays, constants, texts, [*columns.table.warnings, *columns.warnings], description)


def _description(columns: Columns) -> str:
    clauses = [f"{key} from {columns.describe(key)}" for key in columns.indices]
    return f"{'; '.join(clauses)}; not used: {columns.describe_unused()}"


def _take_constants(columns: Columns) -> dict[str, Variable]:
    """Set aside and return the columns that give alpha, fref or h0 one value throughout."""
    constants = {}
    for index in columns.spare():
        name = hints.convention_name(labels.stem(columns.sure_label(index)).strip())
        values = columns.stored(index) if name else np.zeros(0)
        if name and values.size and (values == values[0]).all():
            constants[name] = Variable.holding(values[:1])
            columns.set_aside.add(index)
    return constants


def _judge_spare(columns: Columns, source: Source) -> None:
    """Stop at a column that is labelled as flags. Warn of any other that is not known to be harmless."""
    for index in columns.spare():
        label = columns.sure_label(index)
        words = labels.words(labels.stem(label))
        if source.settles_mask and (labels.is_flag(label) or _holds_flags(columns, index)):
            columns.set_aside.add(index)
        elif labels.is_flag(label) and not columns.stated:
            raise InputError(f"{columns.where}: {columns.name(index)} may mark rows to leave out. {MASK_REMEDY}.")
        elif labels.is_flag(label) or _holds_flags(columns, index):
            columns.warnings.append(
                f"{columns.name(index)} may mark rows to leave out, and was not applied. {MASK_REMEDY}"
            )
            columns.set_aside.add(index)
        elif (_DERIVED | labels.TIMES | labels.ROW_NUMBERS).intersection(words):
            columns.set_aside.add(index)
    columns.warn_of_spare()


def _holds_flags(columns: Columns, index: int) -> bool:
    try:
        return number_checks.are_flags(columns.stored(index))
    except InputError:  # It has words among its numbers, which matters only if it is used.
        return False
