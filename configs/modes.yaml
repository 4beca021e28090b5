# Made-up spherical harmonics up to l = 2: the joint posterior of all nine modes.
input: ../example_data/made_up_harmonics.h5
signal: {type: modes}
prior: {type: gaussian, sigma: 1e-9}
calibration:
  instruments: {H1: 7%, L1: 6%, V1: 5%}
