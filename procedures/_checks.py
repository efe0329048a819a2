"""Checks of a rule's parameters, so that a mistake is named before any run."""

import math
import sys
from collections.abc import Collection, Iterator
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mse.om.arrays import Array
from mse.om.operating_model import OperatingModel
from mse.rules.protocol import Rule
from mse.support.errors import InputError, require_whole, unknown


def number(rule: object, *fields: str, least: float = 0.0, most: float = math.inf) -> None:
    """Each field is a finite number in [least, most]."""
    limits = f", {least:g} or more" if most == math.inf else f" from {least:g} to {most:g}"
    for field, value in _given(rule, fields):
        if not (_finite(value) and least <= value <= most):
            raise mistake(rule, f"{field} must be a number{limits}, not {value!r}")


def positive(rule: object, *fields: str) -> None:
    """Each field is a finite number above zero."""
    for field, value in _given(rule, fields):
        if not (_finite(value) and value > 0):
            raise mistake(rule, f"{field} must be a number above 0, not {value!r}")


def number_or_infinity(rule: object, *fields: str) -> None:
    for field, value in _given(rule, fields):
        if not (_real(value) and (value == math.inf or (_finite(value) and value >= 0))):
            raise mistake(rule, f"{field} must be a number, 0 or more, or inf, not {value!r}")


def change_limits(rule: Any) -> None:
    """``down`` and ``up`` are fractions; 1 and infinity lift them."""
    number(rule, "down", most=1)
    number_or_infinity(rule, "up")


def choice(rule: object, field: str, choices: Collection[str]) -> None:
    if not (isinstance(chosen := getattr(rule, field), str) and chosen in choices):
        raise unknown(field, chosen, choices, type(rule).__name__)


def ramp(rule: Any) -> None:
    if rule.limit > rule.trigger:
        raise mistake(rule, f"limit ({rule.limit:g}) cannot exceed trigger ({rule.trigger:g})")


def whole(rule: object, *fields: str, least: int = 1) -> None:
    for field in fields:
        require_whole(f"{type(rule).__name__}: {field}", getattr(rule, field), least)


class IndexRule(Rule):
    """A rule that reads the index named by its parameter ``index``, or else the first."""

    index: str | None

    def _check_on(self, om: OperatingModel, where: str) -> None:
        if self.index is None and not om.indices:
            raise InputError(f"{where}: {type(self).__name__} needs an index, and there is none.")
        if self.index not in (None, *om.index_names):
            raise unknown("index", self.index, om.index_names, f"{where}, {type(self).__name__}")


def name(rule: object, *fields: str) -> None:
    for field, value in _given(rule, fields):
        if not (isinstance(value, str) and value):
            raise mistake(rule, f"{field} must be a name, not {value!r}")


def records(where: str, **series: ArrayLike) -> Array:
    """A user's yearly series as the rows of one array; NaN marks a gap."""
    names = ", ".join(series)
    try:
        rows = np.array(list(series.values()), dtype=float)
    except (TypeError, ValueError, OverflowError):
        rows = np.empty(0)
    if rows.ndim != 2:
        raise InputError(f"{where}: {names} must be lists of numbers, all of one length.")
    for label, row in zip(series, rows, strict=True):
        for place in np.flatnonzero((row < 0) | np.isinf(row)):
            raise InputError(
                f"{where}: value {place + 1} of {label} is {row[place]:g}; it must be finite, and "
                "zero or more."
            )
    return rows


def mistake(rule: object, cause: str) -> InputError:
    return InputError(f"{type(rule).__name__}: {cause}.")


def _given(rule: object, fields: tuple[str, ...]) -> Iterator[tuple[str, Any]]:
    """The fields and their values, but for those left at a default of None."""
    for field in fields:
        value = getattr(rule, field)
        if value is not None or getattr(type(rule), field, "required") is not None:
            yield field, value


def _real(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _finite(value: Any) -> bool:
    if isinstance(value, int) and abs(value) > sys.float_info.max:
        return False
    return _real(value) and math.isfinite(value)
