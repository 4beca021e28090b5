"""The ways of solving that kinds of signal share."""
