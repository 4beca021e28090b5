# Made-up spectra, combined for a background of compact binaries.
input: ../example_data/made_up_spectra.h5
signal: {type: power-law, alpha: 2/3, fref: 25, band: [20, 200]}
calibration:
  instruments: {H1: 7%, L1: 6%, V1: 5%}
