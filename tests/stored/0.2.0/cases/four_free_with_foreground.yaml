input: ../../../../example_data/made_up_spectra.h5
signal:
  type: spectrum
  formula: (f/fpeak)^a * (7 / (4 + 3*(f/fpeak)^2))^b
  parameters:
    fpeak: {type: log-uniform, min: 10, max: 300}
    a: {type: uniform, min: 2, max: 4}
    b: {type: uniform, min: 3, max: 4}
  plus:
    - {shape: power-law, parameters: {alpha: 2/3}, amplitude: {type: log-uniform, min: 1e-10, max: 1e-7}}
prior: {type: log-uniform, min: 1e-13, max: 1e-5}
calibration:
  instruments: {H1: 7%, L1: 6%, V1: 5%}
