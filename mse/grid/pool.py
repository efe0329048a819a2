"""The pool of local processes, kept between runs.

A new process imports this module before it can ignore Ctrl-C, so it imports little itself.
"""

import atexit
import gc
import importlib
import os
import signal
import sys
import threading
import time
from concurrent.futures import BrokenExecutor, Future
from pathlib import Path
from typing import Any

import psutil

_IDLE = 120  # seconds after which a process with no work ends
# Every processor already has a worker, and a large run's noise is no leak.
_ENVIRONMENT = {
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e18",
}


def _prepare(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what to do
    sys.stdout = sys.stderr  # a rule's printing must not get into JSON
    threading.Thread(target=_end_with, args=[psutil.Process(parent)], daemon=True).start()
    gc.disable()  # imports make millions of objects, and none of them is garbage
    importlib.import_module("mse.grid.worker")
    gc.freeze()
    gc.enable()
    atexit.register(gc.freeze)


def _end_with(parent: psutil.Process) -> None:
    """A parent that is killed cannot stop its workers."""
    try:
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(1)
    finally:
        os._exit(1)


class _Pool:
    """loky's processes need no ``__main__`` guard, and work from notebooks."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._executor: Any = None
        self._made_for: object = None
        self._used = 0.0

    @staticmethod
    def _setting(size: int) -> object:
        """What a process takes from its parent when it starts."""
        return size, os.getpid(), Path.cwd(), list(sys.path), dict(os.environ)

    def is_warm(self, size: int) -> bool:
        recent = time.monotonic() - self._used < _IDLE - 5
        return self._executor is not None and recent and self._made_for == self._setting(size)

    def submit(self, size: int, function: Any, *arguments: Any) -> Future[Any]:
        from loky import ProcessPoolExecutor

        with self._lock:
            if self._executor is None:
                self._made_for = self._setting(size)
                self._executor = ProcessPoolExecutor(
                    size,
                    timeout=_IDLE,
                    initializer=_prepare,
                    initargs=(os.getpid(),),
                    env=_ENVIRONMENT,
                )
            self._used = time.monotonic()
            try:
                future: Future[Any] = self._executor.submit(function, *arguments)
            except BrokenExecutor as error:
                (future := Future()).set_exception(error)
            return future

    def close(self, kill: bool) -> None:
        with self._lock:
            executor, self._executor = self._executor, None
        if executor is not None:
            executor.shutdown(wait=kill, kill_workers=kill)


POOL = _Pool()
atexit.register(POOL.close, kill=True)  # while the modules that it needs are still there
