"""Figures of the observations beside what the model predicts."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from mse.om.arrays import Array
from mse.page_kit import panels
from mse.page_kit.panels import Figure
from mse.page_kit.style import BLUE, GREY, INK, RED, Look, styled
from operating_models.fitting.fit import Fit

_BUBBLE = 16  # the area of a residual of 1, in square points
_ABOVE: dict[str, Any] = {"facecolors": "white", "edgecolors": INK, "linewidths": 0.5}
_BELOW: dict[str, Any] = {"facecolors": BLUE, "edgecolors": BLUE, "linewidths": 0.5}
_DOT: dict[str, Any] = {"color": INK, "marker": "o", "markersize": 2.8, "linestyle": "none"}


def index_series(fit: Fit, name: str) -> tuple[Array, ...]:
    """Years, observed, predicted and the log's standard deviation, between the observations."""
    i, fitted = fit.model.indices.names.index(name), fit.prediction.indices
    assert fitted is not None
    observed = np.asarray(fit.inputs.indices)[i]
    seen = np.flatnonzero(np.isfinite(observed))
    whole: Any = (fit.model.span.years, observed, fitted.predicted[i], fitted.sd[i])
    return tuple(values[seen[0] : seen[-1] + 1] for values in whole)


def _index_panels(fit: Fit, names: Sequence[str]) -> tuple[Figure, list[Axes]]:
    titles = [name + " (not fitted)" * (not fit.model.indices.parts[name].fit) for name in names]
    return panels.wrapped(titles, columns=3, height=1.5)


@styled
def index_fits(fits: Mapping[str, Fit], looks: Mapping[str, Look], names: Sequence[str]) -> Figure:
    """The first of ``fits`` gives the observations; another's are drawn where they differ."""
    main = next(iter(fits.values()))
    figure, axes = _index_panels(main, names)
    for ax, name in zip(axes, names, strict=True):
        years, observed, _, sd = index_series(main, name)
        low, high = observed * np.exp(-sd), observed * np.exp(sd)
        ax.vlines(years, low, high, GREY, linewidth=0.5)
        ax.plot(years, observed, **_DOT, zorder=4)
        shown = dict(zip(years, observed, strict=True))
        highest = min(np.nanmax(high), 1.7 * np.nanmax(observed))
        for label, fit in fits.items():
            if name in fit.model.indices.names:
                own_years, own, predicted, _ = index_series(fit, name)
                style = "-" if fit.model.indices.parts[name].fit else ":"
                colour, alone = looks[label].color, "_" * (len(own_years) == 1)
                ax.plot(own_years, predicted, color=colour, linestyle=style, marker=alone)
                differs = own != np.array([shown.get(year, np.nan) for year in own_years])
                ax.plot(own_years[differs], own[differs], "x", color=colour, markersize=3)
                highest = max(highest, predicted.max(), np.nanmax(own))
        panels.year_axis(ax, years[0] - 1, years[-1] + 1, 4)
        panels.amount_axis(ax, highest)
    lines = {label: Line2D([], [], color=looks[label].color) for label in fits}
    panels.legend(figure, {"Observed": Line2D([], [], **_DOT)}, lines)
    return figure


@styled
def index_residuals(fit: Fit, names: Sequence[str]) -> Figure:
    figure, axes = _index_panels(fit, names)
    for ax, name in zip(axes, names, strict=True):
        years, observed, predicted, sd = index_series(fit, name)
        residual = np.log(observed / predicted) / sd
        colours = [RED if abs(size) > 2 else BLUE for size in residual]
        ax.vlines(years, 0, residual, colours, linewidth=0.8)
        ax.scatter(years, residual, 9, colours, linewidths=0)
        ax.axhspan(-2, 2, color=GREY, alpha=0.08, linewidth=0)
        ax.axhline(0, color=GREY, linewidth=0.6)
        reach = max(3.2, 1.25 * np.nanmax(abs(residual)))
        ax.set_ylim(-reach, reach)
        spread = f"RMS {np.sqrt(np.nanmean(residual**2)):.2f}"
        ax.text(0.02, 0.98, spread, transform=ax.transAxes, va="top", color=GREY)
        panels.year_axis(ax, years[0] - 1, years[-1] + 1, 4)
    return figure


def length_groups(fit: Fit) -> list[tuple[str, str]]:
    """Each series of lengths with each of its sexes."""
    series = fit.model.lengths.items()
    return [(name, sex) for name, each in series for sex in dict.fromkeys(each.data.sexes)]


