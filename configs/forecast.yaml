# A forecast for two made-up detectors at LIGO's sites. Their noise curve is a formula, and no real detector's.
simulation:
  detectors:
    H1: {asd: ../example_data/made_up_asd.csv}
    L1: {asd: ../example_data/made_up_asd.csv}
  observing_time: 2 yr
  band: [10, 1000]
  bin_width: 0.25
  inject:
    - {shape: power-law, parameters: {alpha: 2/3}, amplitude: 3e-9}
calibration:
  instruments: {H1: 4%, L1: 4%}
signal: {type: power-law, alpha: 2/3}
prior: {type: uniform, max: 1e-8}
