"""The network of calibration factors, and the methods that marginalize over it."""
