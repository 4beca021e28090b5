import numpy as np
import pytest
from helpers import DELTAS, approx, solve
from spectra import spectra

import calul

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
