"""The configs of the published tables, and the page that compares them."""

import csv
import json
import re

import numpy as np
import oracles
import pytest
import yaml
from helpers import FIELD_DATA, ROOT, approx, cli, needs_field_data, run, write_config

CONFIGS = sorted(ROOT.glob("configs/published/*.yaml"))
PRIORS = ("log-uniform", "uniform")
COMBINED = {
    "input": {"ALL": str(FIELD_DATA / "o3/C_O1_O2_O3.dat")},
    "credible_level": 0.95,
    "calibration": {"prior": "gaussian", "baselines": {"ALL": 0.148}},
}


def page_rows(start):
    """The cells of the page's table rows whose first cell has this start."""
    lines = (ROOT / "docs/published.md").read_text().splitlines()
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines if line.startswith(f"| {start}")]


@pytest.fixture
def rows():
    ran = cli("upper-limit", *CONFIGS, "--vary", f"prior.type=[{', '.join(PRIORS)}]", "-o", "out/", "--strict", "-j", 1)
    assert ran.exit_code == 0, ran.stderr
    table = list(csv.DictReader(cli("table", "out", "--columns", "prior", "--format", "csv").stdout.splitlines()))
    assert len(table) == 6
    return table


def test_the_limits_are_those_of_the_papers_closed_form(rows):
    ln_omega = np.linspace(np.log(1e-13), np.log(1e-5), 4001)
    omega = np.exp(ln_omega)
    for row in rows:
        x, sigma, epsilon = (float(row[key]) for key in ("point_estimate", "sigma", "calibration.baselines.ALL"))
        likelihood = oracles.paper_likelihood({"ALL": (x / sigma, 1.0)}, np.array([[epsilon**2]]), omega / sigma)
        for prior, density in zip(PRIORS, (likelihood, likelihood * omega / sigma), strict=True):
            expected = np.exp(oracles.quantile(ln_omega, density, 0.95))
            assert float(row[f"upper_limit (prior {prior})"]) == approx(expected, 1e-5)


def test_the_page_has_todays_limits_and_their_differences(rows):
    compared = [cells for cells in page_rows("O1 to") if len(cells) == 8]
    for row, (_, _, *cells) in zip(rows, compared, strict=True):
        for prior, (published, stated, difference) in zip(PRIORS, (cells[:3], cells[3:]), strict=True):
            limit = 1e9 * float(row[f"upper_limit (prior {prior})"])
            assert stated == f"{limit:#.3g}"
            assert difference == f"{limit / float(published) - 1:+z.0%}"


@needs_field_data
@pytest.mark.parametrize(("name", "alpha", "top"), [("0", 0, 76.6), ("2over3", "2/3", 90.6), ("3", 3, 291.6)])
def test_the_combined_spectrum_gives_the_estimates_and_the_published_bands(name, alpha, top):
    config = write_config(**COMBINED, signal={"type": "power-law", "alpha": alpha})
    fields = json.loads(cli("upper-limit", config, "--format", "json").stdout)
    (typed,) = yaml.safe_load((ROOT / f"configs/published/o1_to_o3_alpha_{name}.yaml").read_text())["input"].values()
    for key in ("point_estimate", "sigma"):
        assert fields[key] == approx(float(typed[key]), 5e-6)
    shown = re.search(r"99% of sensitivity +20 to (\S+) Hz", cli("show", "config.result.h5").stdout)
    assert round(float(shown[1]), 1) == round(fields["quoted_band"][1], 1) == top


@needs_field_data
def test_the_page_has_the_limits_for_a_free_alpha():
    signal = {"type": "power-law", "alpha": {"type": "gaussian", "mean": 0, "sigma": 3.5}}
    for prior in PRIORS:
        ((_, _, stated),) = page_rows(prior)
        result = run(**COMBINED, signal=signal, prior={"type": prior, "min": 1e-13, "max": 1e-5})
        assert stated == f"{1e9 * result.upper_limit:.3g}"
