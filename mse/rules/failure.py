"""What is said when a rule goes wrong: the year, the cause and the user's own line."""

import dis
import inspect
import linecache
import traceback
from typing import Any

import numpy as np

from mse.om.arrays import Array
from mse.rules.protocol import Rule
from mse.support.compiling import kernel
from mse.support.user_code import is_library_file


class RuleError(Exception):
    """A rule raised, or returned something that is not tonnes."""


def _place(file: str, lines: list[int]) -> str:
    text = linecache.getline(file, lines[0]).strip() if len(lines) == 1 else ""
    return f"{file}, line {' or '.join(map(str, lines))}" + (f": {text}" if text else "")


def _return_place(rule: Rule) -> str:
    code = getattr(inspect.unwrap(rule.apply), "__code__", None)
    if code is None:
        return type(rule).__name__
    lines = {
        step.positions.lineno
        for step in dis.get_instructions(code)
        if step.opname.startswith("RETURN_") and step.positions and step.positions.lineno
    }
    return _place(code.co_filename, sorted(lines) or [code.co_firstlineno])


def raised(rule: Rule, year: int, error: BaseException) -> RuleError:
    """Point at the deepest line that is the user's, or failing that at the rule's own."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    own = [
        frame
        for frame in frames
        if frame.filename == frames[0].filename
        or (frame.filename.endswith(".py") and not is_library_file(frame.filename))
    ] or frames[:1]
    place = _place(own[-1].filename, [own[-1].lineno or 0]) if own else _return_place(rule)
    cause = f"{type(error).__name__}: {error}"
    return RuleError(f"year {year}: {type(rule).__name__} raised {cause} [{place}]")


@kernel
def _all_tonnes(values: Array) -> bool:
    good = 0
    for r in range(len(values)):
        good += values[r] >= 0
    return good == len(values)


def require_tonnes(values: Array | float, rule: Rule, year: int) -> None:
    """Refuse a negative catch or NaN, in one number or a contiguous array."""
    if not (values >= 0 if isinstance(values, float) else _all_tonnes(values)):
        lowest = np.min(values)
        fault = "NaN" if np.isnan(lowest) else f"a negative catch ({lowest:.6g})"
        raise _returned(rule, year, fault)


def as_tonnes(result: Any, rule: Rule, year: int, out: Array) -> Array | float:
    """A rule's result as one number, or copied into ``out``, (replicate,)."""
    if type(result) is float:
        return result
    if not (type(result) is np.ndarray and result.shape == out.shape and result.dtype == float):
        result = _as_numbers(result, rule, year, len(out))
        if not result.ndim:
            return float(result)
    out[:] = result
    return out


def _as_numbers(result: Any, rule: Rule, year: int, replicates: int) -> Array:
    if isinstance(result, np.ma.MaskedArray):
        result = np.ma.filled(result.astype(float), np.nan)
    try:
        values = np.asarray(result)
    except ValueError:  # a ragged list
        values = np.asarray(None)
    if values.dtype.kind not in "fiu":
        raise _returned(rule, year, f"{result!r:.60}, which is not tonnes")
    if values.shape not in ((), (replicates,)):
        wanted = f"one number or one a replicate, ({replicates},)"
        raise _returned(rule, year, f"shape {values.shape}, not {wanted}")
    return values


def _returned(rule: Rule, year: int, fault: str) -> RuleError:
    return RuleError(f"year {year}: {type(rule).__name__} returned {fault} [{_return_place(rule)}]")
