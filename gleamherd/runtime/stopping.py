"""Ending a command at once on Ctrl-C, or when the system asks, with its working files cleared.

No exception is raised. A signal's handler runs in the midst of any Python code, and there Polars,
Numba, a destructor or an import would swallow the exception or wrap it in another.
"""

import contextlib
import ctypes
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator

_SIGNALS = "SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"  # No system has them all.
_SECONDS_FOR_MAIN_THREAD = 0.2
_WINDOWS_CONTROL_C_EXIT = 0xC000013A - 2**32

_lock = threading.RLock()
_tidying: list[Callable[[], object]] = []
_asked_by = 0
_delays = 0


def stop_on_signals() -> None:
    """For a process of its own. It then dies of the signal, once it has tidied up."""
    numbers = [getattr(signal, name) for name in _SIGNALS if hasattr(signal, name)]
    numbers = [each for each in numbers if signal.getsignal(each) != signal.SIG_IGN]  # As by nohup.
    for number in numbers:
        signal.signal(number, lambda number, _: _stop(number))
    ends = socket.socketpair()
    ends[1].setblocking(False)
    signal.set_wakeup_fd(ends[1].fileno(), warn_on_full_buffer=False)
    threading.Thread(target=_stand_in, args=(ends, numbers), daemon=True).start()


@contextlib.contextmanager
def on_stop(tidy: Callable[[], object]) -> Iterator[None]:
    """Have `tidy` called, on any thread, if the process is stopped inside. `finally` is not."""
    _tidying.append(tidy)
    try:
        yield
    finally:
        _tidying.remove(tidy)


@contextlib.contextmanager
def stop_delayed() -> Iterator[None]:
    """A stop waits for the end of the short step inside."""
    global _delays
    with _lock:
        _delays += 1
        try:
            yield
        finally:
            _delays -= 1
            if _asked_by:
                _stop(_asked_by)


def _stand_in(ends: tuple[socket.socket, socket.socket], numbers: list[int]) -> None:
    """Python runs handlers on the main thread only, which may be deep in compiled code."""
    while received := ends[0].recv(1):
        if received[0] in numbers:
            time.sleep(_SECONDS_FOR_MAIN_THREAD)
            _stop(received[0])


def _stop(number: int) -> None:
    global _asked_by, _delays
    _asked_by = _asked_by or number
    with _lock:
        if _delays:
            return
        _delays += 1  # A second signal does not cut the tidying short.
        for tidy in _tidying[::-1]:
            with contextlib.suppress(Exception):
                tidy()
        _die_of(_asked_by)


def _die_of(number: int) -> None:
    """A shell stops its loop or script only for a command that the signal itself has ended."""
    status = 128 + number
    try:
        if sys.platform != "win32":
            # Python lets only the main thread give a signal its default action back.
            ctypes.CDLL(None).signal(number, None)
            signal.raise_signal(number)
        elif number != signal.SIGTERM:
            status = _WINDOWS_CONTROL_C_EXIT
    finally:  # The first process of a container cannot die of its own signal.
        os._exit(status)
