# Made-up spectra that hold a signal: Omega = 1e-7 (f / 25 Hz)^(2/3), seen through a slightly wrong calibration.
input: ../example_data/made_up_detection.h5
signal:
  type: power-law
  alpha: {type: gaussian, mean: 0, sigma: 3.5}
prior: {type: log-uniform, min: 1e-13, max: 1e-5}
calibration:
  instruments: {H1: 7%, L1: 6%, V1: 5%}
