# Omega at 25 Hz for alpha = 2/3, from all baselines of the runs O1 to O3.
# The estimate is summed from the LIGO-Virgo-KAGRA collaboration's combined spectrum (arXiv:2101.12130).
# The epsilon is that of H1L1 in pygwb's tutorial. See docs/published.md.
input:
  ALL@O1-O3: {point_estimate: -0.247891e-9, sigma: 5.59640e-9, alpha: 2/3, fref: 25}
credible_level: 95%
calibration:
  prior: gaussian
  baselines: {ALL: 0.148}
prior: {type: log-uniform, min: 1e-13, max: 1e-5}
