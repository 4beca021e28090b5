# An exclusion plot from made-up spectra: the model is ruled out where the limit on its factor A is below 1.
input: ../example_data/made_up_spectra.h5
signal:
  type: spectrum
  formula: omega_peak * (f/fpeak)^3 * (7 / (4 + 3*(f/fpeak)^2))^3.5
  parameters:
    fpeak: {scan: {min: 5, max: 1000, points: 24, spacing: log}}
    omega_peak: {scan: {min: 1e-9, max: 1e-5, points: 9, spacing: log}}
calibration:
  instruments: {H1: 7%, L1: 6%, V1: 5%}
