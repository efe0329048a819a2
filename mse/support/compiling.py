"""How this package compiles with Numba, decided once."""

import hashlib
import importlib.util
import pickle
import re
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numba.extending
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.registry import CPUDispatcher
from numba.core.serialize import dumps
from numpy.typing import NDArray

_Function = TypeVar("_Function", bound=Callable[..., Any])

# No fastmath: it lets the compiler reorder sums and assume that nothing is NaN or infinite.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_IMPORT = re.compile(r"^(?:from ([\w.]+) )?import (\([^)]*|.*)", re.MULTILINE)

intrinsic: Any = numba.extending.intrinsic  # its type hints keep an argument that callers omit


@cache
def _source(module: str) -> tuple[bytes, tuple[str, ...]]:
    """A module's text as it was first seen, and all that its import statements may name."""
    text = Path(str(sys.modules[module].__file__)).read_bytes()
    named: list[str] = []
    for origin, listed in _IMPORT.findall(text.decode(errors="replace")):
        if origin.startswith("."):
            origin = importlib.util.resolve_name(origin, sys.modules[module].__package__)
        named += [origin, *(f"{origin}.{n}".lstrip(".") for n in re.findall(r"[\w.]+", listed))]
    return text, tuple(named)


def _stamp(module: str) -> bytes:
    """A hash of a module, and of all that it imports at any remove from its package or this one."""
    packages, found = {"mse", module.partition(".")[0]}, [module]
    for name in found:
        for other in _source(name)[1]:
            ours = other.partition(".")[0] in packages
            if ours and other not in found and getattr(sys.modules.get(other), "__file__", None):
                found.append(other)
    texts = (_source(name)[0] for name in found)
    return hashlib.sha256(b"\0".join([numba.__version__.encode(), *texts])).digest()


class _Files:
    """A file of machine code for each signature, used only if it is whole and of this source.

    Numba's own files are keyed on one source file alone, and a damaged one raises or crashes.
    """

    def __init__(self, stem: Path, stamp: bytes) -> None:
        self._stem, self._stamp = stem, stamp

    def _path(self, key: Any) -> Path:
        return Path(f"{self._stem}.{hashlib.sha256(repr(key).encode()).hexdigest()[:16]}.nbc")

    def _seal(self, contents: bytes) -> bytes:
        return hashlib.sha256(self._stamp + contents).digest()

    def load(self, key: Any) -> Any:
        with suppress(OSError):
            stored = self._path(key).read_bytes()
            if stored[:32] == self._seal(stored[32:]):
                written_for, code = pickle.loads(stored[32:])
                return code if written_for == key else None
        return None

    def save(self, key: Any, code: Any) -> None:
        contents, path = dumps((key, code)), self._path(key)
        scratch = path.with_suffix(f".{uuid.uuid4().hex}")
        try:
            scratch.write_bytes(self._seal(contents) + contents)
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)

    def flush(self) -> None:
        for path in self._stem.parent.glob(f"{self._stem.name}.*.nbc"):
            path.unlink(missing_ok=True)


class _Cache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stem = Path(self._cache_path, self._impl.filename_base)
        self._cache_file: Any = _Files(stem, _stamp(function.__module__))

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # a full disk, say: the next run compiles again
            super().save_overload(sig, data)


def compiled(function: _Function, **options: Any) -> _Function:
    """Compile on first call, release the GIL, and cache on disk if anywhere can be written."""
    dispatcher: Any = numba.njit(**_OPTIONS, **options)(function)
    with suppress(RuntimeError, OSError, KeyError, AttributeError):  # no folder, or no source file
        dispatcher._cache = _Cache(function)
    return cast(_Function, dispatcher)


def kernel(function: _Function) -> _Function:
    """As `compiled`, for a function that allocates nothing and so need not count references."""
    return compiled(function, _nrt=False)


def plain(values: NDArray[Any]) -> NDArray[np.float64]:
    """The array as contiguous, writeable floats, since each other kind would compile anew."""
    is_plain = values.flags.carray and values.dtype == np.float64
    return values if is_plain else np.array(values, np.float64, order="C")


class _Piece(CPUDispatcher):
    """Has no wrapper for calls from Python, which would take a third of the compiling."""

    def __call__(self, *arguments: Any) -> Any:
        return self._for_python(*arguments)

    @cached_property
    def _for_python(self) -> Any:
        return numba.njit(**_OPTIONS)(self.py_func)


def inlined(function: _Function) -> _Function:
    """A piece of a `kernel`, which becomes part of its caller's machine code."""
    options = {"nopython": True, "forceinline": True, "_nrt": False, "no_cpython_wrapper": True}
    return cast(_Function, _Piece(function, targetoptions=_OPTIONS | options))
