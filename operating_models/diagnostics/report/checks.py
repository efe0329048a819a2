"""A figure for each diagnostic, with its caption."""

from collections.abc import Iterator, Sequence
from functools import singledispatch
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator

from mse.page_kit import panels
from mse.page_kit.panels import Figure
from mse.page_kit.phrases import in_groups
from mse.page_kit.style import BLUE, GREY, INK, LIMIT, ORANGE, RED, looks, styled
from operating_models.diagnostics.draws import Posterior
from operating_models.diagnostics.jitters import Jitter
from operating_models.diagnostics.peels import Retrospective
from operating_models.diagnostics.profiles import Profile
from operating_models.diagnostics.report import history
from operating_models.diagnostics.report.tables import Check, is_residual
from operating_models.diagnostics.simulation import SelfTest

Captioned = Iterator[tuple[Figure, str]]
_RECENT = 25  # years shown before a retrospective's deepest peel
_SLIGHT = 0.05  # a part of −lnL that changes less along a profile is not drawn
_MOST_PANELS = 18


@singledispatch
def figures(check: Check) -> Captioned:
    raise TypeError(type(check))


@figures.register
def _of_jitter(check: Jitter) -> Captioned:
    yield _jitter(check), "The −lnL at which each jittered start ended, less that of the fit."


@figures.register
def _of_retrospective(check: Retrospective) -> Captioned:
    for stock in check.rho.index:
        yield _peels(check, stock), "The fit with its last years removed, one more each time."


@figures.register
def _of_profile(check: Profile) -> Captioned:
    caption = (
        "Each part of −lnL above its own least value. Parts whose least values lie apart disagree. "
        "The 95% interval is where the total is below the dashed line."
    )
    yield _profile(check), caption


@figures.register
def _of_self_test(check: SelfTest) -> Captioned:
    for names in in_groups(_main(check.estimates), _MOST_PANELS) if len(check.estimates) else ():
        figure = _histograms(check.estimates[[*names]], check.recovery["truth"], "Truth")
        yield figure, "Estimates from simulated data, and the truth."


@figures.register
def _of_posterior(check: Posterior) -> Captioned:
    for names in in_groups(_main(check.draws), _MOST_PANELS):
        figure = _histograms(check.draws[[*names]], check.parameters["mode"], "Mode")
        yield figure, "The posterior of each parameter, and its best-fitting value."
    worst = check.parameters["r_hat"].fillna(np.inf).nlargest(3).index
    yield _traces(check.draws[worst]), "The chains of the parameters with the largest R-hat."


def _main(table: pd.DataFrame) -> Sequence[str]:
    return [name for name in table.columns if not is_residual(name)]


def _plain(axis: Any, ticks: int) -> None:
    axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value, 14) + 0:,.10g}"))


@styled
def _jitter(check: Jitter) -> Figure:
    figure, (ax,) = panels.wrapped(["Change in −lnL"], height=1.5)
    runs, key = check.runs, {}
    kinds = {
        "The same optimum": (runs["same"], BLUE, "o"),
        "Another optimum": (runs["converged"] & ~runs["same"], ORANGE, "s"),
        "Not converged": (~runs["converged"], RED, "x"),
    }
    ax.axhline(0, color=GREY, linewidth=0.6)
    for label, (rows, colour, marker) in kinds.items():
        if rows.any():
            (key[label],) = ax.plot(runs["change"][rows], marker, color=colour)
    low, high = ax.get_ylim()
    ax.set(xlabel="Start", ylim=(min(low, -0.5), max(high, 0.5)))
    panels.year_axis(ax, 0.5, len(runs) + 0.5, 10)
    panels.legend(figure, key)
    return figure


