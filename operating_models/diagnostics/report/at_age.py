"""Figures of a state-space fit."""

from collections.abc import Sequence

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from mse.assessment.state_space.data import Series
from mse.page_kit import panels
from mse.page_kit.panels import Figure
from mse.page_kit.style import BLUE, INK, looks, styled
from operating_models.diagnostics.report.history import AT_AGE_SCALES, Looks, Oms
from operating_models.diagnostics.report.observations import bubble_key, bubbles
from operating_models.state_space.fit import StateSpaceFit


@styled
def summary(fit: StateSpaceFit, oms: Oms, styles: Looks) -> Figure:
    """The first of ``oms`` is the fit's own. One in other units is left out."""
    titles = [title for title, _ in AT_AGE_SCALES.values()]
    figure, axes = panels.wrapped([*titles, "Catch (t)"], columns=2, height=1.7)
    (label, own), *others = oms.items()
    years, colour, key = np.array(fit.data.years), styles[label].color, {}
    for ax, (name, (_, unit)) in zip(axes, AT_AGE_SCALES.items(), strict=False):
        values, spread = fit.series[name] / unit, np.exp(1.96 * fit.series[f"{name}_log_se"])
        ax.fill_between(years, values / spread, values * spread, color=colour, alpha=0.2, lw=0)
        (key[label],) = ax.plot(values, color=colour, zorder=3)
        highest = min((values * spread).max(), 2 * values.max())
        for other, om in others:
            past = om.history
            theirs = {"bsp": past.spawning_biomass, "fbar": past.fbar, "recruits": past.recruits}[
                name
            ]
            units = {"bsp": "spawning_biomass", "recruits": "numbers"}.get(name, "catch")
            if theirs is not None and len(om.stocks) == 1 and om.units[units] == own.units[units]:
                line = np.median(theirs[..., 0], axis=0) / unit
                look = styles[other]._replace(marker="")._asdict()
                (key[other],) = ax.plot(past.first_year + np.arange(len(line)), line, **look)
                highest = max(highest, np.nanmax(line))
        panels.amount_axis(ax, highest)
    data, states, count = fit.data, fit.optimum.states, fit.data.catch_years
    numbers = data.biology.catch_numbers(
        fit.model.states.numbers(states), fit.model.states.fishing(states)
    )
    catch = data.series[0]
    reported = np.where(catch.seen, catch.values, 0)[0] @ catch.key.T
    fitted, seen = (
        (each * data.biology.catch_weight).sum(axis=1)[:count] for each in (numbers, reported)
    )
    axes[3].plot(years[:count], fitted, color=colour)
    (key["Reported catch"],) = axes[3].plot(
        years[:count], np.where(seen > 0, seen, np.nan), ".", color=INK, ms=3
    )
    panels.amount_axis(axes[3], max(fitted.max(), seen.max()))
    for ax in axes:
        panels.year_axis(ax, years[0], years[-1], 5)
    panels.legend(figure, key)
    return figure


@styled
def fishing(fit: StateSpaceFit) -> Figure:
    figure, (ax,) = panels.wrapped(["F at age"], height=1.9)
    layout, count, key = fit.model.states, fit.data.catch_years, {}
    f, years = layout.fishing(fit.optimum.states)[:count], fit.data.years[:count]
    for state, look in enumerate(looks(layout.per_year - layout.ages)):
        own = np.flatnonzero(layout.f_states == state)
        label = "Age " + ", ".join(str(fit.data.ages[a]) for a in own)
        (key[label],) = ax.plot(years, f[:, own[0]], color=look.color, linestyle=look.linestyle)
    panels.year_axis(ax, years[0], years[-1], 10)
    panels.amount_axis(ax, f.max())
    panels.legend(figure, key)
    return figure


@styled
def residuals(fit: StateSpaceFit, names: Sequence[str]) -> Figure:
    detail, ages = fit.optimum.detail, {each.name: each.ages for each in fit.data.series}
    height = min(0.6 + 0.13 * len(fit.data.ages), 3)
    figure, axes = panels.wrapped(names, columns=1, height=height)
    for ax, name in zip(axes, names, strict=True):
        year, age = np.meshgrid(fit.data.years, ages[name] or [0], indexing="ij")
        bubbles(ax, year, age, detail.residuals[name] / detail.sd[name])
        panels.year_axis(ax, year.min() - 1, year.max() + 1, 10)
        ax.set(ylim=(age.min() - 0.7, age.max() + 0.7), ylabel="Age" if ages[name] else "All ages")
        ax.set_yticks(ages[name][:: 1 + len(ages[name]) // 13])
    panels.legend(figure, bubble_key(axes[0]))
    return figure


@styled
def fitted(fit: StateSpaceFit, series: Series) -> Figure:
    titles = [f"Age {age}" for age in series.ages] or ["All ages"]
    figure, axes = panels.wrapped(titles, series.name, columns=3, height=1.05)
    years, gaps = np.array(fit.data.years), fit.optimum.detail.residuals[series.name]
    seen = years[np.isfinite(gaps).any(axis=1)]
    for ax, values, gap in zip(axes, series.values[0].T, gaps.T, strict=True):
        used = np.isfinite(gap)
        ax.plot(years[used], (values / np.exp(gap))[used], color=BLUE)
        ax.plot(years[used], values[used], ".", color=INK, markersize=3)
        if used.any():
            ax.set_yscale("log")
            if values[used].max() < 20 * values[used].min():
                ax.yaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
        ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
        ax.yaxis.set_minor_formatter(NullFormatter())
        ax.tick_params(which="minor", left=False)
        panels.year_axis(ax, seen[0] - 1, seen[-1] + 1, 4)
    key = {"Observed": Line2D([], [], color=INK, marker=".", linestyle="none")}
    panels.legend(figure, key, {"Fitted": Line2D([], [], color=BLUE)})
    return figure
