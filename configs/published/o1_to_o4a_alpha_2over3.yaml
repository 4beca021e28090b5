# Omega at 25 Hz for alpha = 2/3, from all baselines of the runs O1 to O4a.
# The estimate is a third party's sum (github.com/slester87/mathematical_physics) over the LIGO-Virgo-KAGRA
# collaboration's release (arXiv:2508.20721). The epsilon joins H1's 6.93% and L1's 4.10%
# (github.com/clasalvo9/PyStochPipeline). See docs/published.md.
input:
  ALL@O1-O4a: {point_estimate: -1.05795e-9, sigma: 3.49360e-9, alpha: 2/3, fref: 25}
credible_level: 95%
calibration:
  prior: gaussian
  baselines: {ALL: 0.0805}
prior: {type: log-uniform, min: 1e-13, max: 1e-5}
