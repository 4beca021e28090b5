# Made-up spectra, searched for a broken power law. Its break and a foreground of compact binaries are marginalized.
input: ../example_data/made_up_spectra.h5
signal:
  type: spectrum
  shape: smooth-broken-power-law
  parameters: {alpha_1: 3, alpha_2: -4, delta: 2, fbreak: {type: log-uniform, min: 10, max: 200}}
  plus:
    - {shape: power-law, parameters: {alpha: 2/3}, amplitude: {type: log-uniform, min: 1e-10, max: 1e-7}}
prior: {type: log-uniform, min: 1e-10, max: 1e-4}
calibration:
  instruments: {H1: 7%, L1: 6%, V1: 5%}
