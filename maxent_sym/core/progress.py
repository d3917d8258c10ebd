"""Progress on a terminal's standard error or in a notebook, for work that turns out to be slow.

The work only counts. A thread draws the counts, so that one long step shows signs of life too.
"""

import atexit
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

_Item = TypeVar("_Item")
_Screen = Callable[[], AbstractContextManager[Callable[[Any], object]]]

_QUIET_SECONDS = 0.5
_SECONDS_A_FRAME = 0.25
_MOST_LINES = 3


@dataclass(eq=False)
class Task:
    """Some work under way. Whoever does it adds to `done`."""

    description: str
    total: int | None
    done: int = 0
    started: float = field(default_factory=time.monotonic)


def track(items: Iterable[_Item], description: str, total: int | None = None) -> Iterator[_Item]:
    """Yield the items, and show how many are done."""
    with working(description, len(items) if isinstance(items, Sized) else total) as task:
        for item in items:
            yield item
            task.done += 1


@contextmanager
def working(description: str, total: int | None = None) -> Iterator[Task]:
    """Show some work while it lasts, below any that it is part of."""
    global _display
    task = Task(description, total)
    with _lock:
        if not (_display and _display.is_current) and (screen := _screen()):
            _display = _Display(screen)
        if display := _display:
            display.tasks.append(task)
    try:
        yield task
    finally:
        if display:
            display.finish(task)


class _Display:
    """Lasts as long as its first task."""

    def __init__(self, screen: _Screen) -> None:
        self.tasks: list[Task] = []
        self._last_error, self._ended = _last_error(), threading.Event()
        self._thread = threading.Thread(target=self._draw, args=[screen], daemon=True)
        self._thread.start()

    @property
    def is_current(self) -> bool:
        """An error that reaches the prompt ends it, since the traceback keeps its loops open."""
        is_running = self._thread.is_alive() and not self._ended.is_set()
        return is_running and _last_error() is self._last_error

    def finish(self, task: Task) -> None:
        if self.tasks[0] is task:
            self.close()
        else:
            self.tasks.remove(task)

    def close(self) -> None:
        self._ended.set()
        if self._thread is not threading.current_thread():  # It may collect an open loop.
            self._thread.join()

    def _draw(self, screen: _Screen) -> None:
        if self._ended.wait(_QUIET_SECONDS) or not self.is_current:
            return
        with screen() as show:
            while self.is_current:
                show(_table(self.tasks.copy()))
                self._ended.wait(_SECONDS_A_FRAME)


_lock = threading.Lock()
_display: _Display | None = None


@atexit.register
def _close() -> None:
    if _display:
        _display.close()


def _last_error() -> object:
    return getattr(sys, "last_value", None)


def _screen() -> _Screen | None:
    """Where progress can be seen. A worker process leaves that to its parent."""
    if (processes := sys.modules.get("multiprocessing")) and processes.parent_process():
        return None
    if (ipython := sys.modules.get("IPython")) and hasattr(ipython.get_ipython(), "kernel"):
        return _notebook
    return _terminal if sys.stderr and sys.stderr.isatty() else None


@contextmanager
def _terminal() -> Iterator[Callable[[Any], object]]:
    from rich.console import Console
    from rich.live import Live

    console = Console(stderr=True)
    with Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False) as live:
        yield lambda table: live.update(table, refresh=True)


@contextmanager
def _notebook() -> Iterator[Callable[[Any], object]]:
    """rich's own display would need ipywidgets."""
    output = sys.modules["IPython"].display.display({"text/plain": ""}, raw=True, display_id=True)
    try:
        yield output.update
    finally:
        output.update({"text/plain": ""}, raw=True)


def _table(tasks: list[Task]) -> Any:
    from rich.progress_bar import ProgressBar
    from rich.table import Table

    table, now = Table.grid(padding=(0, 1)), time.monotonic()
    for task in [task for task in tasks if now - task.started >= _QUIET_SECONDS][:_MOST_LINES]:
        count = f"{task.done}/{task.total}" if task.total else str(task.done or "")
        bar = ProgressBar(task.total, task.done, width=30)
        table.add_row(task.description, bar, count, f"{now - task.started:.0f} s")
    return table
