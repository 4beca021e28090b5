# Made-up data for the network of arXiv:1205.3112: four instruments, five baselines.
input: ../example_data/five_baselines.h5
calibration:
  instruments: {H1: 10%, H2: 10%, L1: 13%, V1: 6%}
