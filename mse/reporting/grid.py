"""The report on a grid of results: a summary, then the evidence, then the record of the run."""

import xarray as xr

from mse.page_kit.page import Page
from mse.page_kit.phrases import counted
from mse.reporting import exploring, provenance, summary, tables, tradeoffs, trajectories
from mse.reporting.shown import Shown
from mse.support.files import PathLike, require_writable


def write_report(results: xr.Dataset, path: PathLike) -> None:
    """Write the results as one HTML page, which needs no network and is laid out for printing.

    It is whole without scripts. With them, the reader can choose procedures and operating models,
    and change the weights, years and risk limit.
    """
    shown = Shown(results)
    require_writable(path)
    size = [
        f"{counted(len(shown.mps), 'procedure')} on {counted(len(shown.oms), 'operating model')}",
        counted(int(shown.attrs["replicates"]), "replicate"),
        f"{counted(int(shown.attrs['years']), 'year')} projected",
    ]
    page = Page(shown.attrs["title"], " · ".join(size))
    summary.add(page, shown)
    _robustness(page, shown)
    page.section("Trade-offs")
    tradeoffs.add(page, shown)
    tables.add_scores(page, shown)
    tables.add_assessments(page, shown)
    trajectories.add(page, shown)
    tables.add_all_statistics(page, shown)
    provenance.add(page, shown)
    exploring.add(page, shown)
    page.write(path)


def _robustness(page: Page, shown: Shown) -> None:
    trials = [om for om in shown.oms if om not in shown.reference]
    if len(shown.cases) == len(shown.stocks) and not trials:
        return
    page.section("Robustness")
    page.text(
        "Each operating model taken alone. Those with weight are the reference set, on which the "
        "verdict rests. A model without weight is a robustness trial: it shows what would happen "
        "if the reference set were wrong."
    )
    tables.add_by_om(page, shown, shown.risk)
    tables.add_by_om(page, shown, shown.catch)
    if lines := summary.caveats(shown, trials):
        page.notice("Caveats on the robustness trials", lines)
