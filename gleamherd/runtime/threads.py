"""Using every core on one batch of arrays."""

import math
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar, cast

import numba
import numpy as np

from gleamherd.runtime.arrays import Floats

Item = TypeVar("Item")
Result = TypeVar("Result")

# Small enough that a chunk's arrays stay in the processor's cache.
_CHUNK = 4096


def map_chunks(function: Callable[[slice], Result], size: int, chunk: int = _CHUNK) -> list[Result]:
    """`function` of consecutive slices of ``range(size)``, on ``NUMBA_NUM_THREADS`` threads."""
    slices = [slice(start, start + chunk) for start in range(0, max(size, 1), chunk)]
    if len(slices) == 1:
        return [function(slices[0])]
    with ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS) as pool:
        return list(pool.map(function, slices))


def even_chunk(size: int, most: int) -> int:
    """A chunk of up to `most` with which every thread gets about as much as the others."""
    threads: int = numba.config.NUMBA_NUM_THREADS
    return max(1, math.ceil(size / (threads * max(1, math.ceil(size / (threads * most))))))


def gather_chunks(
    function: Callable[[slice], dict[str, Floats]], size: int, chunk: int = _CHUNK
) -> dict[str, Floats]:
    """Like `map_chunks`, with each named array joined along its first axis."""
    chunks = map_chunks(function, size, chunk)
    return {name: np.concatenate([each[name] for each in chunks]) for name in chunks[0]}


def map_on_threads(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """`function` of each item in order, on every core, and only a little ahead of the results."""
    count = numba.config.NUMBA_NUM_THREADS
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
