# A made-up HEALPix map: a limit in each pixel.
input: ../example_data/made_up_sky_map.h5
calibration:
  instruments: {H1: 7%, L1: 6%, V1: 5%}
