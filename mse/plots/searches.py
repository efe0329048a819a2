"""Plots of a search, and of the value of information."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import FuncFormatter

from mse.decisions.information import Information
from mse.decisions.searching import Search
from mse.page_kit import panels
from mse.page_kit.phrases import amount
from mse.page_kit.style import BLUE, FONT_SIZE, GREY, INK, LIMIT, ORANGE, POINT, RED, styled
from mse.support.errors import InputError

_THOUSANDS = "{:,.10g}".format
_MOST_LABELLED = 13  # cells along a side of the map


def _title(search: Search, metric: str) -> str:
    own = search.results.sel(metric=metric)
    units, window = own["metric_units"].item(), own["metric_window"].item()
    title = own["metric_long_name"].item() + f", {window}" * bool(window)
    return title if units == "1" else f"{title} ({units})"


def _panel(search: Search, x: str, y: str, height: float) -> tuple[Figure, Axes]:
    if not isinstance(search, Search):
        raise InputError(f"this plots the result of mse.search, not {type(search).__name__}.")
    figure, (ax,) = panels.wrapped([""], search.procedure.name, height=height)
    ax.set(xlabel=x, ylabel=y)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: _THOUSANDS(value)))
    return figure, ax


def _winner(ax: Axes, x: float, y: float) -> Artist:
    return ax.plot(x, y, "*", color=ORANGE, markersize=12, clip_on=False, **POINT)[0]


@styled
def frontier(search: Search) -> Figure:
    """The best of the search's statistic at each level of its first limit, among the candidates."""
    figure, ax = _panel(search, "", "", 2.8)
    if not search.limits:
        raise InputError("a frontier needs a search with a limit.")
    risk, limit = next(iter(search.limits.items()))
    ax.set(xlabel=_title(search, risk), ylabel=_title(search, search.best))
    tried = search.candidates.dropna(subset=[risk, search.best])
    lower = search.results["metric_better"].sel(metric=risk).item() == "lower"
    edge = tried[tried["frontier"]].sort_values(risk, ascending=lower)
    key: dict[str, Artist] = {}
    (key["Candidates"],) = ax.plot(tried[risk], tried[search.best], ".", color=GREY, alpha=0.4)
    (key["Frontier"],) = ax.step(edge[risk], edge[search.best], where="post", color=BLUE)
    key["Winner"] = _winner(ax, search.searched[risk], search.searched[search.best])
    (key["On fresh replicates"],) = ax.plot(
        search.levels[risk], search.levels[search.best], "o", color=RED, **POINT
    )
    key["Limit"] = ax.axvline(limit, **LIMIT)
    reach = max(5 * limit, 1.25 * search.levels.index.max())
    if lower and 0 < reach < tried[risk].max():  # far riskier candidates would squeeze the rest
        ax.set_xlim(-0.02 * reach, reach)
    ax.grid(axis="y")
    panels.legend(figure, key)
    return figure


@styled
def parameter_map(search: Search) -> Figure:
    """The search's statistic over its two parameters, with what misses the limits marked.

    A search on a ``grid`` gives cells, as ICES draws them; any other gives its candidates.
    """
    figure, ax = _panel(search, "", "", 3.6)
    if len(search.values) != 2:
        raise InputError(f"a map needs two parameters, and this search has {len(search.values)}.")
    (x, y), tried = search.values, search.candidates
    ax.set(xlabel=x, ylabel=y)
    scale = Normalize(tried[search.best].min(), tried[search.best].max())
    unsafe, key = tried[~tried["meets"]], dict[str, Artist]()
    limits = " or ".join(f"{metric} {limit:g}" for metric, limit in search.limits.items())
    missed = f"Misses the limit: {limits}" if limits else "Failed"
    if len(tried) == tried[x].nunique() * tried[y].nunique():
        cells = tried.pivot(index=y, columns=x, values=search.best)
        shades: Any = ax.pcolormesh(cells.columns, cells.index, cells, cmap="Blues", norm=scale)
        corners, labelled = shades.get_coordinates(), max(cells.shape) <= _MOST_LABELLED
        meets = tried.pivot(index=y, columns=x, values="meets").to_numpy()
        for (row, column), value in np.ndenumerate(cells.to_numpy()):
            (left, low), (right, high) = corners[row, column], corners[row + 1, column + 1]
            box = (left, low), right - left, high - low
            if not meets[row, column]:
                hatched = Rectangle(*box, facecolor=(1, 1, 1, 0.6), edgecolor=(RED, 0.6), lw=0)
                hatched.set_hatch("///")
                key[missed] = ax.add_patch(hatched)
            if (cells.columns[column], cells.index[row]) == tuple(search.values.values()):
                outline = Rectangle(*box, fill=False, edgecolor=ORANGE, lw=2, zorder=3)
                key["Winner"] = ax.add_patch(outline)
            if labelled:
                colour = "white" if meets[row, column] and scale(value) > 0.6 else INK
                style = {"ha": "center", "va": "center", "size": FONT_SIZE - 2, "color": colour}
                ax.text((left + right) / 2, (low + high) / 2, amount(value), style)
    else:
        dots: dict[str, Any] = {
            "cmap": "Blues",
            "norm": scale,
            "edgecolors": GREY,
            "linewidths": 0.3,
        }
        shades = ax.scatter(tried[x], tried[y], 22, tried[search.best], **dots)
        (key[missed],) = ax.plot(unsafe[x], unsafe[y], "x", color=RED, markersize=3)
        key["Winner"] = _winner(ax, *search.values.values())
    bar = figure.colorbar(shades, label=_title(search, search.best), aspect=30, pad=0.02)
    bar.formatter = FuncFormatter(lambda value, _: _THOUSANDS(value))
    panels.legend(figure, key)
    return figure


@styled
def information(found: Information) -> Figure:
    """Each survey design's gain, and each quantity's effect, with two standard errors."""
    if not isinstance(found, Information):
        kind = type(found).__name__
        raise InputError(f"this plots the result of mse.value_of_information, not {kind}.")
    parts = {
        f"Catch gained at equal risk, by the design of {found.index}": (found.surveys[1:], "gain"),
        "Change in the lowest Bsp/Ksp, from low to high": (found.quantities, "lowest_depletion"),
        "Change in the mean catch, from low to high": (found.quantities, "catch"),
    }
    parts = {title: part for title, part in parts.items() if len(part[0])}
    if not parts:
        raise InputError("there is nothing to plot: no survey was valued, and no quantity differs.")
    height = 0.4 + 0.18 * max(len(table) for table, _ in parts.values())
    figure, axes = panels.wrapped([*parts], found.procedure, columns=1, height=height)
    for ax, (table, column) in zip(axes, parts.values(), strict=True):
        places, error = range(len(table)), 2 * table[f"{column}_se"]
        ax.barh(places, table[column], 0.6, xerr=error, color=BLUE, ecolor=INK)
        ax.set_yticks(places, [panels.fitted(name, 2.2, lines=1) for name in table.index])
        ax.axvline(0, color=GREY, linewidth=0.6)
        ax.invert_yaxis()
    return figure
