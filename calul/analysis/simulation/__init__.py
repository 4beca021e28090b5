"""Spectra from a config's `simulation`. Start at `spectra`."""
