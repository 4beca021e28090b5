"""What was written against a release, or stored by one, keeps working."""

import json
import shutil

import h5py
import pytest
from helpers import ROOT, approx, cli, run_file

import calul
from calul.results import releases
from calul.results.result import flat_settings

STORED = ROOT / "tests/stored"
FIRST = STORED / "0.1.0"
CASES = STORED / "0.2.0/cases"
RESULTS = sorted(STORED.glob("*.*.*/*/*.result.h5"))
PRINTED = json.loads((FIRST / "printed.json").read_text())


def config_of(result):
    name = result.name.removesuffix(".result.h5") + ".yaml"
    (config,) = [*result.parent.glob(name), *ROOT.glob(f"configs/**/{name}")]
    return config


def printed_fields(released):
    """The names of the JSON fields that a release printed for its result."""
    printed = json.loads((released.parents[1] / "printed.json").read_text())
    return set(printed["json"][released.name])


def changed(source, name, change):
    """A copy of a result with one dataset changed by a function, set to a value, or removed for None."""
    with h5py.File(shutil.copyfile(source, "changed.h5"), "r+") as root:
        value = change(root[name][()]) if callable(change) else change
        root.pop(name, None)
        if value is not None:
            root[name] = value
    return "changed.h5"


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    """Gives the path of today's result for a config, and runs each config once."""
    directory = tmp_path_factory.mktemp("today")

    def result_of(config):
        path = directory / f"{config.stem}.h5"
        if not path.exists():
            run_file(config, "-o", path)
        return path

    return result_of


@pytest.mark.parametrize(
    ("name", "dataset", "value"),
    [
        ("single", "upper_limit", 1.194723599e-08),
        ("map", "map/median", 2.451168e-08),
        ("modes", "log_bayes_factor", 20.0165),
    ],
)
def test_a_result_of_format_1_opens_whole(name, dataset, value):
    path = FIRST / f"{name}.result.h5"
    result = calul.read_result(path)
    assert result[dataset] == approx(value, 1e-5)
    with h5py.File(path) as root:
        stored = []
        root.visit(stored.append)
        assert {name for name in stored if isinstance(root[name], h5py.Dataset)} == {*result.datasets, "config"}
    assert cli("show", path).exit_code == cli("plot", path, "-o", "plot.png").exit_code == 0


@pytest.mark.parametrize("released", RESULTS, ids=lambda path: f"{path.parents[1].name}-{path.name}")
def test_todays_run_equals_the_released_one_and_prints_its_fields(released, today):
    assert calul.read_result(released).calul_version == released.parents[1].name
    now = today(config_of(released))
    difference = cli("diff", released, now)
    assert difference.exit_code == 0, difference.output
    for result in (released, now):
        assert printed_fields(released) <= json.loads(cli("show", result, "--format", "json").stdout).keys()


def test_every_earlier_release_has_stored_results_and_its_settings_are_known():
    assert {f"{major}.{minor}.{patch}" for major, minor, patch in releases.SETTINGS_ADDED} == {
        calul.__version__,
        *(path.parents[1].name for path in RESULTS),
    }
    for path in [*RESULTS, *STORED.glob("configs/*.h5")]:
        result = calul.read_result(path)
        release = releases.release_of(result)
        keys = [key for key in flat_settings(result) if not key.startswith("input")]
        assert [key for key in keys if not releases.knew_setting(release, key)] == []
        assert [name for name in result.datasets if not releases.knew_dataset(release, name)] == []


@pytest.mark.parametrize("command", ["upper-limit", "compare"])
def test_tsv_columns_keep_their_places(command):
    output = ["-o", "now.h5"] * (command == "upper-limit")
    header = cli(command, ROOT / "configs/o3.yaml", "--format", "tsv", *output).stdout.splitlines()[0].split("\t")
    assert header[: len(PRINTED["tsv"][command])] == PRINTED["tsv"][command]


