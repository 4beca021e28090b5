# A made-up model that predicts its own amplitude. A limit below 1 excludes it.
input: ../example_data/made_up_spectra.h5
signal: {type: spectrum, template: ../example_data/made_up_template.csv}
calibration:
  instruments: {H1: 7%, L1: 6%, V1: 5%}
