"""Which of a table's columns is which: by the config, by its label, or by its place if its numbers agree."""

import re
from dataclasses import replace

import numpy as np

from calul.config.sources import Source
from calul.core.arrays import Array
from calul.errors import InputError
from calul.inputs.formats.arrays import counts_rows
from calul.inputs.formats.contents import Table, Variable
from calul.inputs.measurements import noise_check
from calul.inputs.records.apply_metadata import MASK_REMEDY, stated_places
from calul.inputs.tables import header_comments, labels, units

GPS_ERA = (6e8, 2.5e9)
"""GPS and Unix times from 1999 to 2049."""
MOST_LISTED = 20
_HARMLESS_NUMBERS = re.compile(
    r"[a-z]\d|[a-z] ?(?:\^|\*\*)\S{1,20}|1 ?/|\b1[- ]?(?:sigma|σ|s\.?d)|[\d.]{1,20} ?hz"
    r"|(?:alpha|α|fref|h0?) ?= ?[-\d./]+",
    re.IGNORECASE,
)
_QUALIFIER = re.compile(r"[\d⁰¹²³⁴-⁹]|square|relative|fraction|inverse|twice|double|two|three|width", re.IGNORECASE)
_FREQUENCY_WORD = re.compile(r"f[cfks]?|f(bin|mid|cent|low|min)\w*|\w{0,8}fr[eé]q\w*|nu|\w?hz")
_STATE = "{file: ..., columns: {frequency: 1, point_estimate: 2, sigma: 3}}"


def listing(names: list[str]) -> str:
    more = f" and {len(names) - MOST_LISTED:,} more" if len(names) > MOST_LISTED else ""
    return ", ".join(name[:60] for name in names[:MOST_LISTED]) + more


def listed(table: Table) -> str:
    return listing([one.label or f"(column {number})" for number, one in enumerate(table.columns, 1)])


def index_of(origin: str, table: Table, place: int | str) -> int:
    """The column that the config means by a number or a label."""
    if isinstance(place, int):
        matches = [place - 1] if place <= len(table.columns) else []
    else:
        forms = (str, str.casefold, lambda label: labels.stem(label).strip().casefold())
        tries = ([k for k, one in enumerate(table.columns) if form(one.label) == form(place)] for form in forms)
        matches = next(filter(None, tries), [])
    if len(matches) != 1:
        raise InputError(
            f"{origin}: has {'more than one' if matches else 'no'} column {place}. Its {len(table.columns)} are "
            f"{listed(table)}. In `columns`, give one's number or label."
        )
    return matches[0]


def variable(table: Table, index: int) -> Variable:
    """A column's values, with NaN where the mask that astropy stores beside it is set."""
    column = table.columns[index]
    mask = next((one.values for one in table.columns if one.label == f"{column.label}.mask"), None)
    if mask is None:
        return column.values
    return replace(column.values, read=lambda at: np.where(mask.read(at), np.nan, column.values.read(at)))


