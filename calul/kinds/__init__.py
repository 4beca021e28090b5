"""One file per kind of signal: its keys, what it reads, how it is solved and what its limit is called."""
