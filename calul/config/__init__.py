"""YAML to frozen, validated dataclasses."""
