"""Where cells run: on threads, or on a Dask cluster. Both run `Runner.run`."""

import threading
import uuid
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import contextmanager
from itertools import islice
from typing import Any

from mse.grid.cell import Cell, Runner, failed
from mse.grid.pickling import pack, unpack
from mse.grid.plan import Plan
from mse.support.errors import InputError
from mse.support.version import __version__

Position = tuple[int, int]
Keep = Callable[[Position, Cell], None]  # takes each finished cell, one call at a time


def on_threads(plan: Plan, cells: Sequence[Position], workers: int, keep: Keep) -> None:
    """Each thread keeps its own cells: waking the caller's for that would stall the others."""
    runner, waiting, lock = Runner(plan.settings), deque(cells), threading.Lock()

    def work() -> None:
        while True:
            try:
                om, procedure = waiting.popleft()
            except IndexError:
                return
            cell = runner.run(plan.oms[om], plan.procedures[procedure])
            with lock:
                keep((om, procedure), cell)
            del cell

    if workers == 1:  # on the caller's own thread, where a debugger can step into a rule
        work()
        return
    with ThreadPoolExecutor(workers) as pool:
        try:
            running = {pool.submit(work) for _ in range(min(workers, len(cells)))}
            while running:  # the timeout lets Windows notice Ctrl-C
                ended, running = wait(running, timeout=0.5, return_when=FIRST_COMPLETED)
                for thread in ended:
                    thread.result()
        finally:
            waiting.clear()


class _Remote:
    """The plan on a worker. It travels as bytes, and each worker builds its own `Runner`."""

    def __init__(self, version: str, packed: bytes) -> None:
        if version != __version__:
            raise InputError(
                f"a Dask worker has maasbanker {__version__} but this run is on {version}; "
                "install the same version on both."
            )
        self._packed = packed
        self._plan: Plan = unpack(packed)
        self._runner = Runner(self._plan.settings)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Remote, (__version__, self._packed)


def _run_remotely(remote: _Remote, om: int, procedure: int) -> Cell:
    return remote._runner.run(remote._plan.oms[om], remote._plan.procedures[procedure])


@contextmanager
def _connected(scheduler: Any) -> Iterator[Any]:
    if not isinstance(scheduler, str):
        yield scheduler
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError("a scheduler needs Dask: install maasbanker's [dask] extra.") from error
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from error
    with client:
        yield client


def on_dask(plan: Plan, cells: Sequence[Position], scheduler: Any, keep: Keep) -> None:
    """``scheduler`` is an address or a ``distributed.Client``."""
    with _connected(scheduler) as client:
        from distributed import KilledWorker, as_completed

        # A task, not scattered data, so that the cluster can make it again when a worker dies.
        token = uuid.uuid4().hex
        remote = client.submit(_Remote, __version__, pack(plan), key=f"plan-{token}")
        waiting, running = iter(cells), dict[Any, Position]()
        finishing = as_completed(loop=client.loop)
        try:
            while True:
                room = 2 * max(sum(client.nthreads().values()), 1) - len(running)
                for cell in islice(waiting, max(room, 0)):
                    future = client.submit(_run_remotely, remote, *cell, key=("cell", token, *cell))
                    running[future] = cell
                    finishing.add(future)
                if not running:
                    return
                future = next(finishing)
                cell = running.pop(future)
                try:
                    result = future.result()
                except KilledWorker:
                    om, procedure = plan.oms[cell[0]], plan.procedures[cell[1]]
                    result = failed(om, procedure, "killed every worker that ran it")
                keep(cell, result)
        finally:
            client.cancel([remote, *running])
