"""A progress bar on standard error, for loops that turn out to be slow."""

import time
from collections.abc import Iterable, Iterator, Sized
from threading import Lock
from typing import TypeVar

_Item = TypeVar("_Item")

_QUIET_SECONDS = 0.5
_display = Lock()


def track(items: Iterable[_Item], description: str, total: int | None = None) -> Iterator[_Item]:
    """Yield the items. Of nested loops only the outermost is shown, and only on a terminal."""
    if not _display.acquire(blocking=False):
        yield from items
        return
    if isinstance(items, Sized):
        total = len(items)
    try:
        remaining, started = iter(items), time.monotonic()
        for done, item in enumerate(remaining, 1):
            yield item
            if time.monotonic() - started > _QUIET_SECONDS:
                yield from _shown(remaining, description, done, total)
    finally:
        _display.release()


def _shown(
    items: Iterator[_Item], description: str, done: int, total: int | None
) -> Iterator[_Item]:
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(
        console=console, transient=True, redirect_stdout=False, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(description, total=total, completed=done)
        for item in items:
            yield item
            bar.advance(task)
