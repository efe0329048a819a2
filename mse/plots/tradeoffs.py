"""One statistic against another, a point for each procedure."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator
from scipy.optimize import isotonic_regression

from mse.om.arrays import Array
from mse.page_kit import panels
from mse.page_kit.style import GREY, LIMIT, POINT, styled
from mse.plots.metrics import Metric, any_uses_msy
from mse.plots.selection import Case, Names, Selection

_MOST_LABELS = 24
_UNDER_AXES = 0.6  # inches of a panel's height that its axis takes, at most


@styled
def trade_off(
    results: xr.Dataset,
    *,
    x: str | None = None,
    y: str | None = None,
    om: Names = None,
    mp: Names = None,
    stock: Names = None,
) -> Figure:
    """The statistic ``y`` against ``x``, by default the headline catch against the study's risk.

    Points are pooled over the reference set, with a bar for the range of ``x`` within it. If
    models are chosen, with ``om`` or by selecting from the results, each has a panel of its own.
    """
    chosen = Selection(results, om, mp, stock)
    metrics = Metric.of(chosen, x), Metric.of(chosen, y or chosen.headline("mean_catch"))
    cases = chosen.scored()
    room = 2.4 if len(cases) == 1 else 1.2
    labels = {mp: panels.fitted(mp, room, lines=2) for mp in chosen.mps}
    line = 1.15 * panels.height_of(labels.values())
    height = max(2.9, _UNDER_AXES + line * (min(len(labels), _MOST_LABELS) + 2))
    titles = [_title(chosen, case, metrics) for case in cases]
    figure, axes = panels.wrapped(titles, columns=2, height=height)
    # The names end at the figure's edge, and other fonts set them a little wider.
    figure.set_layout_engine("constrained", rect=(0, 0, 0.985, 1))
    key: dict[str, Artist] = {}
    for ax, case in zip(axes, cases, strict=True):
        key |= _draw(ax, chosen, case, metrics)
    # A stock's panels share their scales: (panel, end, x or y).
    extents = np.array([ax.dataLim.get_points() for ax in axes])
    for ax, case in zip(axes, cases, strict=True):
        own = extents[[each.stock == case.stock for each in cases]]
        ax.set_xlim(_scale(ax.xaxis, metrics[0], own[..., 0], ticks=6 if len(cases) == 1 else 4))
        ax.set_ylim(_scale(ax.yaxis, metrics[1], own[..., 1], ticks=6))
        ax.set_xlabel(panels.fitted(metrics[0].label, 4.5 / min(len(cases), 2), lines=2))
        ax.set_ylabel(panels.fitted(metrics[1].label, height - _UNDER_AXES))
        _name_points(ax, labels, line / (height - _UNDER_AXES), metrics)
    panels.legend(figure, key)
    panels.notes(figure, chosen.footnotes(cases, any_uses_msy(metrics)))
    return figure


def _title(chosen: Selection, case: Case, metrics: tuple[Metric, Metric]) -> str:
    known = np.isfinite(sum(chosen.statistic(case, metric.name) for metric in metrics))
    missing = [mp for mp, found in zip(chosen.mps, known, strict=True) if not found]
    why = "failed" if {*missing} <= {*chosen.failed(case.om)} else "no value"
    return chosen.title(case) + (f" ({why}: {', '.join(missing)})" if missing else "")


def _draw(
    ax: Axes, chosen: Selection, case: Case, metrics: tuple[Metric, Metric]
) -> dict[str, Artist]:
    key: dict[str, Artist] = {}
    x, y = (chosen.statistic(case, metric.name) for metric in metrics)
    pooled = [Case(om, case.stock) for om in chosen.behind(case)]
    by_om = np.array([chosen.statistic(each, metrics[0].name) for each in pooled])
    for n, (mp, look) in enumerate(chosen.looks("mp").items()):
        if not np.isfinite(x[n] + y[n]):
            continue
        if len(pooled) > 1:
            ends = np.nanmin(by_om[:, n]), np.nanmax(by_om[:, n])
            ax.plot(ends, [y[n]] * 2, color=look.color, marker="|", linewidth=0.9)
            key["Range among the operating models"] = Line2D([], [], color=GREY, marker="|", lw=0.9)
        ax.plot(x[n], y[n], markersize=7, label=mp, gid="mp", **look._asdict(), **POINT)
    for rule, metric in zip((ax.axvline, ax.axhline), metrics, strict=True):
        if metric.most is not None:
            key[f"Most risk accepted, {100 * metric.most:g}%"] = rule(metric.most, **LIMIT)
    return key


def _scale(axis: Axis, metric: Metric, values: Array, ticks: int) -> tuple[float, float]:
    """Set ticks, and give the ends: risk from zero, and none so close as to magnify trifles."""
    ends = values[np.isfinite(values)].tolist() or [0]
    if metric.most is not None:
        ends += [0, 1.5 * metric.most]
    low, high = min(ends), max(ends)
    span = max(high - low, 0.2 * abs(high)) or 0.1
    margin = (1.1 * span - (high - low)) / 2
    axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10]))
    factor, sign = (100, "%") if metric.share else (1, "")
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{factor * value:,.10g}{sign}"))
    return low - margin, high + margin


def _spread(wanted: Array, gap: float) -> Array:
    """The nearest heights to these rising ones that are ``gap`` apart, within 0 and 1."""
    steps = gap * np.arange(len(wanted))
    return np.clip(isotonic_regression(wanted - steps).x, gap / 2, 1 - gap / 2 - steps[-1]) + steps


def _worth_naming(points: dict[str, Array], metrics: tuple[Metric, Metric]) -> dict[str, Array]:
    """All of a few points; of many, an even sample and the best that is within the risk limit."""
    x, y = metrics
    within = [mp for mp, point in points.items() if not x.breaks_limit(point[0])]
    ranked = sorted(within, key=lambda mp: points[mp][1], reverse=y.higher_is_better)
    named = {*panels.thinned([*points], _MOST_LABELS), *ranked[:1]}
    return {mp: point for mp, point in points.items() if mp in named}


def _name_points(
    ax: Axes, labels: dict[str, str], gap: float, metrics: tuple[Metric, Metric]
) -> None:
    """Names in a column beside the panel, where none can overlap, each joined to its point."""
    lines = {str(line.get_label()): line for line in ax.lines if line.get_gid() == "mp"}
    if not lines:
        panels.remark(ax, "no values")
        return
    points = _worth_naming({mp: np.ravel(line.get_xydata()) for mp, line in lines.items()}, metrics)
    rising = sorted(points, key=lambda mp: -points[mp][1])[::-1]  # ties keep their order downward
    (bottom, top), right = ax.get_ylim(), ax.get_xlim()[1]
    levels = np.array([(points[mp][1] - bottom) / (top - bottom) for mp in rising])
    for mp, level, height in zip(rising, levels, _spread(levels, gap), strict=True):
        leader: dict[str, Any] = {"color": lines[mp].get_color(), "lw": 0.6, "ls": ":", "zorder": 1}
        ax.plot([points[mp][0], right], [points[mp][1]] * 2, **leader)
        ax.plot([1, 1.06], [level, height], transform=ax.transAxes, clip_on=False, **leader)
        ax.text(1.07, height, labels[mp], transform=ax.transAxes, va="center")