@pytest.mark.parametrize(
    ("name", "value", "exit_codes"),
    [
        ("input/H1L1/a_later_figure", 1.0, (0, 0)),
        ("posterior_error", 1e-7, (0, 0)),
        ("input/H1L1/noise_check", 1.0, (0, 1)),
        ("config", lambda text: text + b"a_later_key: 1\n", (0, 0)),
        ("config", lambda text: text.replace(b"signal:\n", b"signal:\n  plus: [{amplitude: 1}]\n"), (0, 1)),
        ("config", lambda text: text.replace(b"signal:\n", b"signal:\n  h0: 0.7\n"), (1, 1)),
        ("prior_min_effect", 0.0, (1, 1)),
        ("posterior_no_calibration", None, (1, 1)),
        ("upper_limit", lambda limit: limit * (1 + 2e-5), (1, 1)),
        ("posterior/density", lambda density: density * 1.001, (1, 1)),
    ],
)
def test_only_what_a_release_could_not_know_is_excused(name, value, exit_codes, today):
    now = today(ROOT / "configs/o3.yaml")
    actual = changed(now, name, value)
    for release, exit_code in zip(("0.1.0", "0.2.0"), exit_codes, strict=True):
        assert cli("diff", STORED / release / "configs/o3.result.h5", actual).exit_code == exit_code
    assert cli("diff", now, actual).exit_code == 1


def test_a_foreground_added_since_the_release_is_a_difference_however_faint():
    plus = "signal.plus=[{shape: power-law, parameters: {alpha: 0}, amplitude: 1e-30}]"
    run_file(CASES / "fixed_shape.yaml", "--set", plus, "-o", "now.h5")
    difference = cli("diff", CASES / "fixed_shape.result.h5", "now.h5")
    assert difference.exit_code == 1
    assert "config.signal.plus.1.amplitude: expected not set" in difference.stdout


@pytest.mark.parametrize(
    ("case", "name", "excused", "too_much"),
    [
        ("two_free", "upper_limit", 1.5e-5, 4e-5),
        ("two_free", "posterior/density", 2e-3, 2e-2),
        ("two_free", "parameter_posterior/width/density", 1e-2, 0.1),
        ("two_free", "spectrum/upper_limit", 4e-2, 0.2),
        ("two_free", "input/H1L1/sigma", 0, 2e-5),
        ("four_free_with_foreground", "upper_limit", 1e-3, 3e-3),
        ("scan_with_free", "upper_limit", 1.2e-5, 4e-5),
        ("chosen_max", "upper_limit", 0, 2e-5),
        ("chosen_max", "alpha_posterior/density", 2e-3, 2e-2),
        ("chosen_max_that_matters", "input/H1L1/sigma", 0, 2e-5),
    ],
)
def test_free_parameters_are_compared_as_finely_as_the_release_computed_them(case, name, excused, too_much, today):
    released = CASES / f"{case}.result.h5"
    now = today(CASES / f"{case}.yaml")
    actual = changed(now, name, lambda values: values * (1 + excused))
    assert cli("diff", released, actual).exit_code == 0
    assert cli("diff", now, actual).exit_code == (excused > 0)
    difference = cli("diff", released, changed(now, name, lambda values: values * (1 + too_much)))
    assert difference.exit_code == 1 and f"  {name}: " in difference.stdout


def test_limits_that_follow_a_chosen_bound_are_said_to_be_beyond_comparison(today):
    now = today(CASES / "chosen_max_that_matters.yaml")
    assert any(releases.CHOSEN_BOUND_MATTERS in warning for warning in calul.read_result(now).warnings)
    assert "were not compared" in cli("diff", CASES / "chosen_max_that_matters.result.h5", now).stdout


def test_a_bound_that_the_user_gives_differs_from_one_that_calul_chose():
    released = CASES / "chosen_max.result.h5"
    assert "max chosen by calul" in cli("show", released).stdout
    run_file(CASES / "chosen_max.yaml", "--set", "prior.max=1e-5", "-o", "now.h5")
    assert "max chosen by calul" not in cli("show", "now.h5").stdout
    assert "config.prior.max: expected" in cli("diff", released, "now.h5").stdout


def test_a_warning_that_the_release_did_not_give_is_shown_but_no_difference():
    run_file(ROOT / "configs/o3.yaml", "-o", "today.h5")
    with h5py.File(shutil.copyfile("today.h5", "warned.h5"), "r+") as root:
        root.attrs["warnings"] = ["a later check"]
    across = cli("diff", FIRST / "configs/o3.result.h5", "warned.h5")
    assert across.exit_code == 0 and "a later check" in across.stdout
    assert cli("diff", "today.h5", "warned.h5").exit_code == 1
