"""Ways to run calul, and data that many tests share. Every test starts in an empty directory."""

import json
import os
import pickle
import subprocess
import sys
import time
import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest
import yaml
from click.testing import CliRunner

import calul
from calul.cli import calul as command_line

ROOT = Path(__file__).parent.parent
FIELD_DATA = ROOT.parent / "shared" / "data"
needs_field_data = pytest.mark.skipif(
    not FIELD_DATA.is_dir(), reason="the O3 and pygwb files are not in ../shared/data"
)
CALUL = [sys.executable, "-m", "calul"]
DELTAS = {"H1": 0.07, "L1": 0.06, "V1": 0.05}
ESTIMATES = {"H1L1": (0.5, 1.0), "H1V1": (-1.25, 2.0), "L1V1": (3.0, 2.5)}
FLAT = {"type": "power-law", "alpha": 0}


def approx(expected, rel=1e-6):
    """With no absolute tolerance, under which 1e-50 would equal anything small."""
    return pytest.approx(expected, rel=rel, abs=0, nan_ok=True)


def cli(*arguments, stdin=None):
    return CliRunner().invoke(command_line, list(map(str, arguments)), input=stdin, catch_exceptions=False)


def process(*arguments, **options):
    return subprocess.run([*CALUL, *map(str, arguments)], capture_output=True, timeout=200, **options)


def shell(script):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    return subprocess.run(["bash", "-c", script], capture_output=True, text=True, env=environment, timeout=300)


def wait_for(condition, seconds=100):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)


def write_config(name="config.yaml", **settings):
    typed = {baseline: {"point_estimate": x, "sigma": sigma} for baseline, (x, sigma) in ESTIMATES.items()}
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(yaml.safe_dump({"input": typed, "calibration": {"instruments": DELTAS}} | settings))
    return name


def write_hdf5(name, datasets, **attributes):
    with h5py.File(name, "w") as root:
        root.update(datasets)
        root.attrs.update(attributes)
    return name


def write_noise_map(name, size, seed=0):
    random = np.random.default_rng(seed)
    calul.write_input(name, {baseline: (random.normal(size=size), np.ones(size)) for baseline in ESTIMATES})
    return name


def write_pystoch_map(name, baseline, seed=0):
    """A pixel map whose first frequency is notched. Returns each frequency's and pixel's estimate and sigma."""
    random, f, bias = np.random.default_rng(seed), np.arange(20.0, 25), 1.05
    sigma = 1e-48 * random.lognormal(size=(len(f), 12))
    x, shape = random.normal(0, sigma), (f[:, None] / 25) ** (2 / 3 - 3)
    fisher = (f[:, None] > 20) * (bias / sigma) ** 2
    saved = {"ifo1": baseline[:2], "ifo2": baseline[2:], "nside": 1, "alpha": 2 / 3, "fRef": 25.0, "bias": bias}
    saved |= {"beam": True, "numerical_Hf": False, "Hf_file": None, "f_all": list(f)}
    saved |= {"map_dirty_pix": (x + 1j * sigma) * fisher, "fisher_diag": fisher / shape**2}
    Path(name).write_bytes(pickle.dumps(saved | {"fisher_full_pix": np.diag(fisher.sum(axis=0)) + 0j}, -1))
    return x, sigma


def run_file(config, *options):
    run = cli("upper-limit", config, "--format", "json", "--jobs", 1, *options)
    assert run.exit_code == 0, run.stderr
    return calul.read_result(json.loads(run.stdout)["output"])


def run(**settings):
    """The stored result of a config."""
    return run_file(write_config(**settings))


def refusal_of(*arguments, exit_code=2):
    """The one message of a command that must fail."""
    failed = cli(*arguments)
    assert (failed.exit_code, failed.stdout) == (exit_code, ""), failed.output
    assert failed.stderr.startswith("error: ") and failed.stderr.count("\n") == 1, failed.stderr
    return failed.stderr


def refusal(**settings):
    return refusal_of("upper-limit", write_config(**settings))


def solve(data=ESTIMATES, method="numerical", factors="log-normal", deltas=DELTAS, own=None, **settings):
    """The API's result, whatever its warnings."""
    calibration = {"method": method, "prior": factors, "instruments": deltas, "baselines": own}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", calul.CalulWarning)
        return calul.upper_limit(data, calibration=calibration, **settings)


def estimates_of(result):
    return {
        name: (result[f"input/{name}/point_estimate"], result[f"input/{name}/sigma"]) for name in result["baselines"]
    }


METHODS = [
    ("numerical", "log-normal"),
    ("numerical", "gaussian"),
    ("per-baseline", "log-normal"),
    ("linearized", "log-normal"),
    ("none", "log-normal"),
]
every_method = pytest.mark.parametrize(("method", "factors"), METHODS)
