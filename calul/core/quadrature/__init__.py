"""Numerical integration. Nothing here knows of detectors or signals.

There are three kinds of integral:

- Over one variable, such as the signal strength: `panels`, which an `interpolant` can speed up.
- Over a standard normal vector, such as the calibration: `sequences` of `rules`, placed on the prior or on a `peak`.
- Over the unit cube, for free parameters: a `cubature`, which is either `cells` or `scattered` points.
"""
