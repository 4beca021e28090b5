"""pygwb's 95% limit from text spectra. Runs in pygwb's own environment: `python pygwb_limit.py CONFIG.json`."""

import json
import sys
from pathlib import Path
from types import SimpleNamespace

import bilby
import numpy as np
from pygwb.pe import BrokenPowerLawModel, PowerLawModel

config = json.loads(Path(sys.argv[1]).read_text())
baselines = []
for name, path in config["input"].items():
    table = np.loadtxt(path)
    frequencies, estimate, sigma = table[np.isfinite(table[:, 2])].T.copy()
    # All that the likelihood reads of a Baseline. Building real ones would only add to pygwb's time.
    baselines.append(
        SimpleNamespace(
            frequencies=frequencies,
            point_estimate_spectrum=estimate,
            sigma_spectrum=sigma,
            frequency_mask=np.ones(len(sigma), bool),
            calibration_epsilon=config["calibration"]["baselines"][name],
            tensor_overlap_reduction_function=None,
        )
    )


def prior(given):
    if not isinstance(given, dict):
        return float(given)
    if given["type"] == "gaussian":
        return bilby.core.prior.Gaussian(given["mean"], given["sigma"])
    kind = bilby.core.prior.Uniform if given["type"] == "uniform" else bilby.core.prior.LogUniform
    return kind(given["min"], given["max"])


signal = config["signal"]
if "shape" in signal:
    likelihood, parameters = BrokenPowerLawModel(baselines=baselines, model_name="broken"), signal["parameters"]
else:
    likelihood, parameters = (
        PowerLawModel(baselines=baselines, model_name="power law", fref=25),
        {"alpha": signal["alpha"]},
    )
priors = {name: prior(given) for name, given in (parameters | {"omega_ref": config["prior"]}).items()}
# The quickest settings found: draw from bounding ellipsoids, from the start.
quick = {"sample": "unif", "bound": "multi", "bootstrap": 0, "first_update": {"min_ncall": 0, "min_eff": 100}}
quiet = {"resume": False, "check_point": False, "save": False, "print_progress": False}
result = bilby.run_sampler(likelihood, priors, sampler="dynesty", nlive=1000, **quick, **quiet)
print(json.dumps({"upper_limit": np.quantile(result.posterior["omega_ref"], 0.95)}))
