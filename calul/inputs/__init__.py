"""Reads the files that a config names as arrays, and turns those arrays into one measurement per baseline."""
