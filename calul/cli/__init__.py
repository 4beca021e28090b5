"""The command line. It parses, calls the library and prints; the library is imported only when a command runs."""

from calul.cli.group import calul, main

__all__ = ["calul", "main"]
