"""What was written against a release, or stored by one, keeps working."""

import json
import shutil

import h5py
import pytest
from helpers import ROOT, approx, cli, run_file

import calul

RELEASED = ROOT / "tests/stored/0.1.0"
RESULTS = sorted(RELEASED.glob("configs/*.result.h5"))
PRINTED = json.loads((RELEASED / "printed.json").read_text())


def config_of(result):
    (config,) = ROOT.glob(f"configs/**/{result.name.removesuffix('.result.h5')}.yaml")
    return config


@pytest.mark.parametrize(
    ("name", "dataset", "value"),
    [
        ("single", "upper_limit", 1.194723599e-08),
        ("map", "map/median", 2.451168e-08),
        ("modes", "log_bayes_factor", 20.0165),
    ],
)
def test_a_result_of_format_1_opens_whole(name, dataset, value):
    path = ROOT / f"tests/stored/0.1.0/{name}.result.h5"
    result = calul.read_result(path)
    assert result[dataset] == approx(value, 1e-5)
    with h5py.File(path) as root:
        stored = []
        root.visit(stored.append)
        assert {name for name in stored if isinstance(root[name], h5py.Dataset)} == {*result.datasets, "config"}
    assert cli("show", path).exit_code == cli("plot", path, "-o", "plot.png").exit_code == 0


@pytest.mark.parametrize("released", RESULTS, ids=lambda path: path.name)
def test_todays_run_equals_the_released_one_and_prints_its_fields(released):
    ran = cli("upper-limit", config_of(released), "-o", "now.h5", "--format", "json", "--jobs", 1)
    difference = cli("diff", released, "now.h5")
    assert difference.exit_code == 0, difference.output
    assert set(PRINTED["json"][released.name]) <= json.loads(ran.stdout).keys()
    assert set(PRINTED["json"][released.name]) <= json.loads(cli("show", released, "--format", "json").stdout).keys()


@pytest.mark.parametrize("command", ["upper-limit", "compare"])
def test_tsv_columns_keep_their_places(command):
    output = ["-o", "now.h5"] * (command == "upper-limit")
    header = cli(command, ROOT / "configs/o3.yaml", "--format", "tsv", *output).stdout.splitlines()[0].split("\t")
    assert header[: len(PRINTED["tsv"][command])] == PRINTED["tsv"][command]


@pytest.mark.parametrize(
    ("name", "value", "exit_code"),
    [
        ("input/H1L1/a_later_figure", 1.0, 0),
        ("config", lambda text: text + b"a_later_key: 1\n", 0),
        ("config", lambda text: text.replace(b"signal:\n", b"signal:\n  h0: 0.7\n"), 1),
        ("prior_min_effect", 0.0, 1),
        ("posterior_no_calibration", None, 1),
    ],
)
def test_only_what_the_release_could_not_know_is_excused(name, value, exit_code):
    run_file(ROOT / "configs/o3.yaml", "-o", "today.h5")
    with h5py.File(shutil.copyfile("today.h5", "changed.h5"), "r+") as root:
        value = value(root[name][()]) if callable(value) else value
        root.pop(name, None)
        if value is not None:
            root[name] = value
    assert cli("diff", RELEASED / "configs/o3.result.h5", "changed.h5").exit_code == exit_code
    assert cli("diff", "today.h5", "changed.h5").exit_code == 1


def test_a_warning_that_the_release_did_not_give_is_shown_but_no_difference():
    run_file(ROOT / "configs/o3.yaml", "-o", "today.h5")
    with h5py.File(shutil.copyfile("today.h5", "warned.h5"), "r+") as root:
        root.attrs["warnings"] = ["a later check"]
    across = cli("diff", RELEASED / "configs/o3.result.h5", "warned.h5")
    assert across.exit_code == 0 and "a later check" in across.stdout
    assert cli("diff", "today.h5", "warned.h5").exit_code == 1
