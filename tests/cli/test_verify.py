"""From a result back to its files: what it records, `show --config` and `verify`."""

import gzip
import hashlib
import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy
import yaml
from helpers import FLAT, ROOT, cli, process, refusal_of, run, run_file, solve, write_config, write_hdf5

import calul
from calul.config import loading
from calul.config.resolved import to_yaml
from calul.files.reading import File
from calul.kinds.registry import KINDS
from calul.running import reproducing

PYGWB_JOB = "point_estimate_sigma_1247644000-1247644300.npz"
PYGWB_PARAMETERS = "run_1247644000-1247644300_final.ini"


def write_spectrum(name, seed=0):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    noise = np.random.default_rng(seed).normal(0, 1e-7, 60)
    np.savetxt(name, np.column_stack([np.arange(20, 80), noise, np.full(60, 1e-7)]), header="f point_estimate sigma")
    return name


def recorded(result):
    return list(zip(*(result[f"files/{name}"].tolist() for name in ("name", "sha256", "size")), strict=True))


def on_disk(names, directory="."):
    contents = {name: Path(directory, name).read_bytes() for name in sorted(names)}
    return [(name, hashlib.sha256(content).hexdigest(), len(content)) for name, content in contents.items()]


def scatter(directory, target="release"):
    """Moves every file to another name and place."""
    for number, path in enumerate(sorted(path for path in Path(directory).rglob("*") if path.is_file())):
        Path(target, str(number)).mkdir(parents=True)
        path.rename(Path(target, str(number), "renamed"))


@pytest.fixture
def namesakes():
    inputs = {"H1L1": "data/HL/spectrum.dat", "H1V1": "data/HV/spectrum.dat"}
    for seed, name in enumerate(inputs.values()):
        write_spectrum(name, seed)
    return run(input=inputs, signal=FLAT)


def test_namesakes_are_told_apart(namesakes):
    assert recorded(namesakes) == on_disk(["HL/spectrum.dat", "HV/spectrum.dat"], "data")
    assert yaml.safe_load(namesakes.config)["input"] == {"H1L1": "HL/spectrum.dat", "H1V1": "HV/spectrum.dat"}


def test_the_bytes_do_not_depend_on_the_directory(namesakes, tmp_path):
    shutil.copytree("data", "elsewhere/deep/data")
    absolute = {name: str(tmp_path / f"elsewhere/deep/data/{name[::2]}/spectrum.dat") for name in ("H1L1", "H1V1")}
    run_file(write_config("elsewhere/config.yaml", input=absolute, signal=FLAT))
    content = Path("elsewhere/config.result.h5").read_bytes()
    assert content == Path("config.result.h5").read_bytes() and tmp_path.name.encode() not in content


def test_namesakes_that_no_written_directory_tells_apart_are_numbered():
    write_spectrum("s.dat", 1)
    write_spectrum("sub/s.dat", 2)
    result = run_file(write_config("sub/config.yaml", input={"H1L1": "../s.dat", "H1V1": "s.dat"}, signal=FLAT))
    assert list(result["files/name"]) == ["1/s.dat", "2/s.dat"]
    assert cli("verify", "sub/config.result.h5").exit_code == 0


def test_every_sort_of_table_is_recorded_and_found_again():
    Path("data").mkdir()
    Path("data/hl.gz").write_bytes(gzip.compress(Path(write_spectrum("plain.dat")).read_bytes()))
    Path("data/notches.txt").write_text("30,31\n")
    for name in ("made_up_template.csv", "made_up_envelope_H1.csv"):
        shutil.copy(ROOT / "example_data" / name, "data")
    result = run(
        input={"H1L1": "data/hl.gz"},
        signal={"type": "spectrum", "template": "data/made_up_template.csv", "notches": "data/notches.txt"},
        calibration={"instruments": {"H1": {"envelope": "data/made_up_envelope_H1.csv"}, "L1": 0.05}},
    )
    assert recorded(result) == on_disk([path.name for path in Path("data").iterdir()], "data")
    scatter("data")
    assert cli("verify", "config.result.h5", "--data", "release").exit_code == 0


