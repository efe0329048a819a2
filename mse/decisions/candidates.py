"""A procedure with some of its parameters varied, scored on common random numbers."""

import dataclasses
import math
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr

from mse.grid.plan import as_tuple
from mse.grid.runs import CellFailureWarning, make_plan, run
from mse.grid.scoring import Scorer
from mse.om.arrays import Array
from mse.om.operating_model import OperatingModel
from mse.rules.procedure import Procedure
from mse.support.errors import InputError, unknown

Oms = OperatingModel | Iterable[OperatingModel]
Point = tuple[float, ...]  # a value for each parameter
Ranges = Mapping[str, Sequence[float]]  # each parameter's lowest and highest value


class Score(NamedTuple):
    """Each statistic's pooled value and standard error. They are NaN after a ``failure``."""

    value: Array
    se: Array
    failure: str = ""
    notes: tuple[str, ...] = ()


def require_range(name: str, ends: Any) -> tuple[float, float]:
    numbers = isinstance(ends, Sequence | np.ndarray) and all(
        isinstance(end, int | float | np.number) and not isinstance(end, bool) for end in ends
    )
    if not numbers or len(ends) != 2 or not -math.inf < ends[0] < ends[1] < math.inf:
        raise InputError(f"{name} needs a low and a higher value, not {ends!r}.")
    return float(ends[0]), float(ends[1])


class Candidates:
    """Scores points in a ``with`` block, each only once, on the workers that ``settings`` give.

    With several stocks the worst counts, or ``stock``. The statistic ``summed`` is their total.
    """

    def __init__(
        self,
        oms: Oms,
        procedure: Procedure,
        parameters: Sequence[str],
        metrics: Sequence[str],
        settings: Mapping[str, Any],
        stock: str | None = None,
        summed: str | None = None,
    ) -> None:
        self.oms, self.base, self.settings = as_tuple(oms), procedure, dict(settings)
        self.parameters, self.metrics, self._summed = [*parameters], [*metrics], summed
        plan = make_plan(self.oms, procedure, **settings)
        known = {each.name: each.statistic for each in plan.settings.metrics(*self.oms)}
        stocks = list(dict.fromkeys(name for om in self.oms for name in om.stocks))
        for metric in metrics:
            if metric not in known:
                raise unknown("statistic", metric, known)
        if stock not in (None, *stocks):
            raise unknown("stock", stock, stocks)
        self.stocks = [stock] if stock else stocks
        self.seed = plan.settings.seed
        self.statistics = [known[metric] for metric in metrics]
        self.signs = np.array([1 if each.better == "higher" else -1 for each in self.statistics])
        self.whole = [procedure.is_whole(parameter) for parameter in parameters]
        self.scores: dict[Point, Score] = {}
        self.watch: Callable[[Point, Score], object] = lambda point, score: None

    def __enter__(self) -> Self:
        self._scorer = Scorer(self.oms, metrics=self.metrics, **self.settings)
        self._scorer.__enter__()
        return self

    def __exit__(self, *problem: Any) -> None:
        self._scorer.__exit__(*problem)

    def procedure(self, point: Point, name: str | None = None) -> Procedure:
        """A rule's parameters change together, since it may check one against another."""
        chains: dict[str, list[Any]] = {name: [*rules] for name, rules in self.base.rules.items()}
        changes: dict[tuple[str, int], dict[str, float]] = {}
        for parameter, value in zip(self.parameters, point, strict=True):
            chain, place, field = self.base._locate(parameter)
            changes.setdefault((chain, place), {})[field] = value
        for (chain, place), values in changes.items():
            chains[chain][place] = dataclasses.replace(chains[chain][place], **values)
        return self.base.with_rules(name or self.base.name, chains)

    def label(self, point: Point) -> str:
        pairs = zip(self.parameters, point, strict=True)
        return ", ".join(f"{name} = {value:.10g}" for name, value in pairs)

    def score(self, points: Sequence[Point]) -> list[Score]:
        """Give many points at once, so that the workers share them."""
        new, made = [point for point in dict.fromkeys(points) if point not in self.scores], {}
        blank = np.full(len(self.metrics), np.nan)
        for point in new:
            try:
                made[point] = self.procedure(point)
            except ValueError as error:  # values that the rule refuses
                self.scores[point] = Score(blank, blank, str(error))
        if made:
            found = self._scorer([*made.values()])
            for p, point in enumerate(made):
                pooled = self._over_stocks(found.value[p], found.se[p], self._scorer.stocks)
                self.scores[point] = Score(*pooled, found.failures[p], tuple(found.notes[p]))
        for point in new:
            score = self.scores[point]
            if not score.failure and np.isnan(score.value).any():
                metric = self.metrics[np.isnan(score.value).argmax()]
                cause = f"{metric} has no pooled value over these operating models."
                score = self.scores[point] = score._replace(failure=cause)
            self.watch(point, score)
        return [self.scores[point] for point in points]

    def _over_stocks(self, value: Array, se: Array, stocks: Sequence[str]) -> tuple[Array, Array]:
        """From (stock, metric). A sum's error is at most the sum of the errors."""
        own = [s for s, stock in enumerate(stocks) if stock in self.stocks]
        value, se = value[own], se[own]
        worst = np.where(np.isnan(value), np.inf, self.signs * value).argmin(axis=0)
        pooled = np.array([value, se])[:, worst, range(len(self.metrics))]
        if self._summed is not None and not np.isnan(pooled[0, self.metrics.index(self._summed)]):
            m = self.metrics.index(self._summed)
            pooled[:, m] = np.nansum(value[:, m]), np.nansum(se[:, m])
        return pooled[0], pooled[1]

    def afresh(self, procedures: Sequence[Procedure]) -> tuple[xr.Dataset, list[Score]]:
        """A whole run on the next seed, whose replicates had no say in what was chosen."""
        settings: dict[str, Any] = self.settings | {"seed": self.seed + 1}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", CellFailureWarning)
            results = run(self.oms, procedures, **settings)
        own, stocks = results.sel(metric=self.metrics), results["stock"].values.tolist()
        judged = results["failure"].values[results["weight"].values > 0]
        return results, [
            Score(*self._over_stocks(value, se, stocks), next(filter(None, failures), ""))
            for value, se, failures in zip(
                own["pooled_statistic"].values,
                own["pooled_statistic_se"].values,
                judged.T.tolist(),
                strict=True,
            )
        ]

    def doubts(self, point: Point, fresh: Score, limits: Mapping[str, float]) -> list[str]:
        """What a user should know of the point that was chosen."""
        notes = [*self.scores[point].notes]
        if len(self.stocks) > 1:
            worst = [metric for metric in self.metrics if metric != self._summed]
            stocks = ", ".join(self.stocks)
            notes += [f"{metric} is that of the worst stock, of {stocks}." for metric in worst]
        if fresh.failure:
            notes.append(f"On fresh replicates, {fresh.failure}")
        for metric, limit in limits.items():
            m = self.metrics.index(metric)
            if self.signs[m] * (limit - fresh.value[m]) > 2 * fresh.se[m] + 1e-9 * abs(limit):
                notes.append(
                    f"On fresh replicates {metric} is {fresh.value[m]:.3g}, which misses "
                    f"{limit:g} by more than two standard errors. Use more replicates."
                )
        return notes
