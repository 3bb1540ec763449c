"""Running tasks in order, in this process or on a Dask cluster."""

import logging
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any, TypeVar

from gleamherd.errors import GleamherdWarning, InputError, missing_extra, warn

Item = TypeVar("Item")
Result = TypeVar("Result")
#: A ``distributed.Client``. Dask is optional, so its type is not imported.
Client = Any

_CONNECT_SECONDS = 10
_CLOSE_SECONDS = 2


@contextmanager
def connect(address: str | None) -> Iterator[Client | None]:
    """A command's client of the scheduler at `address`, or None without an address."""
    if address is None:
        yield None
        return
    try:
        import distributed  # noqa: F401
    except ImportError:
        raise missing_extra("--scheduler", "dask") from None
    from gleamherd.runtime.watch import Watch

    with ExitStack() as stack:
        # Dask logs a traceback for each call that fails, and `Watch` says the same in a line.
        stack.callback(logging.disable, logging.root.manager.disable)
        logging.disable()
        client = _client_of(address)
        stack.callback(_close, client)
        Watch(client).check_workers()  # Now, since reading the tables may take minutes.
        yield client


def _client_of(address: str) -> Client:
    import distributed
    from distributed.versions import VersionMismatchWarning

    from gleamherd.runtime.threads import started

    make = partial(distributed.Client, address, timeout=_CONNECT_SECONDS, set_as_default=False)
    try:
        with warnings.catch_warnings(record=True) as caught:
            # Dask's own limit does not cover a scheduler that takes the call and stays silent.
            client = started(make).result(2 * _CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        cause = f": {error}" if str(error) else ". Check the address, and that it is running."
        raise InputError(f"No Dask scheduler answers at {address}{cause}") from None
    if any(each.category is VersionMismatchWarning for each in caught):
        message = "The cluster has other versions of Python, Dask or their packages than are here."
        warn(message, GleamherdWarning)
    return client


def _close(client: Client) -> None:
    with suppress(OSError):  # A scheduler that is lost cannot say goodbye.
        client.close(timeout=_CLOSE_SECONDS)


def map_in_order(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    client: Client | None,
    *,
    threads: bool = False,
    all_at_once: bool = False,
) -> Generator[Result, None, None]:
    """`function` of each item, taking items only a little ahead of the results.

    On a cluster each task carries its own data, so workers need no shared disk, and the
    scheduler runs a lost worker's tasks again. Without one, `threads` uses every core.
    Small items with small results can go `all_at_once`, so that a long task holds up no others.
    """
    if client is None:
        from gleamherd.runtime.threads import map_on_threads

        yield from map_on_threads(function, items) if threads else map(function, items)
        return
    import distributed

    from gleamherd.runtime.watch import Watch

    if not isinstance(client, distributed.Client):
        raise InputError(f"client is {client!r}, but must be a distributed.Client.")
    watch = Watch(client)
    watch.check_workers()
    pending: deque[Any] = deque()
    try:
        for item in items:
            pending.append(watch.submit(function, item))
            while not all_at_once and len(pending) > 2 * max(1, watch.threads):
                yield watch.result(pending.popleft())
        while pending:
            yield watch.result(pending.popleft())
    finally:
        for future in pending:
            future.release()  # Unlike `cancel`, it does not wait for the scheduler.
