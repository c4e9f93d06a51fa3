"""Error messages for a Prefect server that cannot be reached or refuses the credentials."""

from collections.abc import Iterator
from contextlib import contextmanager

import httpx
from prefect import get_client
from prefect.settings import get_current_settings

from fleetrel.base.errors import InputError


@contextmanager
def explain_connection_errors() -> Iterator[None]:
    """Check that the Prefect server answers. Turn an HTTP error, then or in the block, into `InputError`."""
    try:
        with get_client(sync_client=True) as client:
            client.read_flows(limit=1)
        yield
    except (httpx.TransportError, httpx.HTTPStatusError, httpx.InvalidURL) as error:
        url = get_current_settings().api.url
        status = error.response.status_code if isinstance(error, httpx.HTTPStatusError) else None
        if status in (httpx.codes.UNAUTHORIZED, httpx.codes.FORBIDDEN):
            remedy = "Set PREFECT_API_AUTH_STRING, or PREFECT_API_KEY for Prefect Cloud."
            raise InputError(f"the Prefect server at {url} refused the credentials", remedy) from error
        cause = f"the Prefect server at {url} cannot be used ({f'status {status}' if status else error})"
        raise InputError(cause, "Start it, or correct or unset PREFECT_API_URL.") from error
