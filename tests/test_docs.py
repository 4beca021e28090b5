"""The docs' examples, run as written."""

import pickle
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits
from helpers import ESTIMATES, ROOT, approx, cli, run_file, shell, solve, write_pystoch_map

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.DOTALL | re.MULTILINE)


@pytest.fixture
def examples():
    for name in ("configs", "example_data"):
        shutil.copytree(ROOT / name, name, ignore=shutil.ignore_patterns("*.result.h5"))


@pytest.mark.parametrize("script", [block for page in PAGES[1:] for block in blocks(page, "sh")])
def test_shell_examples(script, examples):
    ran = shell("set -euo pipefail\n" + script)
    assert ran.returncode == 0 and ran.stdout, ran.stderr
    for plot in re.findall(r"\S+\.(?:png|pdf|svg)", script):
        assert Path(plot).stat().st_size > 1000


def test_the_readme_shows_real_output(examples):
    assert blocks("README.md", "text") == [cli("upper-limit", "configs/o3.yaml").stdout]


def test_the_page_on_signals_shows_real_output(examples):
    (shown,) = blocks("docs/signal.md", "text")
    assert cli("upper-limit", "configs/detection.yaml").stdout.startswith(shown)


def test_the_page_on_forecasts_shows_real_output(examples):
    assert [shell(blocks("docs/forecasts.md", "sh")[-1]).stdout] == blocks("docs/forecasts.md", "text")


@pytest.mark.parametrize("code", blocks("docs/python.md", "python"), ids=["limit", "function", "sampler"])
def test_python_examples_print_what_they_say(code, capsys):
    np.random.seed(0)  # emcee draws from NumPy's global state.
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*\)  # (.*)", code) != []


def test_the_pygwb_page():
    first, signal, _ = blocks("docs/pygwb.md", "yaml")
    for name in re.findall(r"\S+\.npz", first):
        Path(name).parent.mkdir()
        spectra = {"point_estimate_spectrum": [0j, 0], "sigma_spectrum": [2e-8, 1e-8], "frequency_mask": [True, False]}
        np.savez(name, point_estimate=0.0, sigma=2e-8, frequencies=[200.0, 201], **spectra)
    for text, sigma in ((first, 2e-8), (first + signal, 0.5e-8)):
        Path("config.yaml").write_text(text)
        assert run_file("config.yaml")["input/H1V1/sigma"] == approx(sigma)


def test_the_pystoch_page():
    pairs = {}
    for seed, name in enumerate(ESTIMATES):
        x, sigma = write_pystoch_map(f"Pixel_O3_{name}_1_01012020.pkl", name, seed)
        pairs[name] = np.average(x[1:], 0, sigma[1:] ** -2), (sigma[1:] ** -2).sum(axis=0) ** -0.5
    Path("sky.yaml").write_text(blocks("docs/pystoch.md", "yaml")[0])
    ran = shell("set -e\n" + blocks("docs/pystoch.md", "bash")[0])
    assert (ran.returncode, ran.stderr) == (0, "") and Path("sky.png").stat().st_size > 1000
    deltas = {"H1": 0.0696, "L1": 0.0637, "V1": 0.05}
    expected = solve(pairs, deltas=deltas, credible_level=0.95).upper_limit
    assert fits.getdata("sky.fits").field(0) == approx(expected)


def test_the_h0_curve_of_the_pystoch_page():
    f = 500 + np.arange(60) / 32
    for name in ESTIMATES:
        saved = {"ifo1": name[:2], "ifo2": name[2:], "f_all": f, "raHr": 16.33, "decDeg": -15.64}
        saved |= {"ptEst": np.random.default_rng(list(name.encode())).normal(0, 1e-50, 60), "sig": np.full(60, 1e-50)}
        saved["ptEst"][26:35] += 2e-50
        Path(f"ScoX1_Pixel_NBR_O3_{name}_1.pkl").write_bytes(pickle.dumps(saved))
    Path("scox1.yaml").write_text(blocks("docs/pystoch.md", "yaml")[1].replace("5%}", "5%}\ntolerance: 1e-3"))
    ran = shell("set -e\n" + blocks("docs/pystoch.md", "bash")[1])
    assert (ran.returncode, ran.stderr) == (0, "")
    curve = np.genfromtxt("h0.csv", delimiter=",", names=True)["upper_limit"]
    assert curve[30] > np.sqrt(9 * 2e-50) and abs(np.nanargmax(curve) - 30) <= 1


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / (target or page.name)
        assert path.exists(), target
        if anchor:
            assert anchor in [
                title.lower().replace("`", "").replace(" ", "-")
                for title in re.findall(r"^#+ (.*)", path.read_text(), re.M)
            ]
