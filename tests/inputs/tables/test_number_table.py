import bz2
import gzip
import io
import lzma
from pathlib import Path

import numpy as np
import pytest
from helpers import FIELD_DATA, needs_field_data

from calul import InputError
from calul.files.reading import File
from calul.inputs.tables.number_table import read_numbers

CURVE = np.array([[10.5, 1e-9], [20.0, 2.5e-9], [40.0, 3e-10], [80.0, 4e-11]])
ROWS = "".join(f"{f},{omega}\n" for f, omega in CURVE)
ECSV = "# %ECSV 1.0\n# ---\n# datatype:\n# - {name: f, unit: kHz}\n# - {name: Omega}\nf Omega\n"


def table_of(content):
    Path("curve").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_numbers(File.at(Path("curve")))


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
        "a,b\n" + ROWS,
        *(ROWS.replace(",", delimiter).replace(".", ",") for delimiter in (";", " ", "\t")),
        ",f,Omega\n" + "".join(f"{k},{row}\n" for k, row in enumerate(ROWS.split())),
        ECSV + ROWS.replace(",", " "),
        *(module.compress(ROWS.encode()) for module in (gzip, bz2, lzma)),
        npy(CURVE),
        npy(CURVE.T),
    ],
    ids=range(15),
)
def test_two_columns_as_people_save_them(content):
    table = table_of(content)
    assert np.array_equal(table.values, CURVE) and not table.warnings


def test_what_the_header_says():
    table = table_of("# A model\n# f [mHz], h^2 Omega\n\n" + ROWS.replace("\n", "\n\n", 1))
    assert (table.labels, table.units) == (("f [mHz]", "h^2 Omega"), ("mHz", ""))
    assert "A model" in table.remarks and table.where(1) == "curve, line 6"
    assert table_of(ECSV + ROWS.replace(",", " ")).units == ("kHz", "")
    assert table_of("f,0.1,0.2\n1.5,2,3\n2.5,3,4\n").labels == ("f", "0.1", "0.2")
    assert table_of(ROWS).labels == table_of(ROWS).units == ()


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
        table = read_numbers(File.at(path))
        assert np.array_equal(table.values, np.loadtxt(path, delimiter="," if path.suffix == ".csv" else None))
        assert not table.warnings
