"""The figure of what each fleet and survey selects."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from mse.om.arrays import Array
from mse.page_kit import panels
from mse.page_kit.panels import Figure
from mse.page_kit.style import COLOURS, FONT_SIZE, INK, styled
from operating_models.fitting.fit import Fit
from operating_models.observations.sources import Integers

_MOST_PERIODS = 4


class Panel(NamedTuple):
    title: str
    curves: dict[str, Array]  # (sex, age or length), by the period or gear


def _users(fit: Fit) -> dict[str, tuple[dict[int, str], list[str]]]:
    """Each fleet's and survey's patterns with their labels, and the stocks that it meets."""
    model, users = fit.model, {}
    years, indices = model.span.years, model.indices
    for name, patterns in model.fleets.items():
        users[name] = _periods(patterns[:-1], years[:-1]), model.stocks
    for i, (name, part) in enumerate(indices.parts.items()):
        if part.fleet is None and part.selectivity is not None:
            seen = np.isfinite(indices.observed[i])
            patterns, gears = indices.patterns[name][seen], np.array(indices.gears[name])[seen]
            labels = _periods(patterns, years[seen])
            if all(len({*gears[patterns == pattern]} - {""}) == 1 for pattern in labels):
                by_gear = {pattern: f"{gears[patterns == pattern][0]} gear" for pattern in labels}
                labels = by_gear if len({*by_gear.values()}) == len(labels) else labels
            title = f"{name} (index)" if name in users else name
            users[title] = labels, [part.stock] if part.stock else model.stocks
    return users


def _periods(patterns: Integers, years: Integers) -> dict[int, str]:
    """The longest-lasting patterns and the latest: a gradual change makes one for every year."""
    spans = {int(pattern): years[patterns == pattern] for pattern in dict.fromkeys(patterns)}
    if len(spans) > _MOST_PERIODS:
        lasting = sorted(spans, key=lambda pattern: -len(spans[pattern]))[: _MOST_PERIODS - 1]
        spans = {p: span for p, span in spans.items() if p in (*lasting, patterns[-1])}
    return {pattern: f"{span[0]}–{span[-1]}" for pattern, span in spans.items()}


def selectivity_panels(fit: Fit, by_length: bool) -> list[Panel]:
    """Every curve at age, in mid-year; or at length, those that are defined so."""
    selectivity, stocks, found = fit.prediction.selectivity, fit.model.stocks, []
    values = np.asarray(selectivity.length_factor if by_length else selectivity.at_age[1])
    for name, (labels, met) in _users(fit).items():
        for stock in met:
            curves = {label: values[p, stocks.index(stock)] for p, label in labels.items()}
            curves = {
                label: curve
                for label, curve in curves.items()
                if curve.any() and not (by_length and (curve == 1).all())
            }
            if curves:
                found.append(Panel(name + f", {stock}" * (len(met) > 1), curves))
    return found


@styled
def selectivities(fit: Fit, shown: Sequence[Panel], by_length: bool) -> Figure:
    figure, axes = panels.wrapped([panel.title for panel in shown], columns=3, height=1.45)
    biology, sexed = fit.model.biology, False
    x = biology.lengths if by_length else biology.ages
    for ax, (_, curves) in zip(axes, shown, strict=True):
        for colour, (label, curve) in zip(COLOURS, curves.items(), strict=False):
            ax.plot(x, curve[0], color=colour, label=f" {label}")
            if not np.allclose(curve[0], curve[-1], atol=0.01):
                ax.plot(x, curve[-1], color=colour, linestyle="--")
                sexed = True
        highest = max(curve.max() for curve in curves.values())
        panels.amount_axis(ax, highest * (1.3 if len(curves) > 1 else 1))
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
        ax.set_xlabel("Length (cm)" if by_length else "Age")
        if len(curves) > 1:
            tight = {"handlelength": 0.8, "handletextpad": 0.3, "columnspacing": 0.6}
            spacing = {"labelspacing": 0.1, "borderpad": 0, "borderaxespad": 0.1}
            key = ax.legend(loc="upper right", ncols=2, fontsize=FONT_SIZE - 2, **tight, **spacing)
            key.set_in_layout(False)
    if sexed:
        styles: dict[str, Any] = {"Female, or both": "-", "Male": "--"}
        panels.legend(
            figure, {k: Line2D([], [], color=INK, linestyle=s) for k, s in styles.items()}
        )
    return figure
