"""The regression test of configs/."""

import build
import h5py
import numpy as np
import pytest
from helpers import ROOT, approx, cli, run_file

import calul

CONFIGS = sorted(ROOT.glob("configs/**/*.yaml"))


@pytest.mark.parametrize("config", CONFIGS, ids=lambda path: path.stem)
def test_config_gives_its_stored_result(config):
    result = run_file(config, "-o", "now.h5")
    assert len(result.warnings) == (config.stem == "angular_power")
    difference = cli("diff", ROOT / f"tests/stored/configs/{config.stem}.result.h5", "now.h5")
    assert difference.exit_code == 0, difference.output


@pytest.mark.parametrize(("name", "data"), build.examples().items(), ids=list(build.examples()))
def test_example_data_are_what_the_build_makes(name, data):
    calul.write_input("built.h5", data)
    with h5py.File("built.h5") as built, h5py.File(ROOT / "example_data" / name) as shipped:
        paths = []
        built.visit(paths.append)
        for path in paths:
            if isinstance(built[path], h5py.Dataset):
                assert shipped[path][()] == approx(built[path][()], 1e-9)


def test_init_writes_the_o3_example():
    assert cli("init", "new/demo").exit_code == 0
    run_file("new/demo/config.yaml")
    assert cli("diff", ROOT / "tests/stored/configs/o3.result.h5", "new/demo/config.result.h5").exit_code == 0
    again = cli("init", "new/demo")
    assert again.exit_code == 2 and "exists already" in again.stderr


def test_example_tables_are_what_the_build_makes():
    for name, (_, columns) in build.text_tables().items():
        assert approx(np.array(columns), 1e-5) == np.loadtxt(ROOT / "example_data" / name, delimiter=",", skiprows=1).T
