# A made-up narrowband search: a limit on the strain h0 in each frequency bin.
input: ../example_data/made_up_narrowband.h5
signal: {type: periodic, inclination: isotropic}
credible_level: 95%
calibration:
  instruments: {H1: 7%, L1: 6%, V1: 5%}