@styled
def _peels(check: Retrospective, stock: str) -> Figure:
    scales = history.AT_AGE_SCALES if "fbar" in check.rho else history.SCALES
    figure, axes = history.stock_panels(stock, check.rho.index.tolist(), scales)
    series = check.series.xs(stock, level="stock")
    years = series.index.get_level_values("year")
    first = max(check.peels["last_year"].min() - _RECENT, years.min())
    series, key = series[years >= first], {}
    colours = [INK, *(look.color for look in looks(len(check.peels)))]
    for ax, (name, (title, unit)) in zip(axes, scales.items(), strict=True):
        for peel, colour in enumerate(colours):
            values = series.loc[peel, name].dropna() / unit
            failed = peel and not check.peels["converged"][peel]
            label = f"To {series.loc[peel].index[-1]}" + " (not converged)" * bool(failed)
            style = "o:" if failed else "o-"
            (key[label],) = ax.plot(values, style, color=colour, markevery=[-1], markersize=3.5)
        ax.set_title(f"{title}: ρ = {check.rho[name][stock]:+.2f}", y=1)
        panels.year_axis(ax, first, years.max() + 1, 5)
        panels.amount_axis(ax, series[name].max() / unit)
    panels.legend(figure, key)
    return figure


@styled
def _profile(check: Profile) -> Figure:
    rise = check.nll - check.nll.min()
    parts = [part for part in rise if part != "total" and rise[part].max() > _SLIGHT]
    depletions = [name for name in check.points if name.endswith("depletion")]
    figure, (ax, status) = panels.wrapped(["Rise in −lnL", "Final B/Ksp"], columns=2, height=2.4)
    key: dict[str, Line2D] = {}
    (key["total"],) = ax.plot(rise["total"], "o-", color=INK, linewidth=1.8, markersize=3, zorder=3)
    for part, look in zip(parts, looks(len(parts)), strict=True):
        (key[part],) = ax.plot(rise[part], **look._asdict(), markersize=2.5, linewidth=1)
    ax.axhline(1.92, **LIMIT)
    panels.amount_axis(ax, min(max(rise.max().max(), 2.5), 12))
    for name in depletions:
        status.plot(check.points[name], "o-", color=INK, markersize=3)
        end = check.points.index[-1], check.points[name].iloc[-1]
        stock = name.rpartition(".")[0]
        status.annotate(stock, end, (0, 5), textcoords="offset points", ha="right")
    panels.amount_axis(status, 1.1 * check.points[depletions].max().max())
    for each in (ax, status):
        _along(each, check)
    panels.legend(figure, key)
    return figure


def _along(ax: Axes, check: Profile) -> None:
    ax.axvline(check.estimate, color=GREY, linewidth=0.6)
    ax.set_xlabel(panels.fitted(check.parameter, 3))
    _plain(ax.xaxis, 4)


def _breakable(names: Sequence[str]) -> list[str]:
    """Long keys wrap at their dots."""
    return [name.replace(".", ". ") if len(name) > 29 else name for name in names]


@styled
def _histograms(values: pd.DataFrame, marks: pd.Series, label: str) -> Figure:
    figure, axes = panels.wrapped(_breakable([*values.columns]), columns=3, height=1.0)
    for ax, (name, column) in zip(axes, values.items(), strict=True):
        bins = int(np.clip(np.sqrt(len(column)) + 2, 5, 30))
        low, high = min(column.min(), marks[name]), max(column.max(), marks[name])
        margin = max(0.02 * (high - low), 1e-3 * abs(high)) or 0.01
        span = low - margin, high + margin
        ax.hist(column, bins, range=span, histtype="stepfilled", color=BLUE, alpha=0.6)
        line = ax.axvline(marks[name], color=INK)
        ax.set_yticks([])
        ax.spines["left"].set_visible(False)
        _plain(ax.xaxis, 2 if abs(high) > 1e4 or abs(high) < 0.01 else 3)
    panels.legend(figure, {label: line})
    return figure


@styled
def _traces(draws: pd.DataFrame) -> Figure:
    figure, axes = panels.wrapped(_breakable([*draws.columns]), columns=3, height=1.4)
    for ax, (_, column) in zip(axes, draws.items(), strict=True):
        chains = column.unstack("chain")
        ax.plot(chains.iloc[:: max(len(chains) // 250, 1)], linewidth=0.4, alpha=0.8)
        ax.set_xlabel("Iteration")
        _plain(ax.yaxis, 4)
    return figure
