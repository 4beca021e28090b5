# Made-up spherical harmonics: a limit on sqrt(C_l) for each l.
input: ../example_data/made_up_harmonics.h5
signal: {type: angular-power}
prior: {max: 1e-7}          # the limit for l = 0 always depends on this bound, and calul warns of it
calibration:
  instruments: {H1: 7%, L1: 6%, V1: 5%}
