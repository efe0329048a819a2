"""`tune`: the value of one rule parameter at which a statistic reaches a target."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from mse.decisions.candidates import Candidates, Oms, require_range
from mse.rules.procedure import Procedure
from mse.support.errors import InputError
from mse.support.notebook import Card, Summarised, figure

_SCAN = 7  # values tried across the range first, so that a dome-shaped statistic is noticed
_PRECISION = 1e-4  # of the value found
_MOST_STEPS = 40
_ZOOMS, _PEAKS = 8, 2  # how closely, and round how many peaks, to look before giving up


class Attempt(NamedTuple):
    value: float
    statistic: float
    se: float
    meets: bool


Attempter = Callable[[Iterable[float]], list[Attempt]]


@dataclass(frozen=True)
class Tuning(Summarised):
    """The tuned ``procedure``, its parameter's ``value``, and the statistic ``achieved``.

    ``se`` is that statistic's Monte Carlo standard error, and ``fresh`` its value on the next
    seed's replicates. ``attempts`` holds every value tried, in order, as (value, statistic, se,
    meets).
    """

    procedure: Procedure = field(repr=False)
    parameter: str
    value: float
    metric: str
    target: float
    achieved: float
    se: float
    attempts: tuple[Attempt, ...] = field(repr=False)
    notes: tuple[str, ...] = ()
    fresh: float = math.nan

    def _card(self) -> Card:
        facts = {
            self.parameter: f"{self.value:,.6g}",
            self.metric: f"{figure(self.achieved)} ± {figure(self.se)}",
            "Target": figure(self.target),
            "On fresh replicates": figure(self.fresh),
        }
        return Card(f"Tuning of {self.procedure.name}", facts, self.notes)


class TargetOutOfReach(InputError):
    """Nothing in the range searched reaches the target. `tune` leaves its ``attempts``."""

    attempts: tuple[Attempt, ...] = ()


def tune(
    oms: Oms,
    procedure: Procedure,
    parameter: str,
    *,
    metric: str,
    target: float,
    between: tuple[float, float],
    stock: str | None = None,
    watch: Callable[[Attempt], object] | None = None,
    **settings: Any,
) -> Tuning:
    """Find where a pooled statistic reaches ``target`` as ``parameter`` varies ``between`` ends.

    Every value meets the same random numbers. The value returned lies on the side that meets the
    target: a risk is at most its target, a catch at least. With several stocks the worst counts,
    unless ``stock`` names one. ``parameter`` is named as for `Procedure.with_parameter`.
    ``watch`` is called with each attempt. ``settings`` are those of `run`, such as ``weights``.

    Raises `TargetOutOfReach` if the target is met nowhere in the range, or everywhere.
    """
    candidates = Candidates(oms, procedure, [parameter], [metric], settings, stock)
    if not math.isfinite(target):
        raise InputError(f"the target must be a number, not {target}.")
    low, high = require_range("between", between)
    (whole,), (sign,) = candidates.whole, candidates.signs
    attempts: dict[float, Attempt] = {}

    def attempt(values: Iterable[float]) -> list[Attempt]:
        points = [(round(value) if whole else float(value),) for value in values]
        for (value,), score in zip(points, candidates.score(points), strict=True):
            if score.failure:
                raise InputError(f"with {parameter} = {value:g}, {score.failure}")
            if value not in attempts:
                statistic, se = score.value.item(), score.se.item()
                meets = bool(sign * statistic >= sign * target)
                attempts[value] = Attempt(value, statistic, se, meets)
                if watch:
                    watch(attempts[value])
        return [attempts[value] for (value,) in points]

    with candidates:
        scan = attempt(np.linspace(low, high, _SCAN))
        if not _crossings(scan):
            scan = _closer_look(attempt, scan, target)
        if not (crossings := _crossings(scan)):
            raise _out_of_reach(scan, parameter, metric, target, candidates.stocks)
        best = _bisect(attempt, *crossings[0])
    tuned = candidates.procedure((best.value,))
    _, (fresh,) = candidates.afresh([tuned])
    others = (
        f"{metric} also crosses the target between {a.value:g} and {b.value:g}."
        for a, b in crossings[1:]
    )
    return Tuning(
        procedure=tuned,
        parameter=parameter,
        value=best.value,
        metric=metric,
        target=target,
        achieved=best.statistic,
        se=best.se,
        attempts=tuple(sorted(attempts.values())),
        notes=(*candidates.doubts((best.value,), fresh, {metric: target}), *others),
        fresh=fresh.value.item(),
    )


def _crossings(scan: list[Attempt]) -> list[tuple[Attempt, Attempt]]:
    return [(a, b) for a, b in pairwise(scan) if a.meets != b.meets]


def _between(a: float, b: float) -> float:
    """Six digits, so that the value printed is the very value that was run."""
    return float(f"{(a + b) / 2:.6g}")


def _closer_look(attempt: Attempter, scan: list[Attempt], target: float) -> list[Attempt]:
    """More attempts, in order, for a peak or a dip that reaches the target between two of these.

    A range that is far too wide has all that matters next to its low end, so that is tried too.
    """
    low, high = scan[0].value, scan[-1].value
    values = [_between(a.value, b.value) for a, b in pairwise(scan)]
    values += [_between(low, low + (high - low) / 2**n) for n in range(4, 15)]
    for _ in range(_ZOOMS + 1):
        scan = sorted({*scan, *attempt(value for value in values if low < value < high)})
        if _crossings(scan):
            break
        gaps = [abs(each.statistic - target) for each in scan]
        sides = [{max(i - 1, 0), min(i + 1, len(scan) - 1)} - {i} for i in range(len(scan))]
        peaks = [i for i, near in enumerate(sides) if all(gaps[i] <= gaps[j] for j in near)]
        values = [
            _between(scan[i].value, scan[j].value)
            for i in sorted(peaks, key=gaps.__getitem__)[:_PEAKS]
            for j in sides[i]
        ]
    return scan


def _bisect(attempt: Attempter, a: Attempt, b: Attempt) -> Attempt:
    """Bisection, since a risk moves in steps and has no slope to follow."""
    good, bad = (a, b) if a.meets else (b, a)
    for _ in range(_MOST_STEPS):
        if math.isclose(good.value, bad.value, rel_tol=_PRECISION):
            break
        (middle,) = attempt([_between(good.value, bad.value)])
        if middle.value in (good.value, bad.value):
            break
        good, bad = (middle, bad) if middle.meets else (good, middle)
    return good


def _out_of_reach(
    scan: list[Attempt], parameter: str, metric: str, target: float, stocks: list[str]
) -> TargetOutOfReach:
    nearest = min(scan, key=lambda each: abs(each.statistic - target))
    outcome = "is bettered at every" if nearest.meets else "is not met at any"
    notes = [f"{metric} is that of the worst stock, of {', '.join(stocks)}."] * (len(stocks) > 1)
    error = TargetOutOfReach(
        f"the target {metric} = {target:g} cannot be reached: it {outcome} value of {parameter} "
        f"tried from {scan[0].value:g} to {scan[-1].value:g}. The nearest is "
        f"{nearest.statistic:g}, at {nearest.value:g}. "
        + " ".join([*notes, "Widen the range, or tune another parameter."])
    )
    error.attempts = tuple(dict.fromkeys(scan))
    return error
