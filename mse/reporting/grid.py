"""The report on a grid of results: the verdict, then trade-offs, trajectories and provenance."""

import xarray as xr

from mse import plots
from mse.page_kit.page import Page, browser_fonts
from mse.page_kit.phrases import counted, in_groups, listed
from mse.page_kit.style import MOST_DISTINCT
from mse.plots.selection import Case, Selection
from mse.reporting import provenance, tables, verdict
from mse.support.files import PathLike, require_writable

_HISTORY_SHOWN = 25  # years; all of a long history would squeeze the projection
_MOST_FANS = 128  # cells; more would swell the page beyond what anyone reads
_MOST_CASES = 24


def write_report(results: xr.Dataset, path: PathLike) -> None:
    """Write the results as one HTML page, which needs no network and is laid out for printing."""
    chosen = Selection(results)
    require_writable(path)
    attrs = results.attrs
    size = [
        f"{counted(len(chosen.mps), 'procedure')} on {counted(len(chosen.oms), 'operating model')}",
        counted(int(attrs["replicates"]), "replicate"),
        f"{counted(int(attrs['years']), 'year')} projected",
    ]
    page = Page(attrs["title"], " · ".join(size))
    with browser_fonts():
        verdict.add(page, chosen)
        _trade_offs(page, chosen)
        _trajectories(page, chosen)
    provenance.add(page, chosen)
    tables.add_all_statistics(page, chosen)
    page.write(path)


def _sample_note(chosen: Selection) -> str:
    if len(chosen.mps) <= MOST_DISTINCT:
        return ""
    return " Colour follows the order of the procedures, and only some are named."


def _trade_offs(page: Page, chosen: Selection) -> None:
    page.section("Trade-offs")
    captions = {
        None: "Catch against risk. Higher and further left is better; procedures to the right of "
        "the dashed line do not meet the limit.",
        "final_depletion": "Catch against the spawning biomass left at the end. Higher and "
        "further right is better.",
    }
    for metric, caption in captions.items():
        for stocks in in_groups(chosen.stocks, 2):
            figure = plots.trade_off(chosen.results, x=metric, stock=stocks)
            page.figure(figure, caption + _sample_note(chosen))
    tables.add_scores(page, chosen)
    tables.add_by_om(page, chosen, "mean_catch")


def _trajectories(page: Page, chosen: Selection) -> None:
    page.section("Trajectories")
    results, years = chosen.results, chosen.years()
    since = min(min(map(chosen.start, chosen.oms)), years[-1]) - _HISTORY_SHOWN
    since, note = max(since, years[0]), _sample_note(chosen)
    cases = verdict.riskiest(chosen, _MOST_CASES)
    _say_if_cut(page, chosen, cases, "This section shows")
    oms = [*dict.fromkeys(str(case.om) for case in cases)]
    for group in in_groups(oms, max(4 // len(chosen.stocks), 1)):
        page.figure(
            plots.percentile_panels(results, om=group, since=since),
            f"Spawning biomass under each procedure, in {listed(group)}.{note}",
        )
    for group in in_groups(oms, max(12 // len(chosen.stocks), 1)):
        page.figure(
            plots.kobe(results, om=group),
            "Kobe plot: fishing in the last year, and the spawning biomass that it leaves, "
            f"relative to their levels at MSY. The lower right is within both.{note}",
        )
    page.heading("Each procedure in turn")
    page.text(
        "Percentiles are taken year by year, so no one future follows them. The thin lines are "
        "single futures, which meet the same random numbers in every panel."
    )
    cases = verdict.riskiest(chosen, min(max(_MOST_FANS // len(chosen.mps), 1), _MOST_CASES))
    _say_if_cut(page, chosen, cases, "These figures show")
    _fans(page, chosen, cases, since)


def _say_if_cut(page: Page, chosen: Selection, cases: list[Case], opening: str) -> None:
    if len(cases) < len(chosen.cases):
        names = listed([chosen.title(case) for case in cases])
        page.text(f"{opening} only where the risk is highest: {names}. mse.plots draws the rest.")


def _fans(page: Page, chosen: Selection, cases: list[Case], since: int) -> None:
    """Few procedures share a figure among the models; many take a figure for each model."""
    together = 6 if len(chosen.mps) <= 4 else 1
    for stock in chosen.stocks:
        for oms in in_groups([str(case.om) for case in cases if case.stock == stock], together):
            for mps in in_groups(chosen.mps[:_MOST_FANS], 24):
                where = listed(oms) + f", {stock}" * (chosen.by_stock and [stock] != oms)
                for plot, what in ((plots.biomass, "Spawning biomass"), (plots.catch, "Catch")):
                    figure = plot(chosen.results, om=oms, mp=mps, stock=stock, since=since)
                    page.figure(figure, f"{what} in {where}.")
    if len(chosen.mps) > _MOST_FANS:
        page.text(f"Only the first {_MOST_FANS} procedures are drawn.")
