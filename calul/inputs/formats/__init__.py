"""From bytes to named arrays and their attributes: one file per format, and one table in `registry`."""
