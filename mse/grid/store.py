"""Finished cells: in memory while they are small, and on disk to resume from or when large."""

import contextlib
import re
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.grid.cell import Cell
from mse.grid.fingerprint import fingerprint
from mse.grid.plan import Plan
from mse.support.files import replacing, require_writable

_OURS = re.compile(r"\.?[0-9a-f]{32}\.npz(\.[0-9a-f]+\.part)?")


class _OnDisk(Mapping[str, NDArray[Any]]):
    """A cell whose arrays are read one at a time, when asked for."""

    def __init__(self, file: Path) -> None:
        self._file = file
        with np.load(file) as arrays:
            self._names = list(arrays)

    def __getitem__(self, name: str) -> NDArray[Any]:
        with np.load(self._file) as arrays:
            return arrays[name]

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


def _is_whole(file: Path) -> bool:
    try:
        with zipfile.ZipFile(file) as archive:
            return archive.testzip() is None
    except (OSError, zipfile.BadZipFile):
        return False


class CellStore:
    """A cell's file is named by its fingerprint, so a changed cell is never found."""

    def __init__(self, plan: Plan, folder: Path | None, in_memory: bool) -> None:
        self.cells: dict[tuple[int, int], Cell] = {}
        self._folder, self._in_memory = folder, in_memory
        self._files: dict[tuple[int, int], Path] = {}
        if folder is None:
            return
        require_writable(folder / "cell")
        oms = [fingerprint(om, plan.settings) for om in plan.oms]
        procedures = [fingerprint(procedure) for procedure in plan.procedures]
        for o, p in plan.cells:
            file = self._files[o, p] = folder / f"{fingerprint(oms[o], procedures[p])}.npz"
            if _is_whole(file):
                self.cells[o, p] = _OnDisk(file)

    def add(self, position: tuple[int, int], cell: Cell) -> None:
        if self._folder is not None and "failure" not in cell:
            saved = replacing(self._files[position], durable=False)  # checksums guard its reuse
            with saved as scratch, scratch.open("wb") as file:
                np.savez(file, allow_pickle=False, **cell)
            if not self._in_memory:
                cell = _OnDisk(self._files[position])
        self.cells[position] = cell


def discard(folder: Path) -> None:
    """Remove a checkpoint's cells, and the folder if nothing else is in it."""
    with contextlib.suppress(OSError):
        for file in folder.iterdir():
            if _OURS.fullmatch(file.name):
                file.unlink()
        folder.rmdir()
