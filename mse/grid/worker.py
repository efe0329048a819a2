"""What another process runs, on this machine or on a Dask cluster."""

import pickle
import sys
import threading
from functools import lru_cache
from pathlib import Path
from typing import Any

from mse.grid.cell import Runner, Task
from mse.grid.fingerprint import source_of
from mse.grid.record import Cell
from mse.support.errors import InputError
from mse.support.user_code import is_users
from mse.support.version import __version__


def installation() -> tuple[str, str]:
    """The Python, whose bytecode is sent, and the code that results depend on."""
    python = f"{sys.implementation.name} {sys.version_info.major}.{sys.version_info.minor}"
    code = bytes(a ^ b for a, b in zip(source_of("mse"), source_of("procedures"), strict=True))
    return python, f"maasbanker {__version__} (source {code.hex()[:12]})"


class Job:
    """A run's operating models and settings. They travel as bytes; each thread has a `Runner`."""

    def __init__(self, sender: tuple[str, str], packed: bytes) -> None:
        self._sender, self._packed, self._local = sender, packed, threading.local()

    def __reduce__(self) -> tuple[Any, ...]:
        return Job, (self._sender, self._packed)

    def run(self, procedure: bytes, task: Task) -> Cell:
        if not hasattr(self._local, "runner"):
            # Before unpickling, since bytecode from another Python would crash this one.
            for here, there in zip(installation(), self._sender, strict=True):
                if here != there:
                    raise InputError(
                        f"a worker has {here}, but this run is on {there}. Install the same on "
                        "both, and start the workers again."
                    )
            self._local.runner = Runner(*pickle.loads(self._packed))
        runner: Runner = self._local.runner
        return runner.run(task, pickle.loads(procedure))


@lru_cache(maxsize=1)
def _stored_job(file: Path) -> Job:
    for name, module in list(sys.modules.items()):  # they may have been edited since the last job
        if module is not None and name not in ("__main__", "__mp_main__") and is_users(module):
            del sys.modules[name]
    job: Job = pickle.loads(file.read_bytes())
    return job


def run_stored(file: Path, tasks: list[tuple[bytes, Task]]) -> list[Cell]:
    """Run tasks of the job in a file, which a local process reads only once."""
    return [_stored_job(file).run(procedure, task) for procedure, task in tasks]
