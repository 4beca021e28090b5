"""Arrays in, arrays out. Nothing here knows of configs, files or results."""
