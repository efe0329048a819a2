"""Running tasks on a Dask cluster."""

import contextlib
import time
import uuid
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from queue import Empty, SimpleQueue
from typing import Any

from mse.grid.cell import Task, failed
from mse.grid.pickling import pack
from mse.grid.plan import Settings
from mse.grid.processes import name_cells
from mse.grid.sharing import Keep
from mse.grid.worker import Job, installation
from mse.om.operating_model import OperatingModel
from mse.rules.procedure import Procedure
from mse.support.errors import InputError, warn

PATIENCE = 5.0  # seconds without a worker before saying so
_EXPECTED = 16  # workers to allow for, since a batch queue may not have started any yet


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError("a scheduler needs Dask: install maasbanker's [dask] extra.") from error
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from error


class Cluster:
    """``scheduler`` is an address or a ``distributed.Client``."""

    def __init__(self, oms: tuple[OperatingModel, ...], settings: Settings, scheduler: Any) -> None:
        self._oms, self._own = oms, isinstance(scheduler, str)
        if not self._own and not hasattr(scheduler, "nthreads"):
            raise InputError(f"scheduler must be an address or a Client, not {scheduler!r:.60}.")
        (self._packed,) = pack([(oms, settings)])
        self._client = _connect(scheduler) if self._own else scheduler
        self._job: Any = None
        with self._explaining():
            self.count = max(sum(self._client.nthreads().values()), _EXPECTED)
        self._threads, self._counted, self._empty_since = 0, -1.0, time.monotonic()

    def close(self) -> None:
        self._job = None
        if self._own:
            with contextlib.suppress(OSError):
                self._client.close(timeout=2)

    def run(self, procedures: Sequence[Procedure], tasks: Sequence[Task], keep: Keep) -> None:
        running: dict[Any, Task] = {}
        try:
            self._run(procedures, deque(tasks), running, keep)
        except KeyboardInterrupt as error:
            name_cells(error, [*running.values()], self._oms, procedures)
            raise
        finally:
            for future in running:
                future.release()

    def _run(
        self,
        procedures: Sequence[Procedure],
        waiting: deque[Task],
        running: dict[Any, Task],
        keep: Keep,
    ) -> None:
        from distributed import KilledWorker

        packed, ended = pack(procedures), SimpleQueue[Any]()
        while waiting or running:
            with self._explaining():
                room = 2 * max(self._count_threads(), 1) - len(running)
                # A task, not scattered data, so that the cluster can remake it if a worker dies.
                self._job = self._job or self._submit(Job, installation(), self._packed)
                for _ in range(min(room, len(waiting))):
                    task = waiting.popleft()
                    future = self._submit(Job.run, self._job, packed[task.procedure], task)
                    running[future] = task
                    future.add_done_callback(ended.put)
                try:
                    task = running.pop(future := ended.get(timeout=0.5))
                    result = future.result()
                except Empty:
                    continue
                except KilledWorker:
                    om, procedure = self._oms[task.om], procedures[task.procedure]
                    result = failed(om, procedure, "killed every worker that ran it")
            keep(task, result)

    def _submit(self, function: Any, *arguments: Any) -> Any:
        return self._client.submit(function, *arguments, key=f"mse-{uuid.uuid4().hex}")

    def _count_threads(self) -> int:
        if self._client.status != "running":
            raise ConnectionError
        if (now := time.monotonic()) > self._counted + 1:
            self._threads, self._counted = sum(self._client.nthreads().values()), now
        if self._threads:
            self._empty_since = now
        elif now > self._empty_since + PATIENCE:
            self._empty_since = float("inf")
            warn("the Dask scheduler has no workers. Waiting for some; press Ctrl-C to stop.")
        return self._threads

    @contextlib.contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            if isinstance(error, CancelledError | OSError) or self._client.status != "running":
                raise InputError(
                    "the Dask scheduler was lost. Start it again and repeat the run, which resumes "
                    "from its finished cells (in Python, if it has a checkpoint)."
                ) from error
            python, code = installation()
            raise InputError(
                f"the Dask cluster could not run a cell: {type(error).__name__}: {error}. Its "
                f"scheduler and workers need {python}, {code}, and whatever your rules import."
            ) from error
