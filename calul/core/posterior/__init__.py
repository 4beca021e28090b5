"""Priors on the signal strength, and the integral over it that gives the limit."""
