"""The regression test of configs/, and the promise that stored results keep opening."""

import build
import h5py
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


@pytest.mark.parametrize(
    ("name", "dataset", "value"),
    [
        ("single", "upper_limit", 1.194723599e-08),
        ("map", "map/median", 2.451168e-08),
        ("modes", "log_bayes_factor", 20.0165),
    ],
)
def test_a_result_of_format_1_opens_whole(name, dataset, value):
    path = ROOT / f"tests/stored/format_1/{name}.result.h5"
    result = calul.read_result(path)
    assert result[dataset] == approx(value, 1e-5)
    with h5py.File(path) as root:
        stored = []
        root.visit(stored.append)
        assert {name for name in stored if isinstance(root[name], h5py.Dataset)} == {*result.datasets, "config"}
    assert cli("show", path).exit_code == cli("plot", path, "-o", "plot.png").exit_code == 0