def test_pygwbs_parameter_files_go_with_their_jobs():
    for alpha, directory in enumerate(("data/HL", "data/HV")):
        Path(directory).mkdir(parents=True)
        spectra = {"point_estimate_spectrum": [1.0, alpha], "sigma_spectrum": [2.0, 1], "frequency_mask": [True, True]}
        np.savez(Path(directory, PYGWB_JOB), frequencies=[50.0, 60], **spectra)
        Path(directory, PYGWB_PARAMETERS).write_text(f"alpha = {alpha + 1}\nfref = 25\n")
    result = run(input={"H1L1": f"data/HL/{PYGWB_JOB}", "H1V1": f"data/HV/{PYGWB_JOB}"}, signal=FLAT)
    names = [f"{pair}/{name}" for pair in ("HL", "HV") for name in (PYGWB_JOB, PYGWB_PARAMETERS)]
    assert recorded(result) == on_disk(names, "data")
    scatter("data")
    assert cli("verify", "config.result.h5", "--data", "release").exit_code == 0


def test_linked_hdf5_files_are_recorded_at_any_remove():
    Path("data/top/parts").mkdir(parents=True)
    write_hdf5("data/far.h5", {"x": [0.5, 1.0]})
    write_hdf5("data/top/parts/near.h5", {"x": h5py.ExternalLink("../../far.h5", "x")})
    write_hdf5("data/top/sigmas.h5", {"s": [1.0, 2.0]})
    write_hdf5("data/top/main.h5", {"H1L1/point_estimate": h5py.ExternalLink("parts/near.h5", "x")})
    layout = h5py.VirtualLayout((2,), float)
    layout[:] = h5py.VirtualSource("sigmas.h5", "s", (2,))
    with h5py.File("data/top/main.h5", "r+") as root:
        root.create_virtual_dataset("H1L1/sigma", layout)
    result = run(input="data/top/main.h5")
    assert recorded(result) == on_disk(["main.h5", "parts/near.h5", "../far.h5", "sigmas.h5"], "data/top")
    scatter("data")
    assert cli("verify", "config.result.h5", "--data", "release", "-j", 1).exit_code == 0


def test_a_piped_input_is_recorded_and_found():
    content = (ROOT / "example_data/o3.csv").read_bytes()
    assert cli("upper-limit", write_config(), "-i", "-", stdin=content).exit_code == 0
    assert recorded(calul.read_result("config.result.h5")) == [("-", hashlib.sha256(content).hexdigest(), len(content))]
    assert "the input from a pipe" in refusal_of("verify", "config.result.h5")
    assert cli("verify", "config.result.h5", "--data", ROOT / "example_data").exit_code == 0


def test_the_api_records_files_and_libraries():
    assert recorded(solve({"H1L1": write_spectrum("s.dat")}, signal=FLAT)) == on_disk(["s.dat"])
    run()
    libraries = json.loads(cli("show", "config.result.h5", "--format", "json").stdout)["libraries"]
    assert (libraries["numpy"], libraries["scipy"]) == (np.__version__, scipy.__version__)


def test_a_file_that_changes_during_the_run_is_warned_of():
    def shape(f):
        Path("s.dat").write_text("rewritten")
        return f**0

    result = solve({"H1L1": write_spectrum("s.dat")}, signal={"type": "spectrum", "function": shape})
    assert any("s.dat changed while calul ran" in warning for warning in result.warnings)


def test_diff_notes_a_changed_file_and_verify_refuses_it(namesakes):
    with Path("data/HV/spectrum.dat").open("a") as stream:
        stream.write("\n")
    run_file("config.yaml", "-o", "now.h5")
    difference = cli("diff", "config.result.h5", "now.h5")
    assert difference.exit_code == 0 and "the file HV/spectrum.dat has changed" in difference.stdout
    message = refusal_of("verify", "config.result.h5", "--data", "data")
    assert "HV/spectrum.dat" in message and "has changed" in message and "HL" not in message
    shutil.rmtree("data")
    assert refusal_of("verify", "config.result.h5").count("is missing") == 2


