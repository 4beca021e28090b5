"""Limits on the amplitude of any spectrum: its shapes, their sums over bins, and their mixtures."""
