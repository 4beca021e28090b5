import bz2
import gzip
import io
import lzma
from pathlib import Path

import numpy as np
import pytest
from helpers import FIELD_DATA, needs_field_data
from scipy.io import savemat

from calul import InputError
from calul.config.tables import TableSource
from calul.files.reading import File
from calul.inputs.tables.columns import FREQUENCY, Quantity, named
from calul.inputs.tables.reader import TableKind, read_table

CURVE = np.array([[10.5, 1e-9], [20.0, 2.5e-9], [40.0, 3e-10], [80.0, 4e-11]])
ROWS = "".join(f"{f},{omega}\n" for f, omega in CURVE)
ECSV = "# %ECSV 1.0\n# ---\n# datatype:\n# - {name: f, unit: kHz}\n# - {name: Omega}\nf Omega\n"


CURVES = TableKind("a curve", (FREQUENCY, Quantity("y", named("y"), "y", has_free_labels=True, is_repeated=True)))


def numbers(table):
    return np.column_stack([table["frequency"], table.matrices["y"]])


def table_of(content):
    Path("curve").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(TableSource(File.at(Path("curve"))), CURVES)


def npy(array):
    np.save(stream := io.BytesIO(), array)
    return stream.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        ROWS,
        ROWS.rstrip(),
        ROWS.encode("utf-16"),
        "Run 3 2020 of the model\n\nf,Omega\n" + ROWS,
        "X,Y\n" + ROWS,
        *(ROWS.replace(",", delimiter).replace(".", ",") for delimiter in (";", " ", "\t")),
        ",f,Omega\n" + "".join(f"{k},{row}\n" for k, row in enumerate(ROWS.split())),
        ECSV.replace("kHz", "Hz") + ROWS.replace(",", " "),
        *(module.compress(ROWS.encode()) for module in (gzip, bz2, lzma)),
        npy(CURVE),
        npy(CURVE.T),
    ],
    ids=range(15),
)
def test_two_columns_as_people_save_them(content):
    table = table_of(content)
    assert np.array_equal(numbers(table), CURVE) and not table.warnings


def test_the_description_says_how_it_was_read():
    table = table_of("# A model\n# f [mHz], Omega, note\n\n" + ROWS.replace("\n", ",fit\n\n"))
    assert table.description == (
        "curve, 4 rows: frequency from column 1 (f [mHz]) in mHz, 0.0105 to 0.08 Hz; "
        "y from column 2 (Omega), 4e-11 to 2.5e-09; not used: column 3 (note)"
    )
    assert table.where(1) == "curve, line 6"


@pytest.mark.parametrize(
    ("content", "message"),
    [(ROWS + "90,oops\n", "curve:5: 'oops'"), ("5,oops\n" + ROWS, "curve:1: 'oops'"), ("words\n", "no table")],
)
def test_what_is_no_table_of_numbers(content, message):
    with pytest.raises(InputError, match=message):
        table_of(content)


@needs_field_data
def test_models_and_envelopes_from_the_field():
    for path in [*FIELD_DATA.glob("models/*.csv"), *FIELD_DATA.glob("calibration/*.txt")]:
        table = read_table(TableSource(File.at(path)), CURVES)
        assert np.array_equal(numbers(table), np.loadtxt(path, delimiter="," if path.suffix == ".csv" else None))
        assert not table.warnings


@pytest.mark.parametrize(
    ("cell", "value"),
    [("1.5*^-9", 1.5e-9), ("1.5`20.*^-9", 1.5e-9), ("0.15-100", 1.5e-101), ("1.5Q-9", 1.5e-9), ("10^(-9)", 1e-9)],
)
def test_numbers_as_other_programs_spell_them(cell, value):
    assert table_of(f"10 {cell}\n20 {cell}\n")["y"].tolist() == [value, value]


def test_a_complex_quantity_and_an_optional_one():
    real = Quantity("real", named("- re", "m"), "m", may_be_complex=True)
    kind = TableKind("a correlation", (FREQUENCY, real, Quantity("imaginary", named("im", "m"), "m", is_optional=True)))
    f, m = CURVE[:, 0], CURVE[:, 1] * (1 - 2j)
    savemat("m.mat", {"out": {"ff": f, "HL": m, "HV": 2 * m}})
    np.savetxt("complex.txt", np.c_[f, m], ["%.18e%+.0ej", "%.18e%+.18ej"])
    np.savetxt("parts.txt", np.c_[f, m.imag, m.real], header="frequency Im_M Re_M")
    np.savetxt("bare.txt", np.c_[f, m.real, m.imag])
    paths = {"frequency": "out/ff", "real": "out/HL"}
    for name, columns in (("m.mat", paths), ("complex.txt", {}), ("parts.txt", {}), ("bare.txt", {})):
        table = read_table(TableSource(File.at(Path(name)), columns), kind)
        found = table["real"] + (1j * table["imaginary"] if "imaginary" in table else 0)
        assert np.array_equal(table["frequency"], f) and np.array_equal(found, m) and not table.warnings
