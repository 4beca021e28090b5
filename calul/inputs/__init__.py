"""Files to named arrays, and named arrays to one measurement per baseline."""
