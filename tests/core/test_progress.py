import io
import sys
import threading
from contextlib import contextmanager

import pytest

from maxent_sym.core import progress
from maxent_sym.core.progress import track, working


@pytest.fixture
def shows(monkeypatch):
    """Waits until a frame has some words."""
    from rich.console import Console

    frames, drawn = [], threading.Condition()

    def show(table):
        (console := Console(file=io.StringIO(), width=100)).print(table)
        with drawn:
            frames.append(console.file.getvalue())
            drawn.notify_all()

    def wait_for(*words):
        with drawn:
            return drawn.wait_for(lambda: any(all(w in f for w in words) for f in frames), 60)

    monkeypatch.setattr(progress, "_screen", lambda: contextmanager(lambda: (yield show)))
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(progress, "_SECONDS_A_FRAME", 0.01)
    return wait_for


def test_nested_work_is_shown_before_its_first_step_ends(shows):
    before = set(threading.enumerate())
    with working("Outer"):
        for done in track(range(2), "Inner"):
            assert shows("Outer", "Inner", f"{done}/2")
    assert set(threading.enumerate()) <= before


def test_a_loop_that_an_error_left_open_does_not_hide_the_next(shows, monkeypatch):
    left_open = track(range(2), "Interrupted")
    next(left_open)
    stale = progress._display
    monkeypatch.setattr(sys, "last_value", KeyboardInterrupt(), raising=False)
    with working("Next"):
        assert shows("Next")
        assert not stale.is_current
        assert [task.description for task in progress._display.tasks] == ["Next"]
    left_open.close()


def test_nothing_is_drawn_into_a_file(monkeypatch):
    monkeypatch.setattr(sys, "stderr", io.StringIO())
    before = set(threading.enumerate())
    with working("Quiet"):
        assert set(threading.enumerate()) <= before
