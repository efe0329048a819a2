"""A few pooled statistics of many procedures, as a search needs them: no series and no Dataset."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Self

from mse.grid import notes
from mse.grid.pooling import pooled_statistics
from mse.grid.runs import UNKNOWN, make_plan, start_workers
from mse.grid.store import CellStore
from mse.om.arrays import Array
from mse.om.operating_model import OperatingModel
from mse.rules.procedure import Procedure
from mse.support.errors import unknown


class Scores(NamedTuple):
    """``value`` and ``se`` are (procedure, stock, metric). A failure is "" if there was none."""

    value: Array
    se: Array
    failures: list[str]
    notes: list[list[str]]


class Scorer:
    """Call it with any procedures, any number of times, inside a ``with`` block.

    ``settings`` are those of `run`. The noise and the workers are kept between calls. Operating
    models of weight 0 are not run, and nothing is warned of.
    """

    def __init__(
        self,
        oms: OperatingModel | Iterable[OperatingModel],
        metrics: Sequence[str],
        **settings: Any,
    ) -> None:
        plan = make_plan(oms, UNKNOWN, **settings)
        known = [metric.name for metric in plan.settings.metrics(*plan.oms)]
        for metric in set(metrics) - set(known):
            raise unknown("statistic", metric, known)
        weights = {om.name: w for om, w in zip(plan.oms, plan.shares.tolist(), strict=True) if w}
        self._plan = replace(
            plan,
            oms=tuple(om for om in plan.oms if om.name in weights),
            weights=weights,
            settings=replace(plan.settings, only=tuple(metrics), keep_replicates=False),
        )
        self._metrics = list(metrics)
        self.stocks = list(dict.fromkeys(stock for om in self._plan.oms for stock in om.stocks))
        self._workers = start_workers(
            self._plan, settings.get("workers"), settings.get("scheduler")
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._workers.close()

    def __call__(self, procedures: Sequence[Procedure]) -> Scores:
        plan, count = self._plan, len(procedures)
        for om in plan.oms:
            for procedure in procedures:
                procedure.check(om)
        store = CellStore(plan, procedures, self._workers.count)
        self._workers.run(procedures, store.tasks, store.add)
        failures, found = [""] * count, [list[str]() for _ in procedures]
        for (_, p), cell in sorted(store.cells.items()):
            if "failure" in cell:
                failures[p] = failures[p] or str(cell["failure"])
            else:
                own = notes.rule_notes(cell, plan.settings.replicates)
                found[p] += [note for note in own if note not in found[p]]
        value, se = pooled_statistics(plan, store.cells, count, self.stocks, self._metrics)
        return Scores(value, se, failures, found)
