"""Finished work: in memory while it is small, and on disk to resume from or when large."""

import contextlib
import hashlib
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.grid.blocks import block_sizes, covering
from mse.grid.cell import Task
from mse.grid.fingerprint import fingerprint
from mse.grid.plan import Plan
from mse.grid.record import Cell, Record
from mse.projection.workspace import Workspace
from mse.rules.procedure import Procedure
from mse.support import checksum
from mse.support.files import replacing, require_writable

_LARGE = re.compile("^samples_|^source_|_replicates$")
_OURS = re.compile(r"\.?[0-9a-f]{32}(-\d+-\d+)?\.npz(\.[0-9a-f]+\.part)?")


def _save(cell: Cell, path: Path) -> None:
    """The small arrays go in as one record, since each member takes time."""
    large: dict[str, Any] = {name: values for name, values in cell.items() if _LARGE.search(name)}
    small = {name: values for name, values in cell.items() if name not in large}
    kind = [(name, values.dtype, values.shape) for name, values in small.items()]
    with replacing(path, durable=False) as scratch:  # the checksum guards its reuse
        with scratch.open("wb") as file:
            np.savez(file, small=np.array(tuple(small.values()), kind), **large)
        checksum.append(scratch)


class _OnDisk(Mapping[str, NDArray[Any]]):
    """A cell whose large arrays are read one at a time, when asked for."""

    def __init__(self, file: Path) -> None:
        self._file = file
        with np.load(file) as arrays:
            record = arrays["small"]
            self._small = {name: np.array(record[name]) for name in record.dtype.names}
            self._names = [*self._small, *(name for name in arrays if name != "small")]

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name in self._small:
            return self._small[name]
        with np.load(self._file) as arrays:
            return arrays[name]

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


class CellStore:
    """The ``tasks`` still to run, and the ``cells`` that are finished.

    A file is named by its cell's fingerprint, so that a changed cell is never found.
    """

    def __init__(
        self,
        plan: Plan,
        procedures: Sequence[Procedure],
        workers: int,
        folder: Path | None = None,
        in_memory: bool = True,
    ) -> None:
        self.cells: dict[tuple[int, int], Cell] = {}
        self.tasks: list[Task] = []
        self._plan, self._procedures, self._in_memory = plan, procedures, in_memory
        self._blocks: dict[tuple[int, int], dict[range, Cell | None]] = {}
        self._folder = folder
        if folder is not None:
            require_writable(folder / "cell")
            self._oms = [fingerprint(om, plan.settings) for om in plan.oms]
            self._rules = [fingerprint(procedure) for procedure in procedures]
        sizes = block_sizes(procedures, len(plan.oms), plan.settings.replicates, workers)
        for o in range(len(plan.oms)):
            for p, size in enumerate(sizes):
                self._begin(Task(o, p, plan.is_pooled(o)), size)

    def _begin(self, whole: Task, size: int | None) -> None:
        if (cell := self._saved(whole)) is not None:
            self.cells[whole[:2]] = cell
            return
        saved = dict(self._saved_blocks(whole)) if size else {}
        blocks = [*covering(self._plan.settings.replicates, size, [*saved])] if size else []
        if len(blocks) <= 1:
            self.tasks.append(whole)
            return
        self._blocks[whole[:2]] = {block: saved.get(block) for block in blocks}
        self.tasks += [whole._replace(block=block) for block in blocks if block not in saved]
        self._join(whole)

    def _file(self, task: Task) -> Path | None:
        if self._folder is None:
            return None
        parts = f"{self._oms[task.om]} {self._rules[task.procedure]} {task.pooled}"
        name = hashlib.sha256(parts.encode()).hexdigest()[:32]
        block = f"-{task.block.start}-{task.block.stop}" if task.block else ""
        return self._folder / f"{name}{block}.npz"

    def _saved_blocks(self, whole: Task) -> Iterator[tuple[range, Cell]]:
        """They may be of a run with other workers, and so of other sizes."""
        file = self._file(whole)
        for each in file.parent.glob(f"{file.stem}-*.npz") if file else ():
            if _OURS.fullmatch(each.name):
                block = range(*map(int, each.stem.split("-")[1:]))
                if (saved := self._saved(whole._replace(block=block))) is not None:
                    yield block, saved

    def _saved(self, task: Task) -> Cell | None:
        file = self._file(task)
        with contextlib.suppress(OSError):
            if file is not None and checksum.matches(file):
                return _OnDisk(file)
        return None

    def add(self, task: Task, result: Cell) -> None:
        if (file := self._file(task)) is not None and "failure" not in result:
            _save(result, file)
            if not self._in_memory:
                result = _OnDisk(file)
        if task.block is None:
            self.cells[task[:2]] = result
        else:
            self._blocks[task[:2]][task.block] = result
            self._join(task._replace(block=None))

    def _join(self, whole: Task) -> None:
        """Finish a cell if all its blocks are in. Of several failures, the first counts."""
        blocks = {k: block for k, block in self._blocks[whole[:2]].items() if block is not None}
        if len(blocks) < len(self._blocks[whole[:2]]):
            return
        del self._blocks[whole[:2]]
        if failures := [block for block in blocks.values() if "failure" in block]:
            self.add(whole, failures[0])
            return
        om, settings = self._plan.oms[whole.om], self._plan.settings
        record = Record(om, settings, settings.metrics(om), Workspace())
        for replicates, block in blocks.items():
            record.add(replicates, block)
        self.add(whole, record.finish(self._procedures[whole.procedure], whole.pooled))
        for replicates in blocks:
            if file := self._file(whole._replace(block=replicates)):
                file.unlink(missing_ok=True)

    def progress(self) -> float:
        """The cells finished: a whole number, but for the finished share of any in blocks."""
        blocks = (item for own in self._blocks.values() for item in own.items())
        done = sum(len(replicates) for replicates, block in blocks if block is not None)
        return len(self.cells) + (done / self._plan.settings.replicates if done else 0)


def discard(folder: Path) -> None:
    """Remove a checkpoint's cells, and the folder if nothing else is in it."""
    with contextlib.suppress(OSError):
        for file in folder.iterdir():
            if _OURS.fullmatch(file.name):
                file.unlink()
        folder.rmdir()
