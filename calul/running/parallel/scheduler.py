"""Connecting to a Dask scheduler, or saying why that cannot be done."""

import asyncio
import logging
import ssl
import warnings
from collections.abc import Callable
from contextlib import suppress
from importlib import metadata
from typing import Any

from calul.errors import ComputationError, InputError

CONNECT_SECONDS = 5
IF_IT_STALLS = "If the run stalls, install one version of Dask throughout."
"""Versions that are close mostly work together, so a difference alone is no error."""
TLS_SETTINGS = "distributed.comm.tls.ca-file, .client.cert and .client.key in Dask's configuration"


def first_line(error: BaseException) -> str:
    """Return an error's type and the first line of its message."""
    line, _, _ = str(error).partition("\n")
    return f"{type(error).__name__}: {line}"


def _checked_scheme(address: str) -> str:
    """Return the scheme of an address, such as tcp. One without a host and a port is refused."""
    from distributed.comm.addressing import get_address_host_port, parse_address

    try:
        host, port = get_address_host_port(address)
    except (ValueError, NotImplementedError):
        is_valid = False
    else:
        is_valid = bool(host) and 0 < port < 1 << 16
    if not is_valid:
        raise InputError(f"--scheduler {address}: not an address. Write one such as tcp://127.0.0.1:8786.")
    scheme, _ = parse_address(address)
    return str(scheme)


def _connection_settings(address: str) -> dict[str, Any]:
    """Return the arguments of a connection from Dask's configuration, if they suit the address's use of TLS."""
    from distributed import Security

    encrypted = _checked_scheme(address) in ("tls", "wss")
    try:
        settings: dict[str, Any] = Security().get_connection_args("client")
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler {address}: Dask cannot load its certificates ({first_line(error)}). Check {TLS_SETTINGS}."
        ) from None
    if encrypted and not settings["ssl_context"]:
        raise InputError(f"--scheduler {address}: TLS needs certificates, and Dask has none. Set {TLS_SETTINGS}.")
    if settings["require_encryption"] and not encrypted:
        raise InputError(f"--scheduler {address}: Dask's configuration requires encryption. Use a tls:// address.")
    return settings


async def _ask_version(address: str, settings: dict[str, Any]) -> str:
    from distributed import rpc

    async with rpc(address, connection_args=settings, timeout=CONNECT_SECONDS) as scheduler:
        return str((await scheduler.versions())["packages"]["distributed"])


def _causes(error: BaseException | None) -> list[BaseException]:
    """Return an error and the chain of those that led to it, the earliest last."""
    return [error, *_causes(error.__cause__ or error.__context__)] if error else []


def _scheduler_dask_version(address: str) -> str:
    """Ask the scheduler for its version of Dask.

    This uses no `Client`, which may fail on another version, and waits for ever on a port that stays silent.
    """
    question = _ask_version(address, _connection_settings(address))
    try:
        return asyncio.run(asyncio.wait_for(question, CONNECT_SECONDS))
    except Exception as error:  # Whatever listens there may answer anything.
        refusals = [cause for cause in _causes(error) if isinstance(cause, ssl.SSLError)]
        if refusals:
            raise ComputationError(
                f"--scheduler {address}: TLS failed ({first_line(refusals[-1])}). "
                f"Check that the scheduler uses TLS, and {TLS_SETTINGS}."
            ) from None
        raise ComputationError(
            f"--scheduler {address}: no Dask scheduler answered within {CONNECT_SECONDS} s. "
            "Check that it runs, and the address: its port, and tcp:// or tls://."
        ) from None


def local_dask_version() -> str:
    return metadata.version("distributed")


def connect(address: str, notify: Callable[[str], None]) -> Any:
    """Return a connected `distributed.Client`. `notify` is told if the scheduler has another version of Dask."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install the extra calul[cluster], or `pip install distributed`."
        ) from None
    for name in ("distributed", "distributed.client", "tornado", "asyncio"):  # They log tracebacks of what is raised.
        logging.getLogger(name).setLevel(logging.CRITICAL)
    # That warning is a whole table. One line of calul's takes its place.
    warnings.filterwarnings("ignore", category=distributed.versions.VersionMismatchWarning)
    version = _scheduler_dask_version(address)
    mismatch = f"the scheduler has distributed {version}, and this machine {local_dask_version()}"
    # The client is made in two steps, so that it can be closed if it fails to start. Left to its destructor, it
    # would stall the exit and print a traceback.
    client = distributed.Client.__new__(distributed.Client)
    try:
        distributed.Client.__init__(client, address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        with suppress(Exception):
            client.close()
        cause = f"no scheduler took the connection ({first_line(error)}). Check that this is not a worker's address"
        if version != local_dask_version():
            cause = f"{mismatch}, which cannot work together. Install one version of Dask throughout"
        raise ComputationError(f"--scheduler {address}: {cause}.") from None
    if version != local_dask_version():
        notify(f"{mismatch}. {IF_IT_STALLS}")
    return client
