input: {file: ../../../../example_data/made_up_spectra.h5, polarization: vector}
signal: {type: power-law, alpha: 2/3}
calibration:
  instruments: {H1: 7%, L1: 6%, V1: 5%}
