"""The result record, its file, and how two differ."""
