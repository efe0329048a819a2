"""Summaries of (replicate, year) series with gaps.

Windows are calendar years. A summary is NaN for a replicate with too few observations in the
window, and `or_hold` then lets the proposed catch stand. An index of zero is an observation. Sums
run year by year, so that a replicate's result does not depend on the size or layout of its batch.
"""

from typing import Any

import numpy as np

from mse.om.arrays import Array
from mse.rules.known import Known
from mse.rules.protocol import Data
from procedures import _checks

_ZERO = 0.01  # on a log scale, a zero counts as this share of the highest value in the window


def window(rule: Any, data: Data, years: int, needed: int | None = None) -> Array:
    """The last ``years`` of the rule's index.

    Where the last ``needed`` of them (by default all) are empty, the window ends instead at the
    latest observation, if that has come in since the rule's last decision.
    """
    index = data.index(rule.index)
    plain, needed = index[:, -years:], needed or years
    new = data._years_unseen() if isinstance(data, Known) else 1
    if new <= needed or not plain.size or not np.isnan(plain[:, -1].sum()):
        return plain
    padded = np.pad(index[:, -years - new :], [(0, 0), (years + new, 0)], constant_values=np.nan)
    gap = np.argmax(padded[:, ::-1] >= 0, axis=1)  # years since the latest observation
    back = np.where((gap >= needed) & (gap < new), gap, 0)
    return np.take_along_axis(padded, np.arange(-years, 0) - back[:, None], axis=1)


def mean(window: Array) -> Array:
    """The mean of the observed years."""
    total, count = np.zeros(len(window)), np.zeros(len(window))
    for values in window.T:
        total += np.fmax(values, 0.0)  # an index is never negative, so this only zeroes the gaps
        count += values >= 0
    return ratio(total, count)


def latest(window: Array) -> Array:
    """The last observation."""
    last = np.full(len(window), np.nan)
    for values in window.T:
        np.copyto(last, values, where=values >= 0)
    return last


def log_slope(window: Array) -> Array:
    """The least-squares slope of ln I on year, given two or more years; −∞ if all are zero."""
    highest = np.fmax.reduce(window, axis=1, initial=0.0)
    floor = np.where(highest > 0, _ZERO * highest, 1.0)
    n, t, tt, y, ty = np.zeros((5, len(window)))
    for year, values in enumerate(window.T):
        seen = values >= 0
        log = seen * np.log(np.where(values > 0, values, floor))
        n += seen
        t += year * seen
        tt += year**2 * seen
        y += log
        ty += year * log
    return np.where((highest == 0) & (n > 0), -np.inf, ratio(n * ty - t * y, n * tt - t * t))


def ratio(top: Array, bottom: Array) -> Array:
    """NaN where the divisor is zero or missing."""
    return top / np.where(bottom > 0, bottom, np.nan)


def scaled(catch: Array, factor: Array) -> Array:
    """catch × factor; a factor of zero or less closes the fishery, even against no limit at all."""
    return np.where(factor <= 0, 0.0, catch) * np.maximum(factor, 0.0)


def expect_tonnes(catch: Array, data: Data) -> None:
    """Note where a rule that works on a catch follows one that set only an F, or the like."""
    if isinstance(data, Known) and data._chain.in_force:
        data.note(
            "has no tonnes to work on, since the rule before it limits only F, effort or one stock",
            np.isinf(catch),
        )


def moved(catch: Array, factor: Array, data: Data) -> Array:
    """As `scaled`, for a rule that has no catch of its own to start from."""
    expect_tonnes(catch, data)
    if isinstance(data, Known) and not catch.all():
        data._note_if_it_lasts(
            "multiplies a catch of 0 and so cannot leave it: give the procedure a last_advice to "
            "start from, or follow the rule with a CatchFloor",
            (catch == 0) & (factor > 0),
        )
    return scaled(catch, factor)


def or_hold(new: Array, catch: Array, rule: Any, data: Data, lacking: str | None = None) -> Array:
    """The new catch where there is one, and elsewhere the one proposed, which is counted."""
    missing = np.isnan(new)
    if not missing.any():
        return new
    if isinstance(data, Known):
        data._had_no_data(lacking or rule.index or data.index_names[0], missing)
    return np.where(missing, catch, new)


def recent_catch(rule: object, data: Data, years: int, remedy: str) -> float:
    """The mean of the last real catches at the first decision, which gives a rule its scale."""
    if "recent catch" not in data.state:
        data.state["recent catch"] = float(real_catch(rule, data)[-years:].mean())
    tonnes: float = data.state["recent catch"]
    if not tonnes and isinstance(data, Known):
        data.note(f"cannot leave a catch of 0, the mean of the last {years} real years: {remedy}")
    return tonnes


def real_catch(rule: object, data: Data, fleet: str | None = None) -> Array:
    """The catches of real history that the data lag lets through, (year,)."""
    catches = _real(data.catch(fleet), data)
    if not len(catches):
        raise _checks.mistake(rule, "the data lag hides every real catch")
    return catches


def real_index(rule: Any, data: Data, parameter: str) -> Array:
    """The real observations above zero of the rule's index, from which ``parameter`` is derived."""
    values = _real(data.index(rule.index), data)
    if not (values > 0).any():
        name = rule.index or data.index_names[0]
        raise _checks.mistake(rule, f"index '{name}' has no real observations, so give {parameter}")
    return values[values > 0]


def _real(series: Array, data: Data) -> Array:
    years = data.first_projection_year - data.years[0] if len(data.years) else 0
    return series[0, :years]  # the same in every replicate
