"""The tables that a config names beside its data, such as templates, envelopes and notch lists."""
