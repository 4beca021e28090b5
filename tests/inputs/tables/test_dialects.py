"""A table in a random ordinary dialect gives the same numbers back, whatever sort of table it is."""

import re
from pathlib import Path

import numpy as np
import pytest

from calul import InputError
from calul.config.schema import EnvelopeSource
from calul.config.sources import Source
from calul.config.tables import TableSource
from calul.config.templates import Template
from calul.files.reading import File
from calul.inputs import open_source
from calul.inputs.auxiliary import envelope_tables, notch_lists, templates

SPELLINGS = {
    "plain": lambda value: repr(value),
    "C": lambda value: f"{value:.12e}",
    "signed": lambda value: f"{value:+.12E}",
    "Fortran": lambda value: f"{value:.12E}".replace("E", "D"),
    "Mathematica": lambda value: re.sub(r"e\+?", "*^", f"{value:.12e}"),
    "quoted": lambda value: f'"{value!r}"',
    "decimal comma": lambda value: f"{value:.12e}".replace(".", ","),
}
TITLES = ["", "# Made by a program\n", "% Run O3, 2020/03/27\n", "Results of the second try\n\n", "\n\n"]
ENVELOPE_LABELS = [f"{side}_{part}" for side in ("median", "lower", "upper") for part in ("mag", "phase")]


def data(random, f):
    sigma = 1e-8 * random.lognormal(size=len(f))
    estimate = sigma * random.uniform(0.1, 2, len(f)) * (-1) ** np.arange(len(f))

    def read(file):
        ((_, record),) = open_source.read(Source("input", files=(file,)), lambda name: False, None)
        names = ("frequencies", "point_estimate_spectrum", "sigma_spectrum")
        return np.column_stack([record.vector(name) for name in names]), record.all_warnings()

    return ["f", "C", "sigma"], np.c_[f, estimate, sigma], read


def bank(random, f):
    omega = 1e-9 * random.lognormal(size=(len(f), random.integers(1, 4)))

    def read(file):
        found = templates.read([Template(file)], None)
        return np.column_stack([found.curves[0].frequencies, *(curve.omega for curve in found.curves)]), found.warnings

    return ["frequency", "binaries", "strings", "inflation"][: omega.shape[1] + 1], np.c_[f, omega], read


def envelope(random, f):
    median, width = random.normal(0, 0.02, (len(f), 2)), random.uniform(0.01, 0.05, (len(f), 2))

    def rows(f, median, width):
        table = np.c_[f, median, median - width, median + width]
        table[:, 1::2] = np.exp(table[:, 1::2])
        return table

    def read(file):
        found = envelope_tables.read(EnvelopeSource(file, "template", None, {}, {}))
        return rows(found.envelope.frequencies, found.envelope.medians.T, found.envelope.widths.T), found.warnings

    return ["freq", *ENVELOPE_LABELS], rows(f, median, width), read


def notches(random, f):
    def read(file):
        found = notch_lists.read(TableSource(file))
        return np.c_[found.low, found.high], found.warnings

    return ["fmin", "fmax"], np.c_[f, f + random.uniform(0.1, 1, len(f))], read


def written(random, labels, table):
    """The table's bytes, and whether its commas are ambiguous."""

    def pick(*options):
        return options[random.integers(len(options))]

    delimiter, spelling = pick(",", ", ", ";", "\t", " ", "   ", "|"), pick(*SPELLINGS)
    mark, table, labels = pick(None, "", "# ", "% "), table.copy(), list(labels)
    if mark is not None and pick(True, False):
        unit, factor = pick(("Hz", 1), ("kHz", 1e3), ("mHz", 1e-3))
        for k, label in enumerate(labels):
            if label.startswith("f"):
                labels[k] = pick("{} [{}]", "{}({})", "{}_{}", "{}/{}").format(label, unit)
                table[:, k] /= factor
    rows = [[SPELLINGS[spelling](value) for value in row] for row in table.tolist()]
    if mark == "" and delimiter in (",", ";", "\t") and spelling != "decimal comma" and pick(True, False):
        labels, rows = ["", *labels], [[str(k), *row] for k, row in enumerate(rows)]  # pandas' index.
    lines = [delimiter.join(row) for row in rows]
    lines.insert(len(lines) // 2, pick("", "# a remark"))
    header = "" if mark is None else mark + delimiter.join(labels) + "\n"
    content = (pick(*TITLES) + header + "\n".join(lines) + "\n").replace("\n", pick("\n", "\r\n"))
    return content.encode(pick("utf-8", "utf-8-sig", "utf-16")), spelling == "decimal comma" and "," in delimiter


@pytest.mark.parametrize("sort", [data, bank, envelope, notches])
def test_the_same_numbers_or_a_message_that_names_the_cause(sort):
    read_back = 0
    for seed in range(150):
        random = np.random.default_rng(seed)
        labels, table, read = sort(random, 10 + np.cumsum(random.uniform(1, 30, random.integers(3, 12))))
        content, is_ambiguous = written(random, labels, table)
        Path("table").write_bytes(content)
        try:
            found, warnings = read(File.at(Path("table")))
        except InputError as error:
            assert is_ambiguous and "commas" in str(error), (seed, content, error)
        else:
            assert found.shape == table.shape and np.allclose(found, table, 1e-9, 0), (seed, content)
            assert not warnings, (seed, content)
            read_back += 1
    assert read_back > 130
