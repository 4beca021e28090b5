from pathlib import Path

import numpy as np
import pytest
from helpers import DELTAS, approx, solve, write_hdf5
from spectra import spectra

import calul
from calul.config.envelopes import COLUMNS
from calul.config.schema import EnvelopeSource
from calul.files.reading import File
from calul.inputs.auxiliary import envelope_tables

TABLE = np.array([[f, 1.01, 0.01, 0.97, -0.02, 1.05, 0.04] for f in (10, 50, 100, 500)])


def limit(table, header=""):
    np.savetxt("H1.txt", table, header=header, delimiter=",")
    deltas = DELTAS | {"H1": {"envelope": "H1.txt"}}
    return solve(spectra(20), deltas=deltas, signal={"type": "power-law", "alpha": 0}).upper_limit


def changed(place, value):
    table = TABLE.copy()
    table[place] = value
    return table


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (TABLE[:, :5], "line 1: has 5 columns"),
        (changed((2, 0), 50), "line 3: the frequency is out of order"),
        (changed((0, 0), 0), "line 1: the frequency is not positive"),
        (changed((1, 4), np.nan), "line 2: a value is missing"),
        (changed((3, 3), 0), "line 4: a magnitude is not positive"),
        (changed((1, 5), 1), "line 2: a bound of the magnitude"),
        (changed((2, 4), 0.02), "line 3: a bound of the phase"),
        (TABLE * [1, 100, 1, 100, 1, 100, 1], "line 1: the magnitudes look like percent"),
        (changed(np.s_[:, 1::2], [1.2, 0.3, 2.1]), "look like percent"),
        (changed(np.s_[:, 1::2], [1, -3, 5]), "percent"),
        (changed(np.s_[:, 2::2], [0.2, -0.6, 1]), "line 1: the phases look like degrees"),
    ],
)
def test_refusals_name_the_row(table, words):
    with pytest.raises(calul.InputError, match=words):
        limit(table)


def test_the_header_tells_the_units():
    header = "f [kHz],mag,phase [rad],mag low,phase low,mag high,phase high"
    assert limit(TABLE / [1000, 1, 1, 1, 1, 1, 1], header) == approx(limit(TABLE))
    with pytest.raises(calul.InputError, match="degrees"):
        limit(TABLE, header.replace("rad", "deg"))
    with pytest.raises(calul.InputError, match="another order"):
        limit(TABLE[:, ::-1], "a,b,c,d,e,g,frequency")


def read(table, header="", **options):
    np.savetxt("H1.txt", table, header=header, delimiter="\t")
    file = File.at(Path(options.get("file", "H1.txt")))
    return envelope_tables.read(
        EnvelopeSource(file, "template", None, options.get("columns", {}), options.get("scale", {}))
    )


def headed(low, high):
    bounds = [f"{bound} {part}" for bound in (low, high) for part in ("mag", "phase")]
    return "\t".join(["Frequency", "Median mag", "Median phase (Rad)", *bounds])


def assert_usual(reading, factor=1):
    assert reading.envelope.medians[:, 0] == approx([np.log(1.01), 0.01]) and not reading.warnings
    assert reading.envelope.widths[:, 0] == approx(factor * np.array([np.log(1.05 / 0.97) / 2, 0.03]))


@pytest.mark.parametrize("bounds", [("16th percentile", "84th percentile"), ("16%", "84%"), ("-1σ", "+1σ")])
def test_bounds_at_one_sigma_in_any_order(bounds):
    assert_usual(read(TABLE, headed(*bounds)))
    order = [5, 1, 3, 0, 2, 6, 4]
    assert_usual(read(TABLE[:, order], "\t".join(np.array(headed(*bounds).split("\t"))[order])))


@pytest.mark.parametrize("bounds", [("5th percentile", "95th percentile"), ("2.5%", "97.5%"), ("-2 Sigma", "+2 Sigma")])
def test_bounds_at_another_level(bounds):
    with pytest.raises(calul.InputError, match=r"read as 1 sigma.*\{envelope: H1.txt, scale: \{sigma"):
        read(TABLE, headed(*bounds))
    assert "read as 1 sigma" in read(TABLE, headed(*bounds).replace("\t", " ")).warnings[0]
    assert_usual(read(TABLE, headed(*bounds), scale={"sigma": 0.5}), 0.5)


def test_columns_and_scale_settle_the_rest():
    in_degrees = TABLE * [1, 1, 180 / np.pi, 1, 180 / np.pi, 1, 180 / np.pi]
    assert_usual(read(in_degrees, headed("low", "high").replace("Rad", "deg"), scale={"phase": np.pi / 180}))
    assert "column gain may change" in read(np.c_[TABLE, TABLE[:, 1]], headed("low", "high") + "\tgain").warnings[0]
    assert_usual(read(TABLE[:, ::-1], columns={key: 7 - k for k, key in enumerate(COLUMNS)}))
    write_hdf5("all.h5", {"H1/table": TABLE, "L1/table": 2 * TABLE})
    assert_usual(read(TABLE, file="all.h5", columns={"frequency": "H1/table/1"}))


def test_the_result_says_how_it_was_read():
    np.savetxt("H1.txt", TABLE / [1000, 1, 1, 1, 1, 1, 1])
    deltas = DELTAS | {"H1": {"envelope": "H1.txt", "scale": {"frequency": 1000, "sigma": 0.5}}}
    result = solve(spectra(20), deltas=deltas, signal={"type": "power-law", "alpha": 0})
    assert list(result["reading/H1_envelope/columns"]) == [
        "H1.txt, 4 rows: frequency from column 1 with scale 1000, 10 to 500 Hz; magnitude from columns 2, 4, 6, "
        "0.97 to 1.05; phase from columns 3, 5, 7, -0.02 to 0.04 rad; each as median, -2 and +2 sigma"
    ]
