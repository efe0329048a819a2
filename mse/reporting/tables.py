"""The report's tables of statistics."""

from collections.abc import Iterator, Sequence

import numpy as np

from mse.page_kit.page import Cell, Page, Row
from mse.page_kit.phrases import MISSING, amount, in_groups
from mse.plots.metrics import Metric, any_uses_msy, headline
from mse.plots.scores import Score, scores
from mse.plots.selection import Case
from mse.reporting.shown import AS_RUN, Shown

GROUPS = ("Reference set", "Robustness trials")
_AS_ICES_REPORTS = ("median_catch", "median_bsp", "median_fbar", "iav")


def cell(score: Score, show: str = "shade", **attributes: object) -> Cell:
    """``show`` is "shade" for the value's merit, "error" for its standard error, or "plain"."""
    tone = "bad" if score.over else "quiet" if score.text == "failed" else ""
    return Cell(
        score.text,
        score.error * (show == "error"),
        tone,  # type: ignore[arg-type]
        score.merit * (show == "shade"),
        {"data-show": show, "data-tip": score.error and f"{score.text} {score.error}"} | attributes,
    )


def pooled_column(shown: Shown, stock: str, metric: Metric, show: str = "shade") -> list[Cell]:
    """A cell for each procedure, which follows the reader's choices."""
    marks = {"data-metric": shown.recompute(metric)}
    return [cell(score, show, **marks) for score in scores(shown, [Case(None, stock)], metric)[0]]


def held(shown: Shown, cases: Sequence[Case], metrics: Sequence[Metric]) -> list[Metric]:
    """Those that any of the cases has, which another model's fleets' are not."""
    return [
        metric
        for metric in metrics
        if any(s.text not in (MISSING, "failed") for c in scores(shown, cases, metric) for s in c)
    ]


def whose(shown: Shown, stock: str) -> str:
    return f" for {stock}" * shown.by_stock + ", over the reference set" * shown.pools(stock)


def _procedure_groups(shown: Shown, most: int) -> list[Sequence[int]]:
    """As many columns as a printed page holds, by the length of their names."""
    return in_groups(range(len(shown.mps)), 2 * most if max(map(len, shown.mps)) <= 7 else most)


def _procedure_header(shown: Shown, group: Sequence[int]) -> Iterator[Cell]:
    return (Cell(shown.mps[n], attributes=shown.marks(mp=shown.mps[n])) for n in group)


def add_by_om(page: Page, shown: Shown, metric: Metric) -> None:
    """One statistic for every operating model and procedure, with the trials set apart."""
    key = "Darker is better." if metric.most is None else "Bold orange is above the limit."
    for stock in shown.stocks:
        cases = shown.cases_of(stock)
        oms, table = [str(om) for om, _ in cases], scores(shown, cases, metric)
        for group in _procedure_groups(shown, 6) if len(cases) > 1 else ():
            mps, rows = [shown.mps[n] for n in group], []
            for om, own in zip(oms, table, strict=True):
                weight = shown.weights[om]
                cells = [Cell(om), Cell(share(weight), attributes={"data-weight": ""})]
                for n, mp in zip(group, mps, strict=True):
                    marks = {"data-metric": shown.recompute(metric), **shown.marks(mp=mp)}
                    cells.append(cell(own[n], "shade", **marks, **shown.noted([om], mp)))
                rows.append(Row(cells, shown.marks(om=om), GROUPS[not weight]))
            page.table(
                ["Operating model", "Weight", *_procedure_header(shown, group)],
                rows,
                f"{shown.label(metric)}{f' for {stock}' * shown.by_stock}. {key}",
                groups=GROUPS,
                notes=[shown.scope([metric]), *shown.beneath(oms, any_uses_msy([metric]))],
                attributes={"data-by-om": "", **shown.marks(mp=mps, stock=stock)},
            )


def share(weight: float) -> str:
    return f"{100 * weight:.1f}%" if weight else MISSING


