"""The detectors: their sites, and the overlap functions of their pairs."""
