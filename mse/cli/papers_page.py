"""The page of ``mse papers``: each paper's tables and figures, under its own numbers."""

from collections.abc import Mapping, Sequence
from typing import cast

import xarray as xr

import mse
import operating_models
from mse.cli.study import Study
from mse.page_kit.page import Page, browser_fonts
from mse.page_kit.panels import Figure
from mse.page_kit.phrases import listed
from mse.page_kit.style import RED, looks
from mse.support.progress import progress_bar
from operating_models.builtin.papers import published, results_2011, results_2021, shipped
from operating_models.diagnostics.report import history, observations, selectivity
from operating_models.fitting.fit import Fit

# The models that parts a, b and c of each 2021 figure compare.
_PARTS = {
    "a": ("BC", "Alt1", "Alt2"),
    "b": ("BC", "Alt3", "Alt4"),
    "c": ("BC", "Sen1", "Sen2", "Sen3"),
}
_INDICES = ("autumn", "spring", "dd_cpue", "dr_cpue")
_BUBBLES = "White: more fish were seen than predicted. Blue: fewer."


def remade(years: Sequence[str], replicates: int | None) -> Page:
    page = Page("The horse mackerel papers, remade", numbered=False)
    page.text(
        "Tables and figures carry the papers' own numbers. The figures are ours alone, since the "
        "papers do not print the values behind theirs. The manual's page on the horse mackerel "
        "models says how we read each paper, and where we depart from it."
    )
    with browser_fonts():
        for year in years:
            {"2021": _2021, "2016": _2016, "2011": _2011}[year](page, replicates)
    return page


def _fits(page: Page, names: Sequence[str]) -> dict[str, Fit]:
    fits = {}
    with progress_bar("Fits") as progress:
        for done, name in enumerate(names):
            progress(done, len(names))
            fits[name] = cast(Fit, operating_models.fit(name))
    if failed := [name for name, fit in fits.items() if not fit.converged]:
        page.notice(f"The fit of {listed(failed)} did not converge.", tone="bad")
    return fits


def _projected(study: str, replicates: int | None) -> xr.Dataset:
    chosen = Study(study, None, None, replicates=replicates)
    return mse.run(chosen.oms, chosen.procedures, **chosen.settings)


def _index_fits(fits: Mapping[str, Fit], styles: history.Looks) -> Figure:
    names = _INDICES + ("wc_summer",) * ("Alt2" in fits)
    figure = observations.index_fits(fits, styles, names)
    unused = shipped("horse-mackerel-2021/indices.csv").query("used == 'no'")
    for year, name, value in unused[["year", "index", "value"]].to_numpy():
        ax = figure.axes[names.index(name)]
        ax.plot(year, value, "o", color=RED, markerfacecolor="none", markersize=3.5)
        ax.set_xlim(right=year + 1)
    return figure


