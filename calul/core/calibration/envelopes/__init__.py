"""Calibration that depends on frequency: envelopes, their knots, and the average over them."""
