# A curve of the figure in arXiv:1205.3112: one baseline at x = 3 sigma, with a log-normal calibration factor.
input:
  H1L1: {point_estimate: 3, sigma: 1}
calibration:
  method: numerical
  baselines: {H1L1: 0.2}
prior: {max: 100}
