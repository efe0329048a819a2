"""A queue of tasks that the caller takes from the front, and the pool of processes from the back.

Cells come model by model, and preparing a model costs nearly as much as one of its cells. So a
process is sent a run of one model's cells, shorter as the queue empties.
"""

import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from itertools import chain

from mse.grid.cell import Task
from mse.grid.pool import POOL
from mse.grid.record import Cell

Keep = Callable[[Task, Cell], None]  # takes each result, one call at a time
TICK = 0.02  # seconds
_PATIENCE = 5.0  # the most seconds in a run of tasks, whose cells are saved only when it ends


class Queue:
    def __init__(self, tasks: Sequence[Task], keep: Keep, longest_run: float) -> None:
        self._longest_run = longest_run
        self.waiting, self.running = deque(tasks), list[Task]()
        self.done, self.closed = 0, threading.Event()
        self._keep, self._changed = keep, threading.Condition()
        self._began, self._taken_first = time.monotonic(), 0
        self._error: BaseException | None = None

    def first(self) -> Task | None:
        """Wait for a task, since one may be given back, until all are finished."""
        with self._changed:
            while not self.waiting and self.running and not self._error:
                self._changed.wait(0.25)  # the timeout lets Windows notice Ctrl-C
            if self._error:
                raise self._error
            self._taken_first += 1
            return self._start(self.waiting.popleft) if self.waiting else None

    def last(self, workers: int) -> list[Task]:
        """A run of tasks for one of so many workers; none if the queue is empty."""
        with self._changed:
            pace = (time.monotonic() - self._began) / max(self._taken_first - 1, 1)
            most = min(0.75 * len(self.waiting) / workers, _PATIENCE / max(pace, 1e-6))
            most = min(most, self._longest_run)
            run = [self._start(self.waiting.pop)] if self.waiting else []
            while run and len(run) + 1 <= most and not run[0].block and self._continues(run[0]):
                run.append(self._start(self.waiting.pop))
            return run

    def _continues(self, task: Task) -> bool:
        return self.waiting[-1].om == task.om and not self.waiting[-1].block

    def _start(self, take: Callable[[], Task]) -> Task:
        self.running.append(task := take())
        return task

    def finish(self, task: Task, result: Cell | None) -> None:
        """With no result, the task is given back. An error in keeping it is raised by `first`."""
        with self._changed:
            self.running.remove(task)
            if result is None:
                self.waiting.append(task)
            elif not self.closed.is_set():
                try:
                    self._keep(task, result)
                except BaseException as error:
                    self._error = error
                    self.closed.set()
                self.done += 1
            self._changed.notify()


def share(
    queue: Queue,
    size: int,
    send: Callable[[list[Task]], Future[list[Cell]]],
    crashed: Callable[[Task], Cell],
) -> None:
    """Keep a pool of this size busy until the queue is empty or closed.

    A process that dies takes the pool with it. Its tasks are then tried one at a time in a new
    pool, and one that kills that too has ``crashed``.
    """
    sent: dict[Future[list[Cell]], list[Task]] = {}
    held: list[Task] = []  # taken from the queue, but not with a process
    alone = False
    try:
        while not queue.closed.is_set() and (queue.waiting or sent or held):
            if not sent and (alone := bool(held)):
                sent[send(held[-1:])] = held[-1:]
                held.pop()
            while not alone and len(sent) < size and (held := queue.last(size + 1)):
                sent[send(held)], held = held, []
            for future in wait(sent, TICK, FIRST_COMPLETED).done:
                if not isinstance(future.exception(), BrokenExecutor):
                    for cell, task in zip(future.result(), sent.pop(future), strict=True):
                        queue.finish(task, cell)
                    continue
                POOL.close(kill=True)
                lost = [task for run in sent.values() for task in run]
                sent.clear()
                if alone:
                    queue.finish(lost[0], crashed(lost[0]))
                else:
                    held = lost
                break
    finally:
        if sent:
            POOL.close(kill=True)
        for task in chain(held, *sent.values()):
            queue.finish(task, None)
