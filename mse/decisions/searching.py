"""`search`: the values of several parameters that give the best of one statistic within limits."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mse.decisions.candidates import Oms, Ranges
from mse.decisions.optimiser import Goal, evolve
from mse.decisions.problem import MOST_CANDIDATES, Problem
from mse.grid.plan import as_tuple
from mse.rules.procedure import Procedure
from mse.support.errors import LARGEST, InputError, require_number, require_whole
from mse.support.notebook import Card, Summarised, figure
from mse.support.progress import Progress


@dataclass(frozen=True, eq=False)
class Search(Summarised):
    """The winning ``procedure`` and its parameters' ``values``.

    ``achieved`` and ``se`` give each statistic on fresh replicates, and ``results`` is that whole
    run. ``searched`` gives them on the search's own replicates, which flatter the winner.

    ``candidates`` has a row for each point tried: its parameters, its statistics, whether it
    ``meets`` the limits, whether it is on the ``frontier``, and any ``failure``. ``levels`` has the
    winner at each level of the first limit, with its statistics on fresh replicates.
    """

    procedure: Procedure = field(repr=False)
    values: dict[str, float]
    best: str
    limits: dict[str, float]
    achieved: dict[str, float]
    se: dict[str, float]
    searched: dict[str, float] = field(repr=False)
    candidates: pd.DataFrame = field(repr=False)
    levels: pd.DataFrame = field(repr=False)
    results: xr.Dataset = field(repr=False)
    notes: tuple[str, ...] = ()

    def _card(self) -> Card:
        facts = {name: f"{value:,.10g}" for name, value in self.values.items()}
        for metric, value in self.achieved.items():
            limit = f" (limit {figure(self.limits[metric])})" if metric in self.limits else ""
            facts[f"{metric}, fresh"] = f"{figure(value)} ± {figure(self.se[metric])}{limit}"
        facts["Candidates"] = f"{len(self.candidates):,}"
        return Card(f"Search of {self.procedure.name}", facts, self.notes)


def search(
    oms: Oms,
    procedure: Procedure,
    ranges: Ranges,
    *,
    best: str | None = None,
    limits: Mapping[str, float] | None = None,
    levels: Sequence[float] = (),
    grid: int | Sequence[int] | None = None,
    evaluations: int | None = None,
    stock: str | None = None,
    watch: Progress | None = None,
    **settings: Any,
) -> Search:
    """Find the parameters that give the best of one pooled statistic, within limits on others.

    Args:
        ranges: each parameter's lowest and highest value, named as for `Procedure.with_parameter`.
        best: the statistic to make best; by default the mean catch of the fleet that is varied.
        limits: by statistic: a risk is at most its limit, a catch at least. By default the run's
            ``risk_metric`` is at most its ``max_risk``.
        levels: other values of the first limit at which to search too, to trace the frontier.
        grid: try so many evenly spaced values of each parameter, in place of the optimiser.
        evaluations: about how many candidates the optimiser tries, at each level.
        stock: the stock to judge. By default limits hold for every stock, and catches are summed.
        watch: is called with the number of candidates scored, and the most that there will be.
        settings: those of `run`, such as ``weights``, ``workers`` and ``scheduler``.

    Every candidate meets the same random numbers, and the winner is then run on the next seed's.
    Raises `TargetOutOfReach` if no candidate meets the limits.
    """
    problem = Problem(oms, procedure, ranges, best, limits, stock, settings)
    candidates, goals = problem.candidates, _goals(problem, levels)
    if evaluations is not None:
        require_whole("evaluations", evaluations, 20)
    each = evaluations or problem.evaluations
    counts = None if grid is None else _counts(grid, len(ranges))
    most = each * len(goals) if counts is None else math.prod(counts)
    if most > MOST_CANDIDATES:
        raise InputError(f"{most:,} candidates are more than the limit of {MOST_CANDIDATES:,}.")
    if watch:
        candidates.watch = lambda *_: watch(min(len(candidates.scores), most), most)
    with candidates:
        if counts is None:
            for goal in goals.values():
                evolve(goal, problem.box, each)
        else:
            points = problem.box.grid(counts)
            for first in range(0, len(points), 200):
                candidates.score(points[first : first + 200])
    return _found(problem, goals)


def _goals(problem: Problem, levels: Sequence[float]) -> dict[float, Goal]:
    """By level of the first limit, starting with the problem's own."""
    first, own = next(iter(problem.limits.items()), ("", math.nan))
    goals = {own: problem.goal}
    for level in as_tuple(levels):
        if not first:
            raise InputError("levels are other values of the first limit, but there is no limit.")
        require_number("each level", level, -LARGEST, LARGEST)
        goals.setdefault(float(level), Goal(problem.candidates, problem.limits | {first: level}))
    return goals


def _counts(grid: int | Sequence[int], parameters: int) -> list[int]:
    counts = [*as_tuple(grid)]
    counts *= parameters if len(counts) == 1 else 1
    if len(counts) != parameters:
        raise InputError(f"grid needs one number, or one for each parameter, not {grid!r}.")
    for count in counts:
        require_whole("grid", count, 2)
    return counts


def _found(problem: Problem, goals: Mapping[float, Goal]) -> Search:
    candidates, winner = problem.candidates, problem.winner()
    points = {level: goal.ranked()[0] for level, goal in goals.items()}
    points = {
        level: point
        for level, point in points.items()
        if goals[level].meets(candidates.scores[point])
    }
    name = candidates.base.name
    made = [
        candidates.procedure(point, f"{name} at {level:.10g}" if place else name)
        for place, (level, point) in enumerate(points.items())
    ]
    results, fresh = candidates.afresh(made)
    rows = [problem.row(*pair) for pair in zip(points.values(), fresh, strict=True)]
    notes = [*candidates.doubts(winner, fresh[0], problem.limits), *problem.notes(winner)]
    notes += [f"No candidate meets the level {level:g}." for level in goals if level not in points]
    return Search(
        procedure=made[0],
        values=dict(zip(candidates.parameters, winner, strict=True)),
        best=problem.best,
        limits=problem.limits,
        achieved=problem.named(fresh[0].value),
        se=problem.named(fresh[0].se),
        searched=problem.named(candidates.scores[winner].value),
        candidates=_table(problem),
        levels=pd.DataFrame(rows, pd.Index([*points], name="level of the limit")).sort_index(),
        results=results,
        notes=tuple(notes),
    )


def _table(problem: Problem) -> pd.DataFrame:
    """On the frontier, no other does better at as little of the first limit, within the rest."""
    candidates = problem.candidates
    scores = [*candidates.scores.values()]
    first, *rest = problem.limits or [problem.best]
    within = Goal(candidates, {metric: problem.limits[metric] for metric in rest})
    m = candidates.metrics.index(first)
    order = sorted(
        (-candidates.signs[m] * score.value[m], -within.merit(score), place)
        for place, score in enumerate(scores)
        if within.meets(score)
    )
    frontier, least = np.zeros(len(scores), bool), math.inf
    for _, cost, place in order:
        frontier[place], least = cost < least, min(cost, least)
    return pd.DataFrame([problem.row(*pair) for pair in candidates.scores.items()]).assign(
        meets=[problem.goal.meets(score) for score in scores],
        frontier=frontier,
        failure=[score.failure for score in scores],
    )
