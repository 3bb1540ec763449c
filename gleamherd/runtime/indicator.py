"""Telling the user, on standard error, that long work is under way."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event

from gleamherd.runtime.stopping import on_stop

Advance = Callable[[float], None]


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Numba sends this event only when it has no machine code on disk."""

    told = False

    def on_start(self, compiling: Any) -> None:
        ours = compiling.data["dispatcher"].py_func.__module__.startswith("gleamherd")
        if ours and not _CompileNotice.told:
            _CompileNotice.told = True
            print("Compiling for this machine; later runs start at once.", file=sys.stderr)

    def on_end(self, compiling: Any) -> None:
        pass


@contextmanager
def compile_notice(show: bool) -> Iterator[None]:
    """Say so, once, if the work inside has to wait for the compiler."""
    if not show:
        yield
        return
    with event.install_listener("numba:compile", _CompileNotice()):
        yield


@contextmanager
def progress_bar(label: str, total: float | None, show: bool) -> Iterator[Advance]:
    """A bar, and the function that advances it. Without a `total` it only counts."""
    if not show:
        yield lambda done: None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn(label, markup=False),
        progress.BarColumn(),
        progress.TextColumn("{task.completed:,.0f}"),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(elapsed_when_finished=True),
    )
    console = Console(stderr=True)
    # The bar hides the cursor. At a stop, Rich may be halfway through a write of its own.
    show_cursor = b"\x1b[?25h\n" if console.is_terminal and not console.legacy_windows else b""
    with (
        on_stop(lambda: os.write(2, show_cursor)),
        progress.Progress(*columns, console=console, redirect_stdout=False) as bar,
    ):
        task = bar.add_task(label, total=total)
        yield lambda done: bar.advance(task, done)
