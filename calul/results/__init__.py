"""The result record, and its ways out: files, tables, differences and plots."""
