input: ../../../../example_data/made_up_spectra.h5
signal:
  type: power-law
  alpha: {type: uniform, min: -4, max: 6}
calibration:
  instruments: {H1: 7%, L1: 6%, V1: 5%}
