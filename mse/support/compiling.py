"""How this package compiles with Numba, decided once."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numba.extending
import numpy as np
from numpy.typing import NDArray

_Function = TypeVar("_Function", bound=Callable[..., Any])

# No fastmath: it lets the compiler reorder sums and assume that nothing is NaN or infinite.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}

intrinsic: Any = numba.extending.intrinsic  # its type hints keep an argument that callers omit


def compiled(function: _Function, **options: Any) -> _Function:
    """Compile on first call, release the GIL, and cache on disk if anywhere can be written."""
    try:
        return cast(_Function, numba.njit(cache=True, **_OPTIONS, **options)(function))
    except RuntimeError:  # neither the install nor the user's cache folder is writable
        return cast(_Function, numba.njit(**_OPTIONS, **options)(function))


def kernel(function: _Function) -> _Function:
    """As `compiled`, for a function that allocates nothing and so need not count references."""
    return compiled(function, _nrt=False)


def plain(values: NDArray[Any]) -> NDArray[np.float64]:
    """The array as contiguous, writeable floats, since each other kind would compile anew."""
    is_plain = values.flags.carray and values.dtype == np.float64
    return values if is_plain else np.array(values, np.float64, order="C")


def inlined(function: _Function) -> _Function:
    """A piece of a `kernel`, which becomes part of its caller's machine code."""
    options: dict[str, Any] = _OPTIONS | {"forceinline": True, "_nrt": False}
    return cast(_Function, numba.njit(**options)(function))
