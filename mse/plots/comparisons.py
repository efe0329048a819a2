"""The median and the lower percentile side by side (Johnston and Butterworth 2021, Figure 7)."""

from typing import Literal

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mse.om.arrays import Array
from mse.page_kit import panels
from mse.page_kit.style import INK, LIMIT, MOST_DISTINCT, Look, styled
from mse.plots.percentiles import Percentiles
from mse.plots.selection import Case, Names, Selection
from mse.support.errors import unknown

Row = dict[str, tuple[Case, str]]  # each line's name, and its case and procedure


@styled
def percentile_panels(
    results: xr.Dataset,
    *,
    om: Names = None,
    mp: Names = None,
    stock: Names = None,
    since: int | None = None,
    compare: Literal["mp", "om"] = "mp",
) -> Figure:
    """The median and the lowest percentile of B^sp/K^sp, from the year ``since``.

    Each row is an operating model, with a line for each procedure; with ``compare="om"``, as in
    the papers, each row is a procedure, with a line for each operating model.
    """
    chosen = Selection(results, om, mp, stock)
    rows = _rows(chosen, compare)
    years, percentiles = chosen.years(since), Percentiles(chosen.labels("percentile"))
    places = [*dict.fromkeys((percentiles.central, 0))]
    title = "Spawning biomass relative to unfished, Bsp/Ksp"
    columns = [percentiles.name(place) for place in places]
    figure, axes = panels.grid([*rows], columns, title, height=1.35 if len(rows) > 2 else 2.1)
    looks = chosen.looks(compare)
    if len(looks) > MOST_DISTINCT:
        looks = {name: look._replace(marker="") for name, look in looks.items()}
    key: dict[str, Artist] = {}
    top = 0.0
    for pair, row in zip(axes, rows.values(), strict=True):
        for n, (name, (case, procedure)) in enumerate(row.items()):
            values = chosen.series("bsp_ksp", case, procedure, years)[:, places]
            top = np.nanmax(values, initial=max(top, chosen.limit(case)))
            # Under one model the procedures share their history, so it is drawn in black.
            now = chosen.start(case.om) if compare == "mp" else years[0] - 1
            for ax, column in zip(pair, values.T, strict=True):
                key |= _line(ax, np.array(years), column, now, looks[name], n / len(row))
        for limit in {round(chosen.limit(case), 12) for case, _ in row.values()}:
            for ax in pair:
                key["Limit"] = ax.axhline(limit, **LIMIT)
        failed = [name for name, (case, each) in row.items() if each in chosen.failed(case.om)]
        panels.footnote(pair[0], "Failed", failed, 3)
    for ax in axes.flat:
        panels.year_axis(ax, years[0], years[-1], ticks=6)
        panels.amount_axis(ax, top)
    panels.outer_labels(axes.flat)
    lines = {name: Line2D([], [], **looks[name]._asdict()) for name in panels.thinned([*looks])}
    panels.legend(figure, lines, key)
    panels.notes(figure, chosen.footnotes(chosen.cases))
    return figure


def _rows(chosen: Selection, compare: str) -> dict[str, Row]:
    if compare == "mp":
        return {chosen.title(case): {mp: (case, mp) for mp in chosen.mps} for case in chosen.cases}
    if compare != "om":
        raise unknown("choice", compare, ("mp", "om"), "compare")
    return {
        f"{mp}: {stock}" if chosen.by_stock else mp: {
            str(case.om): (case, mp) for case in chosen.cases if case.stock == stock
        }
        for mp in chosen.mps
        for stock in chosen.stocks
    }


def _line(
    ax: Axes, years: Array, values: Array, now: int, look: Look, stagger: float
) -> dict[str, Artist]:
    """History in black up to ``now``, then the line, whose markers keep clear of its fellows'."""
    known = ~np.isnan(values)
    past, future = known & (years <= now), known & (years >= now)
    step = max(future.sum() // 3, 1)
    marked = (int(stagger * step), int(step))
    ax.plot(years[future], values[future], markevery=marked, markersize=3, lw=1, **look._asdict())
    if not past.any():
        return {}
    marker = "." if past.sum() == 1 else ""
    return {"History": ax.plot(years[past], values[past], color=INK, marker=marker, lw=1)[0]}
