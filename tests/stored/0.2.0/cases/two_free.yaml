input: ../../../../example_data/made_up_spectra.h5
signal:
  type: spectrum
  formula: exp(-log(f/fpeak)^2 / (2*width^2))
  parameters:
    fpeak: {type: log-uniform, min: 20, max: 200}
    width: {type: uniform, min: 0.1, max: 1}
prior: {type: log-uniform, min: 1e-13, max: 1e-5}
calibration:
  instruments: {H1: 7%, L1: 6%, V1: 5%}
