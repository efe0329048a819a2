"""Statistics over the weighted operating models."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from mse.grid.plan import Plan
from mse.grid.record import Cell, samples_key
from mse.om.arrays import Array
from mse.performance.summaries import summarise


def _samples(cells: Sequence[Cell], keys: Sequence[str]) -> Iterator[Array]:
    return (cell[key] for cell, key in zip(cells, keys, strict=True))


def pooled_statistics(
    plan: Plan,
    cells: Mapping[tuple[int, int], Cell],
    procedures: int,
    stocks: Sequence[str],
    metrics: Sequence[str],
) -> Array:
    """(value or error, procedure, stock, metric), over the models that have the stock and metric.

    It is NaN if one of their cells failed.
    """
    table = np.full((2, procedures, len(stocks), len(metrics)), np.nan)
    own = {
        o: {metric.name: m for m, metric in enumerate(plan.settings.metrics(om))}
        for o, om in enumerate(plan.oms)
        if plan.shares[o]
    }
    summaries = {each.name: each.statistic.summary for each in plan.settings.metrics(*plan.oms)}
    for s, m in np.ndindex(table.shape[2:]):
        stock, metric = stocks[s], metrics[m]
        oms = [o for o in own if stock in plan.oms[o].stocks and metric in own[o]]
        places = [(plan.oms[o].stocks.index(stock), own[o][metric]) for o in oms]
        keys = [samples_key(*place) for place in places]
        shares = (plan.shares[oms] / plan.shares[oms].sum()).tolist()
        for p in range(procedures):
            parts = [cells[o, p] for o in oms]
            if not parts or any("failure" in part for part in parts):
                continue
            if len(parts) == 1:
                table[:, p, s, m] = parts[0]["statistic"][:, *places[0]]
            else:
                samples = partial(_samples, parts, keys)
                table[:, p, s, m] = summarise(samples, shares, summaries[metric])
    return table
