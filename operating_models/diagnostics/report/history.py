"""Figures of the stock's past, for one model or several."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from mse.om.arrays import Array
from mse.om.operating_model import OperatingModel
from mse.page_kit import panels
from mse.page_kit.panels import Figure
from mse.page_kit.style import GREY, LIMIT, Look, looks, styled
from operating_models.fitting.fit import Fit
from operating_models.observations.sources import Integers

Looks = Mapping[str, Look]
Oms = Mapping[str, OperatingModel]
# The title of each quantity's panel, and the size of its unit.
SCALES = {
    "bsp": ("Spawning biomass (t)", 1.0),
    "depletion": ("Spawning biomass / Ksp", 1.0),
    "recruits": ("Recruits (millions)", 1e6),
    "harvest": ("Peak harvest fraction", 1.0),
}
# The same for a state-space fit, whose numbers are in thousands.
AT_AGE_SCALES = {
    "bsp": SCALES["bsp"],
    "fbar": ("Fbar", 1.0),
    "recruits": ("Recruits (millions)", 1e3),
}


def _key(figure: Figure, labels: Sequence[str], looks: Looks, **others: Line2D) -> None:
    lines = {
        label: Line2D([], [], **looks[label]._replace(marker="")._asdict()) for label in labels
    }
    panels.legend(figure, lines, others)


def _draw(ax: Axes, series: Mapping[str, tuple[int, Array]], looks: Looks) -> None:
    """Each first year and (draw, year) values as a median, in a 90% band if there are draws."""
    highest = 0.0
    years: list[int] = []
    for place, (label, (first, values)) in enumerate(series.items()):
        own, look = first + np.arange(values.shape[1]), looks[label]
        low, median, high = np.percentile(values, [5, 50, 95], axis=0)
        if len(values) > 1:
            ax.fill_between(own, low, high, color=look.color, alpha=0.2, linewidth=0)
        ax.plot(own, median, color=look.color, linestyle=look.linestyle, zorder=2 + (not place))
        highest, years = max(highest, high.max()), [*years, *own[[0, -1]]]
    panels.year_axis(ax, min(years), max(years), 5)
    panels.amount_axis(ax, highest)


def _counterparts(oms: Oms, stock: str) -> Iterator[tuple[str, OperatingModel, int]]:
    """The models that hold the stock, and where. Models of one stock match whatever its name."""
    alone = len(next(iter(oms.values())).stocks) == 1
    for label, om in oms.items():
        if stock in om.stocks or (alone and len(om.stocks) == 1):
            yield label, om, om.stocks.index(stock) if stock in om.stocks else 0


def stock_panels(
    stock: str, stocks: Sequence[str], scales: Mapping[str, tuple[str, float]] = SCALES
) -> tuple[Figure, list[Axes]]:
    titles = [title for title, _ in scales.values()]
    columns = 2 if len(titles) == 4 else 3
    return panels.wrapped(titles, stock * (len(stocks) > 1), columns=columns, height=1.6)


@styled
def trajectories(oms: Oms, looks: Looks, stock: str) -> Figure:
    main = next(iter(oms.values()))
    figure, axes = stock_panels(stock, main.stocks)
    series: dict[str, dict[str, tuple[int, Array]]] = {name: {} for name in SCALES}
    for label, om, s in _counterparts(oms, stock):
        past, biomass = om.history, om.history.spawning_biomass[..., s]
        fishing = past.fishing[..., s]
        values = {
            "bsp": biomass,
            "depletion": biomass / om.recruitment.ksp[:, [s]],
            "recruits": past.recruits[..., s],
            "harvest": fishing if om.fishing == "pulse" else -np.expm1(-fishing),
        }
        for name, (_, unit) in SCALES.items():
            if om.units == main.units or name in ("depletion", "harvest"):
                series[name][label] = past.first_year, values[name] / unit
    for ax, name in zip(axes, SCALES, strict=True):
        _draw(ax, series[name], looks)
    s = main.stocks.index(stock)
    level = main.reference_points.bsp_msy[0, s] / main.recruitment.ksp[0, s]
    _key(figure, [*series["depletion"]], looks, Bmsy=axes[1].axhline(level, **LIMIT))
    return figure


@styled
def exploitable(oms: Oms, looks: Looks, fleets: Sequence[str]) -> Figure:
    """Each fleet's exploitable biomass over K^sp, which is summed over the stocks."""
    figure, axes = panels.wrapped(fleets, columns=3, height=1.5)
    for ax, fleet in zip(axes, fleets, strict=True):
        series = {
            label: (
                om.history.first_year,
                om.history.exploitable_biomass[..., om.fleets.index(fleet)]
                / om.recruitment.ksp.sum(axis=1, keepdims=True),
            )
            for label, om in oms.items()
            if fleet in om.fleets
        }
        _draw(ax, series, looks)
    _key(figure, [label for label, om in oms.items() if {*om.fleets} & {*fleets}], looks)
    return figure


@styled
def catches(om: OperatingModel) -> Figure:
    titles = [f"{stock} (t)" if len(om.stocks) > 1 else "Catch (t)" for stock in om.stocks]
    figure, axes = panels.wrapped(titles, columns=2, height=1.6)
    edges = om.history.first_year - 0.5 + np.arange(len(om.history.catch) + 1)
    colours = [look.color for look in looks(len(om.fleets))]
    for ax, catch in zip(axes, np.moveaxis(om.history.catch, -1, 0), strict=True):
        for top, own, colour in zip(catch.cumsum(axis=1).T, catch.T, colours, strict=True):
            ax.stairs(top, edges, baseline=top - own, fill=True, color=colour, linewidth=0)
        panels.year_axis(ax, edges[0], edges[-1], 6)
        panels.amount_axis(ax, catch.sum(axis=1).max())
    panels.legend(figure, {f: Patch(color=c) for f, c in zip(om.fleets, colours, strict=True)})
    return figure


def _residuals(fit: Fit, s: int) -> tuple[Integers, Array, Array]:
    """A stock's years with a residual, the residuals, and their standard errors."""
    estimated = fit.model.recruitment.estimated
    first = fit.model.parameters.first_residual + estimated[:, :s].sum()
    own = fit.parameters.iloc[first : first + estimated[:, s].sum()]
    years = fit.model.span.years[estimated[:, s]]
    return years, own["estimate"].to_numpy(), own["standard_error"].to_numpy()


@styled
def recruitment_residuals(fits: Mapping[str, Fit], looks: Looks) -> Figure:
    main = next(iter(fits.values()))
    stocks = [
        s for i, s in enumerate(main.model.stocks) if main.model.recruitment.estimated[:, i].any()
    ]
    figure, axes = panels.wrapped(stocks, columns=1, height=1.7)
    drawn = {}
    for ax, stock in zip(axes, stocks, strict=True):
        ax.axhline(0, color=GREY, linewidth=0.6)
        for label, _, s in _counterparts({name: fit.om for name, fit in fits.items()}, stock):
            years, residual, error = _residuals(fits[label], s)
            (drawn[label],) = ax.plot(years, residual, **looks[label]._asdict(), markersize=2.8)
            if fits[label] is main:
                ax.vlines(
                    years, residual - 1.96 * error, residual + 1.96 * error, GREY, linewidth=0.5
                )
        panels.year_axis(ax, *ax.get_xlim(), 10)
    panels.legend(figure, drawn)
    return figure
