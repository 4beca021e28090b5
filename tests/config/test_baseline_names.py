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


@pytest.mark.parametrize("name", [".", " . ", "", "./", "A/.", "A\0B"])
@pytest.mark.parametrize("uncertainty", [0.05, {"envelope": "envelope.txt", "convention": "data"}])
def test_an_instrument_that_a_result_could_not_store_is_refused(name, uncertainty):
    with pytest.raises(InputError, match="is not an instrument name"):
        solve({f"{name}H1": (0, 1)}, deltas={"H1": 0.05, name: uncertainty})


@pytest.mark.parametrize("name", [".", "-", "./", "_._"])
def test_a_baseline_that_a_result_could_not_store_is_refused(name):
    with pytest.raises(InputError, match="is not a baseline name"):
        solve({name: (0, 1)}, "none", deltas=None)
    with pytest.raises(InputError, match="is not a baseline name"):
        solve({name: (0, 1)}, deltas=None, own={name: 0.1})


def test_a_dot_within_a_name_is_allowed():
    assert list(solve({"A.1H1": (0, 1)}, deltas={"A.1": 0.1, "H1": 0.1})["baselines"]) == ["A.1H1"]


@pytest.mark.parametrize("name", ["ALL", "O1_O2_O3", "O1-O3", "HLV@O3"])
def test_a_combination_has_one_epsilon_beside_the_instruments(name):
    """It then counts as a pair of further instruments, of which one is exact."""
    deltas = {"H1": 0.07, "L1": 0.04}
    combined = solve({name: (1, 1), "H1L1": (0, 2)}, deltas=deltas, own={name: 0.148})
    as_pair = solve({"A1B1": (1, 1), "H1L1": (0, 2)}, deltas=deltas | {"A1": 0.148, "B1": 0})
    assert combined.upper_limit == pytest.approx(as_pair.upper_limit, rel=1e-6) and not combined.warnings
    with pytest.raises(InputError, match=r"one uncertainty in calibration\.baselines"):
        solve({name: (1, 1)}, deltas=deltas)


def test_a_mistyped_pair_does_not_pass_for_a_combination():
    assert "neither an input nor a pair" in solve(own={"H1L": 0.1}).warnings[0]
    for name in ("H1K1", "HK"):
        with pytest.raises(InputError, match=r"calibration\.instruments"):
            solve({name: (0, 1)}, own={name: 0.1})
