# Made-up spectra, with made-up envelopes for two instruments and a single uncertainty for the third.
input: ../example_data/made_up_spectra.h5
signal: {type: power-law, alpha: 2/3}
calibration:
  instruments:
    H1: {envelope: ../example_data/made_up_envelope_H1.csv, correlation_octaves: 1}
    L1: {envelope: ../example_data/made_up_envelope_L1.csv, convention: template}
    V1: 5%
