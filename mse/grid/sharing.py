"""A queue of tasks that the caller takes from the front, and the pool of processes from the back.

Cells come model by model, so the two ends seldom prepare the same model.
"""

import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait

from mse.grid.cell import Task
from mse.grid.pool import POOL
from mse.grid.record import Cell

Keep = Callable[[Task, Cell], None]  # takes each result, one call at a time
TICK = 0.02  # seconds


class Queue:
    def __init__(self, tasks: Sequence[Task], keep: Keep) -> None:
        self.waiting, self.running = deque(tasks), list[Task]()
        self.done, self.closed = 0, threading.Event()
        self._keep, self._changed = keep, threading.Condition()
        self._error: BaseException | None = None

    def first(self) -> Task | None:
        """Wait for a task, since one may be given back, until all are finished."""
        with self._changed:
            while not self.waiting and self.running and not self._error:
                self._changed.wait(0.25)  # the timeout lets Windows notice Ctrl-C
            if self._error:
                raise self._error
            return self._start(self.waiting.popleft) if self.waiting else None

    def last(self) -> Task | None:
        with self._changed:
            return self._start(self.waiting.pop) if self.waiting else None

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
    queue: Queue, size: int, send: Callable[[Task], Future[Cell]], crashed: Callable[[Task], Cell]
) -> None:
    """Keep a pool of this size busy until the queue is empty or closed.

    A process that dies takes the pool with it. Its tasks are then tried one at a time in a new
    pool, and one that kills that too has ``crashed``.
    """
    sent, suspects, retried = dict[Future[Cell], Task](), list[Task](), set[Task]()
    try:
        while not queue.closed.is_set() and (queue.waiting or sent or suspects):
            if suspects and not sent:
                sent[send(suspects[-1])] = suspects[-1]
                retried.add(suspects.pop())
            # A spare task each hides the time in transit, but near the end it would be left late.
            room = size * (2 if len(queue.waiting) > 4 * (size + 1) else 1)
            alone = bool(retried.intersection(sent.values()))
            while not alone and len(sent) < room and (task := queue.last()):
                suspects.append(task)  # so that it is given back if it cannot be sent
                sent[send(task)] = task
                suspects.pop()
            for future in wait(sent, TICK, FIRST_COMPLETED).done:
                if isinstance(future.exception(), BrokenExecutor):
                    POOL.close(kill=True)
                    if alone:
                        queue.finish(sent[future], crashed(sent[future]))
                    else:
                        suspects += sent.values()
                    sent.clear()
                    break
                queue.finish(sent[future], future.result())
                del sent[future]
    finally:
        if sent:
            POOL.close(kill=True)
        for task in (*sent.values(), *suspects):
            queue.finish(task, None)