def _2021(page: Page, replicates: int | None) -> None:
    page.section("Johnston and Butterworth (2021)")
    fits = _fits(page, results_2021.MODELS)
    oms, base = {name: fit.om for name, fit in fits.items()}, fits["BC"]
    styles = dict(zip(fits, looks(len(fits)), strict=True))
    theirs = published("horse-mackerel-2021")
    ours = {name: results_2021.figures(om) for name, om in oms.items()}
    page.figure(
        results_2021.pelagic_catch_and_recruits(base.om),
        "Figure 1. Pelagic catch against BC's recruitment. Recruits after 2017 have no residual.",
    )
    page.table(*results_2021.table_1(base.om), "Table 1. The trawlers' bycatch, and BC's biomass.")
    for label, models, about in (
        ("2a", ("BC-2020", *results_2021.TABLE_2A), results_2021.ABOUT_2A),
        ("2b", results_2021.TABLE_2B, results_2021.ABOUT_2B),
    ):
        page.table(*results_2021.table_2(models, theirs, ours), f"Table {label}. {about}")
    parts = {part: {name: fits[name] for name in names} for part, names in _PARTS.items()}
    for part, some in parts.items():
        page.figure(
            _index_fits(some, styles),
            f"Figure 1{part}. Fits to the surveys and CPUE. A dotted line is not fitted, nor is "
            "the open circle, the survey of 2021. Crosses are Alt1's observations. Only Alt2 is "
            "fitted to the West Coast survey."
            if part == "a"
            else f"Figure 1{part}. As Figure 1a, for {listed([*some])}.",
        )
    page.figure(
        observations.index_residuals(base, _INDICES), "Figure 2. BC's standardised residuals."
    )
    for part, some in parts.items():
        own = {name: oms[name] for name in some}
        page.figure(
            history.trajectories(own, styles, base.om.stocks[0]),
            f"Figure 3{part}. Spawning biomass, with recruits and harvest.",
        )
        page.figure(
            history.exploitable(own, styles, ("demersal", "midwater")),
            f"Figure 3{part}, continued. Exploitable biomass relative to K.",
        )
    for part, some in parts.items():
        page.figure(
            history.recruitment_residuals(some, styles), f"Figure 4{part}. Recruitment residuals."
        )
    for by_length, caption in ((True, ". BC's selectivity at length."), (False, ", at age.")):
        shown = selectivity.selectivity_panels(base, by_length)
        page.figure(selectivity.selectivities(base, shown, by_length), f"Figure 5{caption}")
    page.figure(
        observations.length_bubbles(base, observations.length_groups(base)),
        f"Figures 6a to 6c. BC's standardised residuals at length. {_BUBBLES}",
    )
    results = _projected("horse-mackerel-2021", replicates)
    for part, names in _PARTS.items():
        page.figure(
            mse.plots.percentile_panels(results, om=[*names], since=2000, compare="om"),
            f"Figure 7{part}. Projections under midwater catches of 20,000 t and 30,000 t.",
        )


def _2016(page: Page, replicates: int | None) -> None:
    page.section("The 2016 projections")
    page.text("The 2016 data set is not published, so these models use the 2021 data up to 2015.")
    results = _projected("horse-mackerel-2016", replicates)
    for number, om in enumerate(results["om"].values.tolist(), 1):
        page.figure(
            mse.plots.biomass(results, om=om, since=2000),
            f"Figure {number}. Spawning biomass in {om}.",
        )
        page.figure(
            mse.plots.catch(results, om=om, fleet="midwater", since=2000),
            f"Figure {number}, continued. The midwater catch.",
        )


def _2011(page: Page, replicates: int | None) -> None:
    page.section("Furman and Butterworth (2011)")
    fits = _fits(page, results_2011.MODELS)
    oms = {name: fit.om for name, fit in fits.items()}
    styles, first = dict(zip(fits, looks(len(fits)), strict=True)), fits[results_2011.MODELS[0]]
    rows = results_2011.ESTIMATES | results_2011.REGRESSIONS
    page.table(
        *results_2011.table_5(rows, *results_2011.both(oms)),
        "Table 5. The paper's 2 cm length data are not published. We fit 5 cm classes, so −lnL "
        "cannot be compared.",
    )
    curves = {
        name: {"demersal": om.selectivity[0, om.fleets.index("demersal"), 0]}
        for name, om in oms.items()
    }
    shown = [selectivity.Panel(name, own) for name, own in curves.items()]
    page.figure(selectivity.selectivities(first, shown, False), "Figure 1. Demersal selectivity.")
    page.figure(
        observations.index_fits(fits, styles, ("autumn", "spring")),
        "Figure 2. Exploitable biomass, times each survey's catchability, and the surveys.",
    )
    for name, fit in fits.items():
        groups = observations.length_groups(fit)
        page.figure(
            observations.length_bubbles(fit, groups),
            f"Figure 3, {name}. Standardised residuals at length. {_BUBBLES}",
        )
        page.figure(
            observations.mean_lengths(fit, groups), f"Figure 4, {name}. Mean proportions at length."
        )
    page.figure(
        results_2011.surveys_and_recruits(oms),
        "Figures 5 to 8. The November surveys and the next year's recruits.",
    )
