import json
import os
import threading
from pathlib import Path

import pytest
from helpers import ROOT, cli, process, refusal_of, run_file, write_config, write_hdf5

import calul

PRIORS = "prior=[{type: uniform}, {type: log-uniform, min: 1e-13, max: 1e-5}]"


def names_in(directory):
    return sorted(path.name for path in Path(directory).glob("*.h5"))


def outputs_of(*arguments):
    ran = cli("upper-limit", *arguments, "--format", "json", "--jobs", 1)
    assert ran.exit_code == 0, ran.stderr
    return [json.loads(line)["output"] for line in ran.stdout.splitlines()]


def test_each_point_gives_the_bytes_of_its_own_run_with_any_jobs():
    config = ROOT / "configs/power_law.yaml"
    grid = ["--vary", "signal.alpha=[0, 2/3]", "--vary", PRIORS]
    assert outputs_of(config, *grid, "-o", "new/one/") == [
        f"new/one/power_law_alpha={alpha}_prior={prior}.result.h5"
        for alpha in ("0", "2over3")
        for prior in ("uniform", "log-uniform")
    ]
    assert process("upper-limit", config, *grid, "-o", "two/", "--jobs", 2).returncode == 0
    for name in names_in("new/one"):
        assert Path("two", name).read_bytes() == Path("new/one", name).read_bytes()
    prior = "prior={type: log-uniform, min: 1e-13, max: 1e-5}"
    run_file(config, "--set", "signal.alpha=0", "--set", prior, "-o", "alone.h5")
    assert Path("alone.h5").read_bytes() == Path("two/power_law_alpha=0_prior=log-uniform.result.h5").read_bytes()


def test_without_a_directory_the_results_lie_beside_the_usual_one():
    assert outputs_of(write_config("sub/a.yaml"), "--vary", "prior.max=[5, 10]") == [
        "sub/a_prior.max=5.result.h5",
        "sub/a_prior.max=10.result.h5",
    ]
    assert outputs_of(write_config(output="own.h5"), "--vary", "credible_level=[95%]") == ["own_credible_level=95%.h5"]


def test_values_that_look_alike_or_like_paths_get_their_own_files_inside_the_directory():
    files = ["../up.h5", "a/b.h5", "a_b.h5", "A_B.h5"]
    Path("work/a").mkdir(parents=True)
    os.chdir("work")
    for sigma, name in enumerate(files, 1):
        calul.write_input(name, {"H1L1": (0, sigma)})
    outputs = outputs_of(write_config(), "--vary", f"input=[{', '.join(files)}]", "-o", "out/")
    assert len({name.lower() for name in names_in("out")}) == 4
    assert [calul.read_result(name)["input/H1L1/sigma"] for name in outputs] == [1, 2, 3, 4]


def test_a_directory_serves_configs_of_one_name():
    configs = [write_config(name) for name in ("o2/run.yaml", "o3/run.yaml", "other.yaml")]
    Path("out").mkdir()
    outputs_of(*configs, "-o", "out")
    assert names_in("out") == ["o2_run.result.h5", "o3_run.result.h5", "other.result.h5"]


def test_a_bad_point_is_named_and_the_others_run():
    ran = cli("upper-limit", write_config(), "--vary", "credible_level=[90, 95%]", "-j", 1)
    assert ran.exit_code == 2 and ran.stderr.startswith("error: config.yaml (credible_level=90): ")
    assert "== config.yaml (credible_level=95%)" in ran.stdout


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--vary", "prior.max=1,2"], "in brackets"),
        (["--vary", "prior.max=[]"], "at least one"),
        (["--vary", "prior.max"], "write KEY=LIST"),
        (["--vary", "prior.max=[1, 2, 1]"], "1 is repeated"),
        (["--vary", "prior.mx=[1, 2]"], "nearest valid key is max"),
        (["--vary", "prior.max=[1, 2]", "--vary", PRIORS], "would undo"),
        (["--vary", "prior.max=[1, 2]", "-o", "one.h5"], "-o DIR/"),
        (["--vary", "input=[a.h5, b.h5]", "-i", "c.h5"], "Leave out -i"),
        ([f"--vary={key}={list(range(100))}" for key in "abcde"], "10,000,000,000 runs, but 10,000"),
    ],
)
def test_a_bad_grid_gets_one_message_and_writes_nothing(options, message):
    assert message in refusal_of("upper-limit", write_config(), "-o", "out/", *options)
    assert [path.name for path in Path().iterdir()] == ["config.yaml"]


@pytest.mark.parametrize("name", ["-", "pipe"])
def test_a_pipe_serves_every_point(name):
    content = (ROOT / "example_data/o3.csv").read_bytes()
    if name == "pipe":
        os.mkfifo(name)
        threading.Thread(target=Path(name).write_bytes, args=(content,), daemon=True).start()
    ran = process("upper-limit", write_config(input=name), "--vary", "prior.max=[1, 2]", "-j", 1, input=content)
    assert ran.returncode == 0, ran.stderr
    assert len(names_in(".")) == 2


def test_a_process_reads_and_hashes_a_shared_file_once_but_anew_in_the_next_batch(monkeypatch):
    write_config(input="data.h5", calibration={"method": "none"})
    opened = []
    open_path = Path.open
    monkeypatch.setattr(Path, "open", lambda path, *rest: opened.append(path.name) or open_path(path, *rest))
    counts = []
    for sigma, bounds in ((1, "[8, 9]"), (2, "[5, 6, 7, 8, 9]")):
        write_hdf5("data.h5", {"H1L1/point_estimate": 0.0, "H1L1/sigma": sigma})
        outputs = outputs_of("config.yaml", "--vary", f"prior.max={bounds}", "-o", f"{sigma}/")
        assert {calul.read_result(name)["sigma"] for name in outputs} == {sigma}
        counts.append(opened.count("data.h5"))
        opened.clear()
    assert counts[0] == counts[1] > 0
