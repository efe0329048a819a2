"""Threads take turns in the interpreter, and wait for a turn without going to sleep.

NumPy lets go of the interpreter's lock in every operation, and a thread that finds it taken
sleeps. Rules are many short operations, so two threads in them at once spend longer waking each
other than computing. Hence a long kernel calls `step_out` first and `step_in` last, which holds it
back while another thread is between kernels. It is only a courtesy: no result depends on it.
"""

import sys
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from mse.support.compiling import inlined, intrinsic

Turn = Any
TURN: Turn = np.zeros(1, np.int32)  # 1 while some thread is in the interpreter

# Seconds. A turn that lasts longer is a rule doing real work, which is worth overlapping.
_PATIENCE = 0.002
_POSIX = sys.platform != "win32"


@intrinsic
def _swap(typing: Any, turn: Any, value: Any) -> Any:
    """Set the flag, and return what it was."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        flag = context.make_array(turn)(context, builder, arguments[0]).data
        return builder.atomic_rmw("xchg", flag, arguments[1], "monotonic")

    return types.int32(turn, types.int32), generate


@intrinsic
def _give_way(typing: Any) -> Any:
    """Offer this processor to any thread that has none, and return the time in seconds."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word, long, double = ir.IntType(32), ir.IntType(64), ir.DoubleType()
        if not _POSIX:
            return double(float("nan"))
        time = cgutils.alloca_once(builder, ir.LiteralStructType([long, long]))
        for name, given in (("sched_yield", []), ("clock_gettime", [word(0), time])):
            kind = ir.FunctionType(word, [each.type for each in given])
            builder.call(cgutils.get_or_insert_function(builder.module, kind, name), given)
        whole, nano = cgutils.unpack_tuple(builder, builder.load(time), 2)
        fraction = builder.fmul(builder.sitofp(nano, double), double(1e-9))
        return builder.fadd(builder.sitofp(whole, double), fraction)

    return types.float64(), generate


@inlined
def step_out(turn: Turn) -> None:
    _swap(turn, 0)


@inlined
def step_in(turn: Turn) -> None:
    if _swap(turn, 1):
        start = _give_way()
        while _swap(turn, 1) and abs(_give_way() - start) < _PATIENCE:
            pass
