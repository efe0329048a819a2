"""Running tasks on this machine: on the caller's thread, and on other processes too if it pays.

The caller starts on the first task at once. Another thread watches its pace, and for a large job
hands tasks from the far end of the queue to a pool of processes. So a small job starts nothing, a
large one does not wait for the pool to start, and a debugger can step into a rule.
"""

import os
import pickle
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from pathlib import Path
from typing import Any

from numba.core import event

from mse.grid.cell import Runner, Task, cell_name, failed
from mse.grid.independence import has_users_rules
from mse.grid.pickling import pack
from mse.grid.plan import Settings
from mse.grid.pool import POOL
from mse.grid.record import Cell
from mse.grid.sharing import TICK, Keep, Queue, share
from mse.grid.worker import Job, installation, run_stored
from mse.om.operating_model import OperatingModel
from mse.rules.procedure import Procedure
from mse.support.errors import warn

WORTH_STARTING = 2.0  # seconds of work that pay for starting processes
_WORTH_SENDING = 0.25  # and for sending a job to processes that are there


def name_cells(
    error: BaseException,
    tasks: Sequence[Task],
    oms: Sequence[OperatingModel],
    procedures: Sequence[Procedure],
) -> None:
    """Add to an interruption which cells were running, the oldest first."""
    names = [*dict.fromkeys(cell_name(oms[t.om], procedures[t.procedure]) for t in tasks)]
    if names:
        more = f"; and {len(names) - 3} more" * (len(names) > 3)
        error.add_note(f"It was running {'; '.join(names[:3])}{more}.")


class _Stopwatch(event.Listener):
    """Seconds of work, without Numba's compiling, which other processes would only repeat."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock, self._seconds, self._since, self._depth = clock, 0.0, clock(), 0

    def read(self) -> float:
        return self._seconds + (0 if self._depth else self._clock() - self._since)

    def on_start(self, _: Any) -> None:
        self._seconds, self._depth = self.read(), self._depth + 1

    def on_end(self, _: Any) -> None:
        self._since, self._depth = self._clock(), max(self._depth - 1, 0)


class Processes:
    """Up to ``count`` workers, the caller among them, for any number of batches of tasks.

    ``longest_run`` is the most finished cells that a worker has room to hold.
    """

    def __init__(
        self, oms: tuple[OperatingModel, ...], settings: Settings, count: int, longest_run: float
    ) -> None:
        self._longest_run = longest_run
        self.count, self._runner = count, Runner(oms, settings)
        self._worked, self._trouble = 0.0, ""
        self._folder: tempfile.TemporaryDirectory[str] | None = None

    def close(self) -> None:
        if self._folder:
            self._folder.cleanup()

    def run(self, procedures: Sequence[Procedure], tasks: Sequence[Task], keep: Keep) -> None:
        # A busy machine must not make a job seem large, but a user's rule may wait for a program.
        clock = time.monotonic if any(map(has_users_rules, procedures)) else time.process_time
        queue, watch = Queue(tasks, keep, self._longest_run), _Stopwatch(clock)
        helper = threading.Thread(target=self._help, args=(procedures, queue, watch), daemon=True)
        try:
            with event.install_listener("numba:compiler_lock", watch):
                if self.count > 1 and len(tasks) > 1:
                    helper.start()
                while task := queue.first():
                    queue.finish(task, self._runner.run(task, procedures[task.procedure]))
        except KeyboardInterrupt as error:
            name_cells(error, list(queue.running), self._runner.oms, procedures)
            raise
        finally:
            queue.closed.set()
            if helper.is_alive():
                helper.join()
        self._worked += watch.read()
        if self._trouble and self.count > 1:
            self.count = 1
            warn(f"this run could use only one processor: {self._trouble}")

    def _wait_until_it_pays(self, queue: Queue, watch: _Stopwatch) -> bool:
        """Until the work to come, at the present pace, or else the work so far, is enough."""
        enough = _WORTH_SENDING if POOL.is_warm(self.count - 1) else WORTH_STARTING
        began, before = 0.0, 0
        while queue.waiting:
            seconds = watch.read()
            if queue.done and not before:  # the first task also draws the noise, and imports
                began, before = seconds, queue.done
            pace = (seconds - began) / max(queue.done - before, 1)
            settled = seconds - began > enough / (8 if before else 2)
            if (settled and pace * len(queue.waiting) > enough) or self._worked + seconds > enough:
                return True
            if queue.closed.wait(TICK):
                break
        return False

    def _help(self, procedures: Sequence[Procedure], queue: Queue, watch: _Stopwatch) -> None:
        if not self._wait_until_it_pays(queue, watch):
            return
        try:
            self._share(procedures, queue)
        except Exception as error:  # the caller runs the tasks, and meets any real fault itself
            self._trouble = str(error).strip() or type(error).__name__

    def _job_file(self) -> Path:
        if self._folder is None:
            (packed,) = pack([(self._runner.oms, self._runner.settings)])
            self._folder = tempfile.TemporaryDirectory(prefix="mse-")
            Path(self._folder.name, "job").write_bytes(pickle.dumps(Job(installation(), packed)))
        return Path(self._folder.name, "job")

    def _share(self, procedures: Sequence[Procedure], queue: Queue) -> None:
        size, file, packed = self.count - 1, self._job_file(), pack(procedures)
        if not POOL.is_warm(size):
            POOL.close(kill=False)
        started = POOL.submit(size, os.getpid)  # a task sent sooner would only wait
        while not wait([started], TICK).done:
            if queue.closed.is_set():
                return
        if started.exception():  # perhaps an idle process was killed
            POOL.close(kill=True)
            POOL.submit(size, os.getpid).result()

        def send(run: list[Task]) -> Future[list[Cell]]:
            return POOL.submit(size, run_stored, file, [(packed[t.procedure], t) for t in run])

        def crashed(task: Task) -> Cell:
            cause = "twice killed the process that ran it. Did it run out of memory?"
            return failed(self._runner.oms[task.om], procedures[task.procedure], cause)

        share(queue, size, send, crashed)
