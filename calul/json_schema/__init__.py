"""The config's JSON Schema. The keys and choices come from the parser's tables; their help for editors is here."""
