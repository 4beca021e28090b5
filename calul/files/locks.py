"""Advisory locks, which the system releases when their holder dies. Not every system has them."""

import sys
from pathlib import Path
from typing import IO


def take(stream: IO[bytes], *, shared: bool = False) -> bool | None:
    """Lock a file until it is closed. Return True, or False if another holds it, or None where there are no locks."""
    if sys.platform == "win32":
        return None
    import fcntl

    try:
        fcntl.flock(stream, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError:
        return None
    return True


def is_held(path: Path) -> bool:
    """Whether a writer has locked the file."""
    try:
        with path.open("rb") as stream:
            return take(stream, shared=True) is False
    except (OSError, ValueError):
        return False
