"""Our figures beside the source's, so that a user knows whether to trust an import."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from mse.om.arrays import Array

Check = dict[str, Any]
AGREES = 0.001


def check(quantity: str, file: float, ours: float, tolerance: float, remark: str = "") -> Check:
    difference = float(_differences(np.array(file), np.array(ours)))
    return {
        "quantity": quantity,
        "file": float(file),
        "ours": float(ours),
        "difference": difference,
        "tolerance": tolerance,
        "ok": abs(difference) <= tolerance,
        "remark": remark,
    }


def worst_year(
    quantity: str, years: Sequence[int], file: Array, ours: Array, tolerance: float = AGREES
) -> Check:
    """The check of the year that differs most, among those that the source states."""
    at = int(np.nanargmax(np.abs(_differences(file, ours))))
    count = np.isfinite(file).sum()
    return check(
        f"{quantity} in {years[at]}, the worst of {count} years", file[at], ours[at], tolerance
    )


def failures(checks: Iterable[Check]) -> Iterator[str]:
    """A note for each check that failed."""
    for each in checks:
        if each["ok"] is False:
            remark = f" ({each['remark']})" if each["remark"] else ""
            yield (
                f"Our {each['quantity']} differs from the assessment's by "
                f"{each['difference']:+.2%}{remark}."
            )


def _differences(file: Array, ours: Array) -> Array:
    """Relative to the source's figure, or to ours where that is zero."""
    scale = np.where(file != 0, file, ours)
    return (ours - file) / np.where(np.abs(scale) > 1e-12, scale, 1)
