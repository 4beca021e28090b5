"""One module per kind of signal: each turns measurements into a posterior."""
