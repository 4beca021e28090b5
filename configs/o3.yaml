# Omega_GW of a flat background from LIGO-Virgo O3 alone. Credit: example_data/README.md.
input: ../example_data/o3.h5
credible_level: 90%
calibration:
  method: numerical         # or per-baseline, linearized, none
  instruments:              # each instrument's 1-sigma amplitude uncertainty
    H1: 6.96%
    L1: 6.37%
    V1: 5%
prior:
  type: uniform
  max: 1e-6
