"""The report's charts of catch against risk, and against the biomass that is left."""

import numpy as np

from mse.om.arrays import Array
from mse.page_kit.charts import Chart, Key, Scale
from mse.page_kit.page import Page
from mse.page_kit.panels import thinned
from mse.page_kit.style import MOST_DISTINCT
from mse.plots.metrics import Metric
from mse.plots.selection import Case
from mse.reporting import tables
from mse.reporting.shown import Shown

_MOST_NAMED = 12


def procedure_keys(shown: Shown, style: str) -> dict[str, Key]:
    looks = shown.looks("mp")
    return {mp: Key(mp, style, looks[mp], shown.marks(mp=mp)) for mp in shown.mps}


def sample_remark(shown: Shown) -> str:
    text = " Colour follows the order of the procedures, and only some are named."
    return text * (len(shown.mps) > MOST_DISTINCT)


def add(page: Page, shown: Shown) -> None:
    keys = procedure_keys(shown, "point")
    across = {"Catch against risk": shown.risk}
    if "final_depletion" in shown.labels("metric"):
        across["Catch against the biomass left"] = Metric.of(shown, "final_depletion")
    limit = Key("Most risk accepted", "limit", attributes={"data-limit": ""})
    for stock in shown.stocks:
        page.charts(
            [_chart(shown, stock, title, x, keys, limit) for title, x in across.items()],
            f"Trade-offs{tables.whose(shown, stock)}. Higher is more catch; procedures to the "
            f"right of the dashed line do not meet the risk limit.{sample_remark(shown)}",
            [*map(keys.__getitem__, thinned(shown.mps)), limit._replace(attributes={})],
            wide=True,
            notes=shown.beneath_pooled(stock, [shown.risk]),
            attributes=shown.marks(stock=stock),
        )


def _chart(
    shown: Shown, stock: str, title: str, across: Metric, keys: dict[str, Key], limit: Key
) -> Chart:
    metrics = across, shown.catch
    x, y = (shown.statistic(Case(None, stock), metric.name) for metric in metrics)
    marks = {"data-x": shown.recompute(across), "data-y": shown.recompute(shown.catch)}
    chart = Chart(title, _scale(shown, across, x), _scale(shown, shown.catch, y), marks, tall=True)
    if across.most is not None:
        chart.rule(limit, x=100 * across.most)
    named = thinned(shown.mps, _MOST_NAMED)
    for n, (mp, key) in enumerate(keys.items()):
        values = zip(metrics, (x, y), strict=True)
        tip = "\n".join([mp, *(f"{shown.label(m)}: {m.text(own[n], own)}" for m, own in values)])
        chart.point(key, x[n] * (100 if across.share else 1), y[n], tip, mp in named)
    chart.spread_names()
    return chart


def _scale(shown: Shown, metric: Metric, values: Array) -> Scale:
    """Risk from zero, and nothing so close as to magnify trifles."""
    ends = values[np.isfinite(values)].tolist() or [0]
    ends += [] if metric.most is None else [0, 1.5 * metric.most]
    span = max(max(ends) - min(ends), 0.2 * max(ends)) or 0.1
    low, high = ((min(ends) + max(ends)) / 2 + side * span for side in (-0.55, 0.55))
    factor, suffix = (100, "%") if metric.share else (1, "")
    return Scale.over(factor * low, factor * high, 6, suffix, shown.label(metric))
