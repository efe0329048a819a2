"""Statistics as shaded tables, a row for each procedure."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from mse.page_kit import panels
from mse.page_kit.style import FONT_SIZE, GREY, INK, styled
from mse.plots.metrics import Metric, any_uses_msy, headline
from mse.plots.selection import Case, Names, Selection

_BEST, _OVER = "#9fd3f2", "#f6c9a8"


class Score(NamedTuple):
    """``merit`` runs from 0 to 1; ``over`` marks a risk above the study's limit."""

    text: str
    error: str
    merit: float
    over: bool


def scores(chosen: Selection, cases: Sequence[Case], metric: Metric) -> list[list[Score]]:
    """(case, procedure), written and shaded on one scale."""
    values = np.array([chosen.statistic(case, metric.name) for case in cases])
    largest, columns = np.abs(values[np.isfinite(values)]).max(initial=0, keepdims=True), []
    for case, column, merits in zip(cases, values, metric.merit(values), strict=True):
        failed, errors = chosen.failed(case.om), chosen.statistic(case, metric.name, error=True)
        columns.append(
            [
                Score(
                    "failed" if mp in failed and np.isnan(value) else metric.text(value, largest),
                    metric.error_text(error, largest),
                    float(merit),
                    metric.breaks_limit(value),
                )
                for mp, value, error, merit in zip(chosen.mps, column, errors, merits, strict=True)
            ]
        )
    return columns


@styled
def score_table(
    results: xr.Dataset,
    *,
    metrics: Names = None,
    om: Names = None,
    mp: Names = None,
    stock: Names = None,
) -> Figure:
    """Procedures by statistics, each column shaded from its worst value to its best.

    Values are pooled over the operating models. If models are chosen, with ``om`` or by selecting
    from the results, each has a table of its own.
    """
    chosen = Selection(results, om, mp, stock)
    shown = headline(chosen)
    if metrics is not None:
        shown = [Metric.of(chosen, name) for name in chosen.choose("metric", metrics)]
    tables = {
        chosen.title(case): [(each.label, scores(chosen, [case], each)[0]) for each in shown]
        for case in chosen.scored()
    }
    return _figure(chosen.mps, tables, chosen.footnotes(chosen.scored(), any_uses_msy(shown)))


@styled
def robustness(
    results: xr.Dataset,
    *,
    metric: str | None = None,
    om: Names = None,
    mp: Names = None,
    stock: Names = None,
) -> Figure:
    """Procedures by operating models for one statistic, by default the study's risk.

    Robustness trials, the models of weight 0, come last and are marked.
    """
    chosen = Selection(results, om, mp, stock)
    shown = Metric.of(chosen, metric)
    tables = {}
    for name in chosen.stocks:
        cases = [case for case in chosen.cases if case.stock == name]
        cases.sort(key=lambda case: case.om not in chosen.reference)
        names = (f"{om}" + " (trial)" * (om not in chosen.reference) for om, _ in cases)
        columns = zip(names, scores(chosen, cases, shown), strict=True)
        tables[f"{shown.label}: {name}" if chosen.by_stock else shown.label] = [*columns]
    return _figure(chosen.mps, tables, chosen.footnotes(chosen.cases, any_uses_msy([shown])))


def _figure(
    mps: Sequence[str], tables: dict[str, list[tuple[str, list[Score]]]], notes: Sequence[str]
) -> Figure:
    names = [panels.fitted(mp, 2.2, lines=2) for mp in mps]
    beside = max(map(panels.text_width, names)) + 0.2
    columns = [column for table in tables.values() for column in table]
    count = max(map(len, tables.values()))
    texts = {score.text for _, column in columns for score in column}
    width = max(max(map(panels.text_width, texts)) + 0.2, (panels.WIDTH - beside) / count)
    width = max(min(width, 1.5), min(max(panels.text_width(name) for name, _ in columns), 0.8))
    headers = {name: panels.fitted(name, width - 0.1, lines=5) for name, _ in columns}
    height = len(mps) * (panels.height_of(names) + 0.09) + panels.height_of(headers.values()) + 0.5
    span = max(width * count, 4)
    figure = panels.blank(beside + span, height * len(tables))
    for ax, title in zip(figure.subplots(len(tables), squeeze=False).flat, tables, strict=True):
        _draw(ax, [column for _, column in tables[title]])
        ax.set_xticks(np.arange(len(tables[title])) + 0.5, [headers[n] for n, _ in tables[title]])
        ax.set_yticks(np.arange(len(mps)) + 0.5, names)
        ax.set_title(panels.fitted(title, 0.85 * span), loc="left", fontweight="bold", pad=6)
    key = {}
    if any(score.merit for _, column in columns for score in column):
        key["Darker is better"] = Patch(color=_BEST)
    if any(score.over for _, column in columns for score in column):
        key["Risk above the limit (bold)"] = Patch(color=_OVER)
    panels.legend(figure, key)
    panels.notes(figure, notes)
    return figure


def _draw(ax: Axes, columns: Sequence[Sequence[Score]]) -> None:
    colours = np.ones((len(columns[0]), len(columns), 3))
    for c, column in enumerate(columns):
        for r, score in enumerate(column):
            shade = 1 - (0.1 + 0.9 * score.merit) * (1 - np.array(to_rgb(_BEST)))
            colours[r, c] = to_rgb(_OVER) if score.over else shade
            ink = GREY if score.text == "failed" else INK
            weight = "bold" if score.over else "normal"
            text = ax.text(c + 0.5, r + 0.5, score.text, color=ink, fontweight=weight)
            text.set(ha="center", va="center_baseline", in_layout=False)
    ax.pcolormesh(colours, edgecolors="white", linewidth=1)
    ax.invert_yaxis()
    ax.xaxis.tick_top()
    ax.tick_params(length=0, labelsize=FONT_SIZE)
    ax.spines[:].set_visible(False)
