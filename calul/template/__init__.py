"""What `calul init` writes: config.yaml, which lies beside this file and gives the credit, and these data."""

O3 = {"H1L1": (-2.08111e-9, 8.19362e-9), "H1V1": (229.015e-9, 97.5477e-9), "L1V1": (-133.895e-9, 62.5676e-9)}
