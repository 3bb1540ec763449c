"""Using every core on one batch of arrays."""

import math
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager
from contextvars import ContextVar
from typing import TypeVar, cast

import numba
import numpy as np

from gleamherd.errors import set_within
from gleamherd.runtime.arrays import Floats

Item = TypeVar("Item")
Result = TypeVar("Result")

# Small enough that a chunk's arrays stay in the processor's cache.
_CHUNK = 4096
_alone = ContextVar("alone", default=False)


def one_thread() -> AbstractContextManager[object]:
    """The work inside starts no threads of ours, as on a cluster's worker that was given one."""
    return set_within(_alone, True)


def _threads() -> int:
    return 1 if _alone.get() else int(numba.config.NUMBA_NUM_THREADS)


def map_chunks(function: Callable[[slice], Result], size: int, chunk: int = _CHUNK) -> list[Result]:
    """`function` of consecutive slices of ``range(size)``, on ``NUMBA_NUM_THREADS`` threads."""
    slices = [slice(start, start + chunk) for start in range(0, max(size, 1), chunk)]
    if len(slices) == 1 or _alone.get():
        return list(map(function, slices))
    with ThreadPoolExecutor(_threads()) as pool:
        return list(pool.map(function, slices))


def even_chunk(size: int, most: int) -> int:
    """A chunk of up to `most` with which every thread gets about as much as the others."""
    threads = _threads()
    return max(1, math.ceil(size / (threads * max(1, math.ceil(size / (threads * most))))))


def gather_chunks(
    function: Callable[[slice], dict[str, Floats]], size: int, chunk: int = _CHUNK
) -> dict[str, Floats]:
    """Like `map_chunks`, with each named array joined along its first axis."""
    chunks = map_chunks(function, size, chunk)
    return {name: np.concatenate([each[name] for each in chunks]) for name in chunks[0]}


def map_on_threads(
    function: Callable[[Item], Result], items: Iterable[Item], most: int | None = None
) -> Iterator[Result]:
    """`function` of each item in order, on every core, and only a little ahead of the results."""
    if _alone.get():
        yield from map(function, items)
        return
    count = min(_threads(), most or _threads())
    pending: deque[Future[Result]] = deque()
    pool = ThreadPoolExecutor(count)
    try:
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) > count + 1:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def ahead(items: Iterable[Result]) -> Generator[Result, None, None]:
    """The same items, each made on another thread while the one before it is in use."""
    if _alone.get():
        yield from items
        return
    remaining, end = iter(items), object()
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, remaining, end)
        while (item := coming.result()) is not end:
            coming = pool.submit(next, remaining, end)
            yield cast(Result, item)


def started(call: Callable[[], Result]) -> Future[Result]:
    """`call` on a thread that may be left behind. A pool's would keep the process from ending."""
    outcome: Future[Result] = Future()

    def run() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return outcome
