input: ../../../../example_data/made_up_spectra.h5
signal:
  type: spectrum
  formula: exp(-log(f/100)^2/2 - p^2)
  parameters:
    p: {type: gaussian, mean: 0, sigma: 0.65}
calibration:
  instruments: {H1: 7%, L1: 6%, V1: 5%}
