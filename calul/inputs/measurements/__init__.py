"""From records to measurements: estimates, spectra, maps and modes, with their conventions and checks."""
