"""Fans of biomass, catch and other series: a panel for each operating model and procedure."""

from collections.abc import Sequence
from itertools import product

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from mse.om.arrays import Array
from mse.page_kit import panels
from mse.page_kit.style import BLUE, INK, LIMIT, RED, styled
from mse.plots.percentiles import Percentiles
from mse.plots.quantities import Quantity
from mse.plots.selection import Case, Names, Selection
from mse.support.errors import InputError, require_whole

_WIDEST_GRID = 12


@styled
def biomass(
    results: xr.Dataset,
    *,
    om: Names = None,
    mp: Names = None,
    stock: Names = None,
    since: int | None = None,
    examples: int = 3,
) -> Figure:
    """B^sp/K^sp from the year ``since``: history, percentiles and up to three single replicates."""
    chosen = Selection(results, om, mp, stock)
    return _fans(chosen, Quantity.of(chosen, "bsp_ksp"), since, examples)


@styled
def catch(
    results: xr.Dataset,
    *,
    om: Names = None,
    mp: Names = None,
    stock: Names = None,
    fleet: str | None = None,
    since: int | None = None,
    examples: int = 3,
) -> Figure:
    """As `biomass`, for each stock's catch by all fleets, or one ``fleet``'s of all stocks."""
    name = "stock_catch" if fleet is None else "catch"
    return fan(
        results, name, om=om, mp=mp, stock=stock, fleet=fleet, since=since, examples=examples
    )


@styled
def fan(
    results: xr.Dataset,
    series: str,
    *,
    om: Names = None,
    mp: Names = None,
    stock: Names = None,
    fleet: str | None = None,
    area: str | None = None,
    since: int | None = None,
    examples: int = 3,
) -> Figure:
    """As `biomass`, for any yearly series of the results, such as "bsp", "recruits" or "fbar".

    "landings" and "discards" need a ``fleet``, and "area_bsp" an ``area``, if there are several.
    """
    chosen = Selection(results, om, mp, stock)
    quantity = Quantity.of(chosen, series, fleet, area)
    if stock is not None and "fleet" in quantity.at:
        raise InputError(
            "a fleet's catch is of all stocks together; give fleet or stock, not both."
        )
    return _fans(chosen, quantity, since, examples)


@styled
def assessment_error(results: xr.Dataset, *, om: Names = None, mp: Names = None) -> Figure:
    """Estimated over true biomass by decision year, under the procedures that assess the stock."""
    chosen = Selection(results, om, mp)
    if not chosen.has("estimate_ratio"):
        raise InputError("the results hold no estimates: no procedure has an assessment.")
    quantity = Quantity.of(chosen, "estimate_ratio")
    chosen.mps = quantity.procedures(chosen, chosen.cases) or chosen.mps
    return _fans(chosen, quantity, None, 0)


def _layout(rows: Sequence[str], mps: Sequence[str], title: str) -> tuple[Figure, list[Axes]]:
    if len(rows) > 1 and 1 < len(mps) <= _WIDEST_GRID:
        figure, axes = panels.grid(rows, mps, title, height=1.1 if len(rows) > 3 else 1.6)
        return figure, [*axes.flat]
    if len(rows) == 1:
        names, title = mps, f"{title}: {rows[0]}"
    elif len(mps) == 1:
        names, title = rows, f"{title}: {mps[0]}"
    else:
        names = [f"{row}: {mp}" for row, mp in product(rows, mps)]
    columns = 4 if len(names) <= 32 else 8
    return panels.wrapped(names, title, columns, height=2.2 if len(names) < 3 else 1.25)


def _fans(chosen: Selection, quantity: Quantity, since: int | None, examples: int) -> Figure:
    require_whole("examples", examples, 0)
    titles = {case: chosen.title(case) for case in chosen.cases}
    if not quantity.by_stock:
        titles = {Case(om, ""): om for om in chosen.oms}
    years = quantity.years(chosen, titles, since)
    percentiles = Percentiles(chosen.labels("percentile"))
    figure, axes = _layout([*titles.values()], chosen.mps, quantity.title)
    cells = dict(zip(axes, product(titles, chosen.mps), strict=True))
    key: dict[str, Artist] = {}
    tops = dict.fromkeys((case.stock for case in titles), 0.0)
    for ax, (case, mp) in cells.items():
        values, paths = quantity.values(chosen, case, mp, years)
        if np.isnan(values).all():
            panels.remark(ax, "failed" if mp in chosen.failed(case.om) else "no values")
            continue
        paths, now = paths[:, :examples], quantity.end_of_history(chosen, case)
        key |= _fan(ax, np.array(years), now, values, paths, percentiles)
        for name, level in quantity.levels(chosen, case).items():
            key[name] = ax.axhline(level, **LIMIT)
            tops[case.stock] = max(tops[case.stock], level)
        tops[case.stock] = max(tops[case.stock], np.nanmax(np.hstack([values, paths])))
    for ax, (case, _) in cells.items():
        panels.year_axis(ax, years[0], years[-1], ticks=8 // min(len(axes), 2))
        panels.amount_axis(ax, max(tops.values()) if quantity.relative else tops[case.stock])
    panels.outer_labels(axes)
    panels.legend(figure, key)
    panels.notes(figure, chosen.footnotes(chosen.cases, quantity.uses_msy))
    return figure


def _fan(
    ax: Axes, years: Array, now: int, values: Array, paths: Array, percentiles: Percentiles
) -> dict[str, Artist]:
    """Draw one cell, whose history ends in the year ``now``. Returns the legend's entries."""
    key: dict[str, Artist] = {}
    past, future = years <= now, years >= now
    marker = "." if len(years) == 1 else ""  # a line through one point would not show
    if past.any():
        central = values[past, percentiles.central]
        (key["History"],) = ax.plot(years[past], central, color=INK, marker=marker, linewidth=1)
    # History has a spread only where the model has parameter draws.
    spread = slice(None) if (np.ptp(values[past], axis=1) > 0).any() else future
    for n, (low, high) in enumerate(percentiles.bands):
        strength = 0.2 + 0.25 * n / max(len(percentiles.bands) - 1, 1)
        tint = tuple(1 - strength * (1 - np.array(to_rgb(BLUE))))
        ends = values[spread, low], values[spread, high]
        band = ax.fill_between(years[spread], *ends, color=tint, linewidth=6 if marker else 0)
        key[percentiles.band_name((low, high))] = band
    for path in paths[future].T:
        (key["Single replicates"],) = ax.plot(
            years[future], path, color=RED, marker=marker, linewidth=0.4, alpha=0.8
        )
    for n, place in enumerate(sorted(percentiles.lines, key=lambda n: n != percentiles.central)):
        dashes = (0, (n, 1)) if n else "-"
        (key[percentiles.name(place)],) = ax.plot(
            years[future], values[future, place], color=BLUE, marker=marker, linestyle=dashes
        )
    return key
