# yaml-language-server: $schema=calul.schema.json

# The energy density Omega of a flat gravitational-wave background, from observing run O3.
# The estimates are computed from the LIGO-Virgo-KAGRA collaboration's cross-correlation spectra
# (arXiv:2101.12130). The published limit also includes O1 and O2, so it differs from this one.

input: o3.h5                # an HDF5 group for each baseline, with point_estimate and sigma
# input:                    # or type your own numbers:
#   H1L1: {point_estimate: -2.1e-9, sigma: 8.2e-9}

credible_level: 90%

calibration:
  method: numerical         # or per-baseline, linearized, none
  instruments:              # each instrument's 1-sigma amplitude uncertainty
    H1: 6.96%
    L1: 6.37%
    V1: 5%

prior:
  type: uniform             # or log-uniform, with min and max
  max: 1e-6