def add_scores(page: Page, shown: Shown) -> None:
    """The main statistics, then those of fleets, discards and assessments if the study has them."""

    def named(*names: str) -> list[Metric]:
        return [Metric.of(shown, name) for name in names if name in shown.labels("metric")]

    fleets = [f"mean_catch_{fleet}" for fleet in shown.labels("fleet")]
    for title, metrics in (
        ("The main statistics", headline(shown)),
        ("Medians over years and replicates, as ICES reports them", named(*_AS_ICES_REPORTS)),
        ("Catch by fleet", named(*fleets, "mean_catch") if len(fleets) > 1 else []),
        ("Landings and discards", named("mean_landings", "mean_discards")),
    ):
        for stock in shown.stocks:
            own = held(shown, shown.cases_of(stock), metrics)
            for group in in_groups(own, 8) if len(own) > 1 else ():
                columns = [pooled_column(shown, stock, metric) for metric in group]
                page.table(
                    ["Procedure", *map(shown.label, group)],
                    (
                        Row([mp, *cells], shown.marks(mp=mp))
                        for mp, *cells in zip(shown.mps, *columns, strict=True)
                    ),
                    f"{title}{whose(shown, stock)}. Darker is better within a column.",
                    notes=shown.beneath_pooled(stock, group),
                    attributes=shown.marks(stock=stock),
                )


def add_assessments(page: Page, shown: Shown) -> None:
    """How the assessments in the loop erred, in the terms that a shortcut assessment takes."""
    names = ("estimate_bias", "estimate_sd", "estimate_autocorrelation")
    if not all(map(shown.has, names)):
        return
    page.heading("Assessment error")
    figures = np.stack([shown.values(name, om=shown.oms, mp=shown.mps) for name in names], -1)
    page.table(
        ["Operating model", "Procedure", "Geometric mean", "S.d. of the log", "Autocorrelation"],
        (
            Row([om, mp, *(amount(x, 1) for x in own)], shown.marks(om=om, mp=mp))
            for om, row in zip(shown.oms, figures, strict=True)
            for mp, own in zip(shown.mps, row, strict=True)
            if np.isfinite(own).any()
        ),
        "Estimated over true biomass, in all years. Trajectories shows it year by year.",
        text_columns=2,
        notes=shown.beneath(shown.oms),
    )


def add_all_statistics(page: Page, shown: Shown) -> None:
    page.section("All statistics", AS_RUN)
    replicates = int(shown.attrs["replicates"])
    page.text(
        "± is one Monte Carlo standard error, in percentage points beside a percentage. It says "
        "how far another seed would move a value, not how well the stock is known. Procedures "
        "meet the same random numbers, so the difference between two is usually more precise "
        "than their errors suggest. An event that no replicate met shows as 0.0% ±0.0, but its "
        # The exact binomial bound; about 3/n.
        f"chance may be up to {100 * (1 - 0.05 ** (1 / replicates)):.2g}% (95% confidence)."
    )
    every = [Metric.of(shown, name) for name in shown.labels("metric")]
    for window in dict.fromkeys(metric.window for metric in every):
        title = f"The window {window}" if window else "The whole projection"
        with page.fold(title, shown.span_in_words(window)):
            for stock in shown.judged:
                _every_statistic(page, shown, stock, [m for m in every if m.window == window])


def _every_statistic(page: Page, shown: Shown, stock: str, metrics: list[Metric]) -> None:
    case = Case(None, stock)
    table = [(metric.label, scores(shown, [case], metric)[0]) for metric in metrics]
    for group in in_groups(range(len(shown.mps)), 5):
        marks = {n: shown.marks(mp=shown.mps[n]) for n in group}
        page.table(
            ["Statistic", *_procedure_header(shown, group)],
            (
                [label, *(cell(row[n], "error", **marks[n], **{"data-tip": None}) for n in group)]
                for label, row in table
                if any(score.text != MISSING for score in row)
            ),
            f"Every statistic{whose(shown, stock)}.",
            notes=shown.beneath(shown.behind(case), any_uses_msy(metrics)),
            attributes=shown.marks(mp=(shown.mps[n] for n in group)),
        )
