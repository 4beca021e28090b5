"""pygwb's 95% limit from text spectra. Runs in pygwb's own environment: `python pygwb_limit.py CONFIG.json`."""

import json
import sys
from pathlib import Path
from types import SimpleNamespace

import bilby
import numpy as np
from pygwb.pe import PowerLawModel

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
alpha = config["signal"]["alpha"]
priors = {
    "omega_ref": bilby.core.prior.LogUniform(config["prior"]["min"], config["prior"]["max"]),
    "alpha": bilby.core.prior.Gaussian(alpha["mean"], alpha["sigma"]) if isinstance(alpha, dict) else float(alpha),
}
likelihood = PowerLawModel(baselines=baselines, model_name="power law", fref=25)
# The quickest settings found: draw from bounding ellipsoids, from the start.
quick = {"sample": "unif", "bound": "multi", "bootstrap": 0, "first_update": {"min_ncall": 0, "min_eff": 100}}
quiet = {"resume": False, "check_point": False, "save": False, "print_progress": False}
result = bilby.run_sampler(likelihood, priors, sampler="dynesty", nlive=1000, **quick, **quiet)
print(json.dumps({"upper_limit": np.quantile(result.posterior["omega_ref"], 0.95)}))
