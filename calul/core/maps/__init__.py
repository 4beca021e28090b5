"""Limits for many elements at once: quick ways for the usual element, the general one for the rest."""
