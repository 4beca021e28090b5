"""Numerical integration. Nothing here knows of detectors or signals."""
