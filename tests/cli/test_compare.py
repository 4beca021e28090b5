import json

import numpy as np
import pytest
from helpers import DELTAS, ESTIMATES, ROOT, approx, cli, refusal_of, solve, write_config


def test_each_case_equals_its_own_run():
    ran = cli("compare", write_config(calibration={"method": "none", "instruments": DELTAS}), "--format", "json")
    cases = {case["case"]: case for case in map(json.loads, ran.stdout.splitlines())}
    own = {name: np.hypot(DELTAS[name[:2]], DELTAS[name[2:]]) for name in ESTIMATES}
    expected = {
        "numerical": solve(),
        "numerical, gaussian": solve(factors="gaussian"),
        **{method: solve(method=method) for method in ("per-baseline", "linearized", "none")},
        "independent baselines": solve(deltas=None, own=own),
        "independent baselines, gaussian": solve(factors="gaussian", deltas=None, own=own),
        "x = 0": solve({name: (0, sigma) for name, (_, sigma) in ESTIMATES.items()}),
        **{f"{name} exact": solve(deltas=DELTAS | {name: 0}) for name in DELTAS},
    }
    assert list(cases) == list(expected)
    for name, result in expected.items():
        assert cases[name]["upper_limit"] == approx(result.upper_limit)
        assert cases[name]["ratio"] == approx(result.upper_limit / expected["numerical"].upper_limit)
    assert cases["L1 exact"]["cost"] == approx(1 / cases["L1 exact"]["ratio"] - 1)


@pytest.mark.parametrize("config", ["power_law", "modes", "angular_power"])
def test_other_signals_as_tsv(config):
    ran = cli("compare", ROOT / f"configs/{config}.yaml", "--format", "tsv", "--set", "tolerance=1e-3")
    rows = [line.split("\t") for line in ran.stdout.splitlines()]
    assert ran.exit_code == 0 and len(rows) == 12 and {len(row) for row in rows} == {8}
    assert set(rows[1][3].split(",")) == {"1.0"} != set(rows[5][3].split(","))


def test_warnings_name_their_cases():
    config = write_config(
        calibration={"instruments": {"H1": 0.2, "L1": 0.2}}, input={"HL": {"point_estimate": 0, "sigma": 1}}
    )
    ran = cli("compare", config, "--strict")
    assert ran.exit_code == 3 and "warning: linearized: the limit depends on the upper bound" in ran.stderr


def test_what_cannot_be_compared():
    assert "does not take maps" in refusal_of("compare", ROOT / "configs/sky_map.yaml")
    assert "no uncertainty" in refusal_of("compare", write_config(calibration={"method": "none"}))
