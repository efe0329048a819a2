"""The Kobe plot: where each procedure leaves the stock, relative to MSY."""

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mse.om.arrays import Array
from mse.page_kit import panels
from mse.page_kit.style import GREY, INK, POINT, Look, styled
from mse.plots.percentiles import Percentiles
from mse.plots.selection import Case, Names, Selection

_SAFE, _BETWEEN, _DANGER = "#dff1ea", "#fdf8dc", "#f8ddcc"
FURTHEST = 6  # F/Fmsy in a collapse would squeeze all else into a corner


@styled
def kobe(results: xr.Dataset, *, om: Names = None, mp: Names = None, stock: Names = None) -> Figure:
    """F/F_MSY against B^sp/B_MSY: the history, and each procedure's last year with its spread.

    As in the statistics, a year's fishing goes with the biomass that it leaves.
    """
    chosen = Selection(results, om, mp, stock)
    percentiles = Percentiles(chosen.labels("percentile"))
    title = f"Status in the last year: {percentiles.name(percentiles.central).lower()}"
    if percentiles.bands:
        title += f" and {percentiles.band_name(percentiles.bands[0])}"
    count = len(chosen.cases)
    titles = [chosen.title(case) for case in chosen.cases]
    figure, axes = panels.wrapped(titles, title, columns=3, height=3 if count < 3 else 1.8)
    looks = chosen.looks("mp")
    key: dict[str, Artist] = {}
    for ax, case in zip(axes, chosen.cases, strict=True):
        key |= _draw(ax, chosen, case, percentiles, looks)
    reach = np.max([np.nan_to_num(ax.dataLim.max, posinf=0, neginf=0) for ax in axes], axis=0)
    right, top = 1.05 * np.clip(reach, 2, [np.inf, FURTHEST])
    for ax in axes:
        _quadrants(ax, right, top)
    panels.outer_labels(axes)
    marks = {
        name: Line2D([], [], **looks[name]._replace(linestyle="")._asdict())
        for name in panels.thinned(chosen.mps)
    }
    panels.legend(figure, marks, key)
    panels.notes(figure, chosen.footnotes(chosen.cases, msy=True))
    return figure


def status(chosen: Selection, case: Case, mp: str) -> tuple[Array, Array, Array]:
    """The years of fishing that have both ratios, then B/B_MSY and F/F_MSY: (year, percentile)."""
    held = chosen.years()
    years = [year for year in held if year + 1 in held]
    biomass = chosen.series("bsp_bmsy", case, mp, [year + 1 for year in years])
    fishing = chosen.series("f_fmsy", case, mp, years)
    known = np.isfinite(biomass + fishing).all(axis=1)
    return np.array(years)[known], biomass[known], fishing[known]


def _draw(
    ax: Axes, chosen: Selection, case: Case, percentiles: Percentiles, looks: dict[str, Look]
) -> dict[str, Artist]:
    key: dict[str, Artist] = {}
    central, failed, missing = percentiles.central, chosen.failed(case.om), []
    named = panels.thinned(chosen.mps)  # bars on every procedure of a sweep would hide the points
    for mp, look in looks.items():
        years, biomass, fishing = status(chosen, case, mp)
        past = years < chosen.start(case.om)
        if past.any() and not key:
            track = biomass[past, central], fishing[past, central]
            (key["History"],) = ax.plot(*track, color=GREY, linewidth=0.5, alpha=0.6)
            (key["End of history"],) = ax.plot(track[0][-1], track[1][-1], "x", color=INK, zorder=4)
        if past.all():
            missing.append(mp)
            continue
        x, y = biomass[-1, central], fishing[-1, central]
        for band in percentiles.bands[:1] if mp in named else ():
            ax.plot(biomass[-1, band], [y, y], color=look.color, linewidth=0.6)
            ax.plot([x, x], fishing[-1, band], color=look.color, linewidth=0.6)
        ax.plot(x, y, color=look.color, marker=look.marker, markersize=6, label=mp, **POINT)
        if y > FURTHEST:
            ax.plot(x, FURTHEST, color=look.color, marker=6, zorder=3)
            key["Above the scale"] = Line2D([], [], color=INK, marker=6, linestyle="")
    if failed:
        panels.footnote(ax, "Failed", failed, 1.8, top=True)
    else:
        panels.footnote(ax, "No values", missing, 1.8, top=True)
    return key


def _quadrants(ax: Axes, right: float, top: float) -> None:
    colours = [[_BETWEEN, _SAFE], [_DANGER, _BETWEEN]]
    for (row, column), colour in np.ndenumerate(colours):
        ends = (0, 1, right)[column : column + 2]
        ax.fill_between(ends, row, (1, top)[row], color=str(colour), linewidth=0, zorder=0)
    ax.axhline(1, color=GREY, linewidth=0.5, zorder=1)
    ax.axvline(1, color=GREY, linewidth=0.5, zorder=1)
    ax.set(xlim=(0, right), ylim=(0, top), xlabel="Bsp/Bmsy")
    ax.locator_params(nbins=5, steps=[1, 2, 5, 10])
    place = ax.get_subplotspec()
    if place and place.is_first_col():
        ax.set_ylabel("F/Fmsy")