def bubbles(ax: Axes, x: Array, y: Array, residual: Array) -> None:
    for side, style in ((residual > 0, _ABOVE), (residual < 0, _BELOW)):
        ax.scatter(x[side], y[side], _BUBBLE * abs(residual[side]), alpha=0.8, **style)


def bubble_key(ax: Axes) -> dict[str, Any]:
    return {
        f"{size:+}": ax.scatter([], [], _BUBBLE * abs(size), **(_ABOVE if size > 0 else _BELOW))
        for size in (-3, -1, 1, 3)
    }


def _group_titles(groups: Sequence[tuple[str, str]]) -> list[str]:
    return [name + f", {sex}" * (sex != "both") for name, sex in groups]


def _classes(lengths: Array, axis: Any) -> None:
    """Classes evenly spaced, since the first and the last are open-ended."""
    every = max(len(lengths) // 7, 1)
    axis.set_ticks(range(0, len(lengths), every), [f"{size:g}" for size in lengths[::every]])
    axis.set_label_text("Class, from (cm)")


@styled
def length_bubbles(fit: Fit, groups: Sequence[tuple[str, str]]) -> Figure:
    figure, axes = panels.wrapped(_group_titles(groups), columns=1, height=1.9)
    gears: dict[str, Line2D] = {}
    for ax, (name, sex) in zip(axes, groups, strict=True):
        data = fit.model.lengths[name].data
        own = np.array(data.sexes) == sex
        residual = np.asarray(fit.prediction.lengths[name].residual)[:, own]
        year, place = np.meshgrid(data.years, range(own.sum()), indexing="ij")
        bubbles(ax, year, place, residual)
        gears |= _mark_gears(ax, fit, name)
        panels.year_axis(ax, data.years.min() - 1, data.years.max() + 1, 10)
        ax.set_ylim(-0.8, own.sum() - 0.2)
        _classes(data.lengths[own], ax.yaxis)
    panels.legend(figure, bubble_key(axes[0]), gears)
    return figure


def _mark_gears(ax: Axes, fit: Fit, name: str) -> dict[str, Line2D]:
    """A line through each sample of a survey that was not taken with its first gear."""
    series = fit.model.lengths[name]
    if series.part.index is None:
        return {}
    gears = np.array(fit.model.indices.gears[series.part.index])[series.rows]
    return {
        f"Not the {gears[0]} gear": ax.axvline(year, color=GREY, lw=0.5, linestyle="--", zorder=0)
        for year in series.data.years[gears != gears[0]]
    }


def _pair(figure: Figure) -> None:
    key = {"Observed": Line2D([], [], **_DOT), "Predicted": Line2D([], [], color=BLUE)}
    panels.legend(figure, key)


@styled
def mean_lengths(fit: Fit, groups: Sequence[tuple[str, str]]) -> Figure:
    figure, axes = panels.wrapped(_group_titles(groups), columns=3, height=1.6)
    for ax, (name, sex) in zip(axes, groups, strict=True):
        data = fit.model.lengths[name].data
        own = np.array(data.sexes) == sex
        sampled = np.ix_(data.present[:, own].any(axis=1), own)
        observed, predicted = (
            np.asarray(shares)[sampled].mean(axis=0)
            for shares in (fit.inputs.lengths[name], fit.prediction.lengths[name].predicted)
        )
        ax.plot(predicted, color=BLUE)
        ax.plot(observed, **_DOT)
        panels.amount_axis(ax, max(observed.max(), predicted.max()))
        _classes(data.lengths[own], ax.xaxis)
    _pair(figure)
    return figure


@styled
def mean_ages(fit: Fit, names: Sequence[str]) -> Figure:
    """Mean read age in each length class of the age-length keys, over years, sexes and readers."""
    figure, axes = panels.wrapped(names, columns=3, height=1.6)
    ages = fit.model.biology.ages
    for ax, name in zip(axes, names, strict=True):
        lengths, row = np.unique(fit.model.keys[name].data.lengths, return_inverse=True)
        styles = (fit.prediction.keys[name], {"color": BLUE}), (fit.inputs.keys[name], _DOT)
        for fish, style in styles:
            count = np.bincount(row, fish.sum(axis=1))
            ax.plot(
                lengths, np.bincount(row, fish @ ages) / np.where(count, count, np.nan), **style
            )
        ax.set(xlabel="Class, from (cm)", ylabel="Mean age")
        ax.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    _pair(figure)
    return figure