class Roles:
    """`places` gives each role's column, and `doubts` what to warn of."""

    def __init__(self, origin: str, table: Table, source: Source, needs_key: bool) -> None:
        """Without `needs_key`, the rows may be neither frequencies nor baselines."""
        self.origin, self.table, self.source, self.doubts = origin, table, source, list[str]()
        self.where = f"{origin}:{table.header_line}" if table.header_line else origin
        self.places = {name: index_of(origin, table, place) for name, place in stated_places(source).items()}
        self.stated = set(self.places)
        if len(set(self.places.values())) < len(self.places) or self.stated & {"dirty_map", "fisher"}:
            raise InputError(f"{source.where}: `columns` gives a column two roles, or a table a matrix. Correct it.")
        if table.has_header:
            self._by_label()
        header_comments.check(origin, table, self.stated, source.scale)
        key = None if self.places.keys() & {"frequencies", "baselines"} or not needs_key else self._key()
        if table.has_header:
            self._by_numbers()
        else:
            self._by_place()
        if key == "frequencies":
            self._judge_frequencies(self.places[key])
        self._judge_flags()

    def _label(self, index: int) -> str:
        return self.table.columns[index].label

    def _name(self, index: int) -> str:
        return f"the column {self._label(index)[:60]}" if self._label(index) else f"column {index + 1}"

    def _spare(self) -> list[int]:
        return [index for index in range(len(self.table.columns)) if index not in self.places.values()]

    def _values(self, index: int) -> Array:
        values = self.table.columns[index].values
        return values.load(self.origin, self._name(index)).real if values.dtype.kind in "biufc" else np.zeros(0)

    def _unclear(self, cause: str = "") -> InputError:
        return InputError(
            f"{self.where}: cannot tell what the columns {listed(self.table)} are{cause}. Head them `frequency` (or "
            f"`baseline`), `point_estimate` and `sigma`, or state them, as in {_STATE}."
        )

    def _by_label(self) -> None:
        for index in self._spare():
            if (name := labels.role(self._label(index))) and name not in self.stated:
                if name in self.places:
                    raise InputError(
                        f"{self.where}: both {self._label(self.places[name])} and {self._label(index)} could be "
                        f"{name}. Rename one, or choose it in `columns`."
                    )
                self.places[name] = index
        if "sigma" not in self.places:
            for words in filter(None, (labels.other_error(one.label) for one in self.table.columns)):
                raise header_comments.not_sigma(self.where, words)

    def _key(self) -> str:
        """The first column holds the baselines or the frequencies, unless it is pandas' index."""
        spare = self._spare()
        is_index = self.table.has_header and len(spare) > 1 and spare[:2] == [0, 1] and not self._label(0)
        first = int(is_index and len(self.table.columns) > 3 and counts_rows(self._values(0)))
        if first not in spare:
            raise self._unclear(": none holds frequencies or baselines")
        key = "baselines" if self.table.columns[first].is_text else "frequencies"
        self.places[key] = first
        return key

    def _judge_frequencies(self, index: int) -> None:
        """For a column that neither its label nor the config calls a frequency."""
        values, words = self._values(index), set(labels.words(labels.stem(self._label(index))))
        is_time = values.size > 0 and GPS_ERA[0] < values.min() <= values.max() < GPS_ERA[1]
        unit = units.unit_of(self.table.columns[index].values.attributes) or labels.qualifier(self._label(index))
        if any(map(_FREQUENCY_WORD.fullmatch, [*words, *labels.words(unit)])) and not words & {"ref", "fref"}:
            return
        is_counter = counts_rows(values) or bool(words & labels.COUNTERS) or unit.lower() in labels.COUNTERS
        remedy = (
            f"Give the frequencies, as in {_STATE}. If each row is a stretch of time, state point_estimate and sigma "
            "only, with combine: true"
        )
        # Labels that are no sure header may be a title, such as "Segment averaged spectrum".
        others = [word for one in self.table.columns[1:] for word in labels.words(one.label)]
        is_title = any(map(str.isdigit, others)) or ((values % 1).any() and "sigma" not in map(labels.role, others))
        if is_time or (is_counter and self.table.has_header):
            raise InputError(
                f"{self.where}: {self._name(index)} holds times or running numbers, not frequencies. {remedy}."
            )
        if counts_rows(values) or (is_counter and not is_title) or self.table.has_header:
            self.doubts.append(
                f"{self._name(index)} was read as frequencies in Hz, but may be something else. {remedy}"
            )

    def _judge_estimate(self, index: int) -> None:
        """For a column that neither its label nor the config calls the estimate."""
        is_other = bool(set(labels.words(labels.stem(self._label(index)))) & labels.NOT_ESTIMATES)
        verdict = (
            False if is_other else noise_check.looks_like_estimate(*map(self._values, (index, self.places["sigma"])))
        )
        if verdict is False:
            raise self._unclear(f": {self._name(index)} does not look like a point estimate")
        if verdict is None:
            self.doubts.append(
                f"{self._name(index)} was read as the point estimate, which its few rows cannot confirm. If it is, "
                f"say so: {{file: ..., columns: {{point_estimate: {index + 1}}}}}"
            )

    def _by_numbers(self) -> None:
        spare = [index for index in self._spare() if index or self._label(index) or len(self.table.columns) < 4]
        if "sigma" in self.places and "point_estimate" not in self.places and len(spare) == 1:
            self._judge_estimate(spare[0])
            self.places["point_estimate"] = spare[0]
        if not self.places.keys() >= {"point_estimate", "sigma"}:
            raise self._unclear()

    def _by_place(self) -> None:
        """With no header, the columns are in the usual order."""
        missing, spare = [name for name in ("point_estimate", "sigma") if name not in self.places], self._spare()
        if missing and len(spare) != len(missing):
            line = f":{self.table.line_of(0)}" if self.table.line_of else ""
            raise InputError(
                f"{self.origin}{line}: has {len(self.table.columns)} columns, and no header that fits them. Put a "
                "line of one word per column above, naming `frequency` (or `baseline`), `point_estimate` and "
                f"`sigma`, or state them, as in {_STATE}."
            )
        self.places.update(zip(missing, spare, strict=False))
        if "point_estimate" in missing and "frequencies" in self.places and self.table.rows < noise_check.FEWEST_BINS:
            x, sigma = (self._values(self.places[name]) for name in ("point_estimate", "sigma"))
            if noise_check.looks_like_estimate(x, sigma) is False:  # The noise check judges longer spectra.
                self.doubts.append(
                    f"column {self.places['point_estimate'] + 1} was read as the point estimate, but does not scatter "
                    f"as one does. Say what the columns are, as in {_STATE}"
                )

    def _judge_flags(self) -> None:
        if self.source.columns.keys() & {"frequency_mask", "excluded"} or not self.table.has_header:
            return
        for index in self._spare():
            if labels.is_flag(self._label(index)) and not self._label(index).endswith(".mask"):
                if not self.stated:
                    raise InputError(f"{self.where}: {self._name(index)} may mark rows to leave out. {MASK_REMEDY}.")
                self.doubts.append(
                    f"{self._name(index)} may mark rows to leave out, and was not applied. {MASK_REMEDY}"
                )

    def _label_attributes(self, name: str, label: str) -> dict[str, str]:
        """A frequency's unit. Any other factor in a label could be meant either way round, so it stops the run."""
        key, said = units.SCALED_AS.get(name), labels.qualifier(label)
        if name == "frequencies" and re.search(r"hz|rad|^s(ec)?$", said, re.IGNORECASE) and not units.is_scaled(label):
            hertz = {word for word in labels.tokens(said) if word.lower().endswith("hz")}
            is_plain = {word.lower() for word in hertz} == {"hz"} and "rad" not in said.lower()  # As in (0.25 Hz bins).
            return {"unit": "Hz" if is_plain else f"in {said}"}  # A number in a label is never taken for a factor.
        if key is None or key in self.source.scale or (key == "sigma" and "variance" in self.source.columns):
            return {}
        if name == "sigma" and (words := labels.other_error(label)):
            self.doubts.append(
                f"the column {label[:60]} was read as sigma, but speaks of {words}. Name it as variance in `columns`, "
                "or give its factor as scale: {sigma: ...}, 1 if none"
            )
        elif units.is_scaled(label) or _QUALIFIER.search(_HARMLESS_NUMBERS.sub("", said)):
            raise InputError(
                f"{self.where}: the column {label[:60]} is scaled or qualified. State the factor that gives plain "
                f"values (Hz, one standard deviation), 1 if none: {{file: ..., scale: {{{key}: ...}}}}."
            )
        return {}

    def variable(self, name: str) -> Variable:
        column = self.table.columns[self.places[name]]
        if name == "baselines":
            return column.values if column.cells is None else Variable.holding(np.array(column.cells, object))
        labelled = self._label_attributes(name, column.label) if self.table.has_header else {}
        values = variable(self.table, self.places[name])
        is_silent = not units.unit_of(values.attributes)
        return replace(values, attributes={**values.attributes, **labelled}) if is_silent else values
