# The O3 estimates under pygwb's assumptions: an independent Gaussian factor per baseline, a log-uniform prior.
input: ../example_data/o3.csv
credible_level: 95%
calibration:
  prior: gaussian
  baselines: {H1L1: 0.148, H1V1: 0.123, L1V1: 0.108}
prior: {type: log-uniform, min: 1e-13, max: 1e-5}