def test_verify_tells_a_result_that_its_files_do_not_give_and_stores_nothing(namesakes):
    with h5py.File("config.result.h5", "r+") as root:
        root["upper_limit"][()] *= 1.001
    before = sorted(Path().rglob("*"))
    ran = process("verify", "config.result.h5")
    assert ran.returncode == 1 and b"  upper_limit: expected" in ran.stdout
    assert sorted(Path().rglob("*")) == before


def test_verify_writes_nothing_where_a_damaged_result_points(namesakes, tmp_path):
    with h5py.File("config.result.h5", "r+") as root:
        root["files/name"][0] = str(tmp_path / "planted")
    assert "is damaged" in refusal_of("verify", "config.result.h5")
    assert not Path("planted").is_symlink()


def test_the_shown_config_gives_the_same_bytes_with_a_chosen_bound(namesakes):
    shown = cli("show", "config.result.h5", "--config")
    assert (shown.exit_code, shown.stderr) == (0, "") and namesakes["files/sha256"][0] in shown.stdout
    Path("again.yaml").write_text(shown.stdout)
    assert run_file("again.yaml")["prior_max_chosen"]
    assert Path("again.result.h5").read_bytes() == Path("config.result.h5").read_bytes()
    shutil.rmtree("data")
    lost = cli("show", "config.result.h5", "--config")
    assert yaml.safe_load(lost.stdout)["input"]["H1V1"] == "HV/spectrum.dat" and lost.stderr.count("is missing") == 2


def test_a_limit_on_a_parameter_is_given_again():
    strength = {"type": "log-uniform", "min": 1e-3, "max": 10}
    signal = {"type": "spectrum", "formula": "1e-7 * s", "parameters": {"s": strength}, "limit_on": "s"}
    run(input={"H1L1": write_spectrum("s.dat")}, signal=signal)
    Path("again.yaml").write_text(cli("show", "config.result.h5", "--config").stdout)
    run_file("again.yaml")
    assert Path("again.result.h5").read_bytes() == Path("config.result.h5").read_bytes()
    assert cli("verify", "config.result.h5").exit_code == 0


@pytest.mark.parametrize("path", [*ROOT.glob("configs/**/*.yaml"), *ROOT.glob("tests/stored/*/cases/*.yaml")], ids=str)
def test_a_resolved_config_resolves_to_itself(path):
    resolved = to_yaml(loading.load(File.at(path), KINDS))
    result = calul.Result({"prior_max_chosen": False}, resolved, "", 0.9, ())
    assert to_yaml(reproducing.stored_config("result", result)) == resolved


def test_a_sites_arms_survive_the_round_trip():
    arms = np.random.default_rng(0).normal(size=(20, 2, 3)).tolist()
    sites = {f"X{k}": {"vertex": [6.37e6, 0, 0], "x": x, "y": y} for k, (x, y) in enumerate(arms)}
    run(input={"H1L1": write_spectrum("s.dat")}, signal={"type": "spectrum", "formula": "f", "sites": sites})
    assert cli("verify", "config.result.h5").exit_code == 0


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_an_earlier_release_is_verified_by_names_and_says_so(release):
    released = ROOT / f"tests/stored/{release}/configs/power_law.result.h5"
    caveat = f"calul {release} recorded only the base names"
    assert caveat in refusal_of("verify", released)
    shutil.copy(ROOT / "example_data/made_up_spectra.h5", ".")
    verified = cli("verify", released)
    assert verified.exit_code == 0 and caveat in verified.stdout
    shown = cli("show", released, "--config")
    assert caveat in shown.stderr and "max" not in yaml.safe_load(shown.stdout)["prior"]
    assert "could be" in refusal_of("verify", released, "--data", ".", "--data", ROOT / "example_data")
