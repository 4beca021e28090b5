"""Connecting to a Dask scheduler, or saying why that cannot be done."""

import asyncio
import logging
import ssl
import warnings
from collections.abc import Callable
from importlib import metadata
from typing import Any

from calul.errors import ComputationError, InputError

CONNECT_SECONDS = 5
IF_IT_STALLS = "If the run stalls, install one version of Dask throughout."
"""Versions that are close mostly work together, so a difference alone is no error."""
TLS_SETTINGS = "distributed.comm.tls.ca-file, .client.cert and .client.key in Dask's configuration"


def first_line(error: BaseException) -> str:
    return f"{type(error).__name__}: {str(error).partition(chr(10))[0]}"


def _check_address(address: str) -> str:
    """Returns its scheme."""
    from distributed.comm.addressing import get_address_host_port, parse_address

    try:
        host, port = get_address_host_port(address)
    except (ValueError, NotImplementedError):
        host, port = "", 0
    if not (host and 0 < port < 1 << 16):
        raise InputError(f"--scheduler {address}: not an address. Write one such as tcp://127.0.0.1:8786.")
    return str(parse_address(address)[0])


def _connection_settings(address: str) -> dict[str, Any]:
    from distributed import Security

    encrypted = _check_address(address) in ("tls", "wss")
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
    return [error, *_causes(error.__cause__ or error.__context__)] if error else []


def _dask_version(address: str) -> str:
    """Asked without a `Client`, which may fail on another version, and waits for ever on a port that stays silent."""
    question = _ask_version(address, _connection_settings(address))
    try:
        return asyncio.run(asyncio.wait_for(question, CONNECT_SECONDS))
    except Exception as error:  # Whatever listens there may answer anything.
        if refusals := [cause for cause in _causes(error) if isinstance(cause, ssl.SSLError)]:
            raise ComputationError(
                f"--scheduler {address}: TLS failed ({first_line(refusals[-1])}). "
                f"Check that the scheduler uses TLS, and {TLS_SETTINGS}."
            ) from None
        raise ComputationError(
            f"--scheduler {address}: no Dask scheduler answered within {CONNECT_SECONDS} s. "
            "Check that it runs, and the address: its port, and tcp:// or tls://."
        ) from None


def own_dask() -> str:
    return metadata.version("distributed")


def connect(address: str, notify: Callable[[str], None]) -> Any:
    """A `distributed.Client`."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install the extra calul[cluster], or `pip install distributed`."
        ) from None
    for name in ("distributed", "distributed.client", "tornado", "asyncio"):  # They log tracebacks of what is raised.
        logging.getLogger(name).setLevel(logging.CRITICAL)
    warnings.filterwarnings("ignore", category=distributed.versions.VersionMismatchWarning)  # A table, for our line.
    version = _dask_version(address)
    mismatch = f"the scheduler has distributed {version}, and this machine {own_dask()}"
    # One that fails to start must be closed too. Left to its destructor, it stalls the exit and prints a traceback.
    client = distributed.Client.__new__(distributed.Client)
    try:
        distributed.Client.__init__(client, address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        client.close()
        cause = f"no scheduler took the connection ({first_line(error)}). Check that this is not a worker's address"
        if version != own_dask():
            cause = f"{mismatch}, which cannot work together. Install one version of Dask throughout"
        raise ComputationError(f"--scheduler {address}: {cause}.") from None
    if version != own_dask():
        notify(f"{mismatch}. {IF_IT_STALLS}")
    return client
