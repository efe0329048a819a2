"""Progress and the time left: a bar in a terminal or a notebook, and a line a minute in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

Progress = Callable[[Any, int], object]  # called with the steps done and the steps in all
_LOG_EVERY = 60.0  # seconds


class _Pace:
    """The time left, from the mean pace since the first report, which may be of resumed work."""

    def __init__(self) -> None:
        self._first: tuple[float, float] | None = None

    def left(self, done: float, total: float) -> str:
        now = time.monotonic()
        began, before = self._first = self._first or (now, done)
        if done <= before:
            return ""
        seconds = (now - began) * (total - done) / (done - before)
        return f"{timedelta(seconds=round(seconds))} left"


@contextmanager
def progress_bar(label: str) -> Iterator[Progress]:
    """Progress on standard error."""
    from rich.console import Console

    console, pace, logged = Console(stderr=True), _Pace(), time.monotonic()

    def log(done: float, total: int) -> None:
        nonlocal logged
        left = pace.left(done, total)
        if time.monotonic() > logged + _LOG_EVERY and left:
            logged = time.monotonic()
            print(f"{label}: {done / total:.0%}, {left}", file=sys.stderr, flush=True)

    if not (console.is_terminal or console.is_jupyter):
        yield log
        return
    from rich import progress

    columns = (label, progress.BarColumn(), progress.TaskProgressColumn(), "{task.description}")
    with progress.Progress(*columns, console=console, transient=True) as bar:
        task = bar.add_task("", total=None)
        yield lambda done, total: bar.update(
            task, completed=done, total=total, description=pace.left(done, total)
        )
