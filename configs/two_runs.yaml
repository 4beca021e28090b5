# Made-up numbers, typed in. H1 has its own calibration factor in each run. L1 has one that both runs share.
input:
  H1L1@O2: {point_estimate: 2.0e-8, sigma: 2.7e-8}
  H1L1@O3: {point_estimate: -0.2e-8, sigma: 0.8e-8}
calibration:
  instruments: {H1@O2: 3%, H1@O3: 7%, L1: 6%}
