"""What a search varies and what it aims for."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from mse.decisions.candidates import Candidates, Oms, Point, Ranges, Score, require_range
from mse.decisions.optimiser import Box, Goal
from mse.decisions.tuning import TargetOutOfReach
from mse.grid.plan import as_tuple
from mse.grid.runs import make_plan
from mse.om.operating_model import TOTAL
from mse.rules.procedure import Procedure
from mse.support.errors import LARGEST, InputError, require_number

MOST_CANDIDATES = 100_000
_EVALUATIONS = 75  # times the square of the number of parameters


class Problem:
    """What to vary and what to aim for, checked and with the defaults filled in."""

    def __init__(
        self,
        oms: Oms,
        procedure: Procedure,
        ranges: Ranges,
        best: str | None,
        limits: Mapping[str, float] | None,
        stock: str | None,
        settings: Mapping[str, Any],
    ) -> None:
        oms = as_tuple(oms)
        plan = make_plan(oms, procedure, **settings)
        if not isinstance(ranges, Mapping) or not ranges:
            raise InputError(
                f"give each parameter its range, as {{'gain': (0, 2)}}, not {ranges!r:.60}."
            )
        ends = [require_range(name, each) for name, each in ranges.items()]
        places = [procedure._locate(name) for name in ranges]
        if len(set(places)) < len(places):
            raise InputError(f"two of {', '.join(ranges)} are the same parameter.")
        if not isinstance(limits, Mapping | None):
            raise InputError(f"give the limits by statistic, as {{'risk3': 0.05}}, not {limits!r}.")
        self.limits = {plan.risk_metric: plan.max_risk} if limits is None else dict(limits)
        for metric, limit in self.limits.items():
            require_number(f"the limit on {metric}", limit, -LARGEST, LARGEST)
        chain, *others = {chain for chain, *_ in places}
        self.fleet = settings.get("headline_fleet") or (TOTAL if others else chain)
        self.best = best or ("mean_catch" if self.fleet == TOTAL else f"mean_catch_{self.fleet}")
        metrics = [*dict.fromkeys([self.best, *self.limits])]
        summed = self.best if self.best.startswith(("mean_catch", "mean_landings")) else None
        self.candidates = Candidates(oms, procedure, [*ranges], metrics, settings, stock, summed)
        for metric, statistic in zip(metrics, self.candidates.statistics, strict=True):
            if statistic.name.startswith(("risk", "p_")) and metric in self.limits:
                require_number(f"the limit on {metric}", self.limits[metric], 0, 1, "5% is 0.05.")
        for name, (low, high), whole in zip(ranges, ends, self.candidates.whole, strict=True):
            if whole and math.ceil(low) > high:
                raise InputError(f"{name} is a whole number, and none lies in its range.")
        self.box = Box(ends, self.candidates.whole)
        self.goal = Goal(self.candidates, self.limits)
        self.evaluations = min(_EVALUATIONS * len(ends) ** 2, MOST_CANDIDATES)

    def winner(self) -> Point:
        """The best point scored, or an error that says why there is none."""
        point = self.goal.ranked()[0]
        score, label = self.candidates.scores[point], self.candidates.label(point)
        if score.failure:
            raise InputError(f"every candidate failed. With {label}, {score.failure}")
        if not self.goal.meets(score):
            found = self.named(score.value)
            figures = " and ".join(
                f"{name} = {found[name]:.4g} (limit {limit:g})"
                for name, limit in self.limits.items()
            )
            raise TargetOutOfReach(
                f"none of {len(self.candidates.scores):,} candidates meets the limits. The nearest "
                f"has {figures}, at {label}. Widen the ranges, or vary another parameter."
            )
        return point

    def notes(self, winner: Point) -> Iterator[str]:
        box, candidates = self.box, self.candidates
        for name, value, *ends in zip(
            candidates.parameters, winner, box.low, box.high, strict=True
        ):
            if value in ends and value != 0:
                yield f"{name} is at the end of its range, {value:,.10g}: try a wider one."
        failed = {
            point: score.failure for point, score in candidates.scores.items() if score.failure
        }
        for point, failure in [*failed.items()][:1]:
            yield f"{len(failed):,} candidates failed. With {candidates.label(point)}, {failure}"
        if len({score.value.tobytes() for score in candidates.scores.values()}) == 1:
            yield "Every candidate gives the same result: these parameters have no effect."

    def named(self, values: Any) -> dict[str, float]:
        return dict(zip(self.candidates.metrics, map(float, values), strict=True))

    def row(self, point: Point, score: Score) -> dict[str, Any]:
        return dict(zip(self.candidates.parameters, point, strict=True)) | self.named(score.value)
