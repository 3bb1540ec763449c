"""Running tasks in order, in this process or on a Dask cluster."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from gleamherd.errors import InputError, missing_extra

Item = TypeVar("Item")
Result = TypeVar("Result")
#: A ``distributed.Client``. Dask is optional, so its type is not imported.
Client = Any

_CONNECT_SECONDS = 10
_WAIT_FOR_WORKER_SECONDS = 300


@contextmanager
def connect(address: str | None) -> Iterator[Client | None]:
    """A client of the scheduler at `address`, or None without an address."""
    if address is None:
        yield None
        return
    try:
        import distributed
    except ImportError:
        raise missing_extra("--scheduler", "dask") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from None
    with client:
        yield client


def map_in_order(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    client: Client | None,
    *,
    threads: bool = False,
) -> Iterator[Result]:
    """`function` of each item, taking items only a little ahead of the results.

    On a cluster each task carries its own data, so workers need no shared disk, and the
    scheduler runs a lost worker's tasks again. Without one, `threads` uses every core.
    """
    if client is None:
        from gleamherd.runtime.threads import map_on_threads

        yield from map_on_threads(function, items) if threads else map(function, items)
        return
    import dask
    import distributed

    if not isinstance(client, distributed.Client):
        raise InputError(f"client is {client!r}, but must be a distributed.Client.")
    try:
        client.wait_for_workers(1, timeout=_WAIT_FOR_WORKER_SECONDS)
    except TimeoutError:
        raise InputError("The Dask cluster has no workers.") from None
    pending: deque[Any] = deque()
    try:
        for item in items:
            with dask.config.set({"distributed.admin.large-graph-warning-threshold": "4GB"}):
                pending.append(client.submit(_Task(function, item), pure=False))
            while len(pending) > 2 * max(1, sum(client.nthreads().values())):
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    except distributed.KilledWorker as error:
        raise InputError(
            f"Dask's workers keep dying, perhaps for lack of memory; try smaller batches. {error}"
        ) from None
    finally:
        if pending and client.status == "running":
            client.cancel(list(pending))


class _Task:
    """Hides the item from Dask, which would search its containers for keys and futures."""

    def __init__(self, function: Callable[[Any], Any], item: Any) -> None:
        self.function, self.item = function, item
        self.__name__ = "gleamherd"

    def __call__(self) -> Any:
        return self.function(self.item)
