"""The limit on any spectrum: from its config to a model, and from that to one limit or a scan."""
