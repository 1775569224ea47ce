"""Send a command's work to a dask.distributed cluster."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from geoextremes._errors import GeoextremesError, import_extra

_CONNECT_SECONDS = 10


@contextmanager
def on_cluster(address: str | None) -> Iterator[Callable[[Any], Any]]:
    """Connect, and yield a function that chunks stations so that their work goes there."""
    if address is None:
        yield lambda stations: stations
        return
    distributed = import_extra("distributed", "dask")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise GeoextremesError(
            f"No dask scheduler answers at {address!r}. Give the address that `dask scheduler` "
            "printed, such as tcp://127.0.0.1:8786."
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        except TimeoutError as error:
            raise GeoextremesError(
                f"The scheduler at {address!r} has no workers. Start one with `dask worker`."
            ) from error
        yield lambda stations: stations if stations.chunks else stations.chunk(station=64, time=-1)
