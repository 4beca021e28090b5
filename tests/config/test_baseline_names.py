import pytest
from helpers import DELTAS, solve

from calul import InputError


@pytest.mark.parametrize("name", ["H1L1", "L1H1", "H1-L1", "h1_l1", "HL", "lh", "H1 L1", "H1–L1"])
def test_spellings_of_one_baseline(name):
    assert list(solve({name: (0, 1)})["baselines"]) == ["H1L1"]


def test_instruments_are_whatever_the_config_declares():
    assert list(solve({"L1ALLEGRO@s4": (0, 1)}, deltas={"ALLEGRO": 0.1, "L1": 0.1})["baselines"]) == ["ALLEGROL1@S4"]


@pytest.mark.parametrize(
    ("names", "deltas", "own", "message"),
    [
        (["H1K1"], DELTAS, None, "uses K1, not declared"),
        (["HL"], DELTAS | {"H2": 0.1}, None, "could be H1-L1 or H2-L1"),
        (["H1H1"], DELTAS, None, "with itself"),
        (["H1L1", "L1-H1"], DELTAS, None, "repeats H1L1"),
        (["H1L1", "H1V1"], None, {"H1L1": 0.1}, "H1V1 has no calibration uncertainty"),
        (["H1L1@O3"], {"H1@O2": 0.1, "L1": 0.1}, None, "Add H1@O3 or H1"),
        (["H1L1"], None, {"H1L1": 0.1, "L1H1": 0.2}, "repeats H1L1"),
        (["H1L1"], None, None, "gives no uncertainty"),
    ],
)
def test_names_that_do_not_resolve(names, deltas, own, message):
    with pytest.raises(InputError, match=message):
        solve(dict.fromkeys(names, (0, 1)), deltas=deltas, own=own)


def test_method_none_needs_no_uncertainty():
    assert solve({"anything": (0, 1)}, "none", deltas=None).upper_limit == pytest.approx(1.6448536)
