"""Large arrays that one batch after another reuses.

Fresh memory costs a page fault every 4 kB, which is more than the dynamics that fill it.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

_CACHE_LINE = 64


class Workspace:
    """Hands out arrays by name. Asking again for a name takes back the earlier array."""

    def __init__(self) -> None:
        self._memory: dict[object, NDArray[np.uint8]] = {}
        self._last: dict[object, NDArray[Any]] = {}
        self._heads: dict[object, object] = {}
        self._inner: dict[object, Workspace] = {}

    def within(self, name: object) -> "Workspace":
        """Another workspace that is kept with this one."""
        return self._inner.setdefault(name, Workspace())

    def headed(self, name: object, head: NDArray[Any], rows: int, columns: int) -> NDArray[Any]:
        """``head`` down every column, then ``rows`` more rows to fill. The head must be left alone.

        It is usually there from the last batch: a long history is most of a rule's series.
        """
        values = self.empty(name, (len(head) + rows, columns))
        contents = (head.tobytes(), values.shape, values.ctypes.data)
        if self._heads.get(name) != contents:
            values[: len(head)] = head[:, None]
            self._heads[name] = contents
        return values

    def empty(self, name: object, shape: tuple[int, ...], dtype: DTypeLike = float) -> NDArray[Any]:
        """An uninitialised array, aligned for vector loads."""
        last = self._last.get(name)
        if last is not None and last.shape == shape and last.dtype == dtype:
            return last
        size = math.prod(shape) * np.dtype(dtype).itemsize
        memory = self._memory.get(name)
        if memory is None or len(memory) < size:
            memory = np.empty(size + _CACHE_LINE, np.uint8)
            memory = self._memory[name] = memory[-memory.ctypes.data % _CACHE_LINE :]
        self._last[name] = memory[:size].view(dtype).reshape(shape)
        return self._last[name]
