input: ../../../../example_data/made_up_spectra.h5
signal: {type: spectrum, shape: power-law, parameters: {alpha: 3}}
calibration:
  instruments: {H1: 7%, L1: 6%, V1: 5%}
