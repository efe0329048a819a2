"""The report's tables of statistics."""

from collections.abc import Sequence

from mse.page_kit.page import Cell, Page
from mse.page_kit.phrases import MISSING, in_groups
from mse.plots.metrics import Metric, headline
from mse.plots.scores import Score, scores
from mse.plots.selection import Case, Selection


def _cell(score: Score, error: bool = False, shaded: bool = True) -> Cell:
    small = score.error if error else ""
    if score.over:
        return Cell(score.text, small, "bad")
    return Cell(score.text, small, "quiet" if score.text == "failed" else "", score.merit * shaded)


def _whose(chosen: Selection, stock: str) -> str:
    return f" for {stock}" * chosen.by_stock + (
        ", pooled over the operating models" * chosen.pools(stock)
    )


def _columns(
    chosen: Selection, stock: str, metrics: Sequence[Metric]
) -> list[tuple[str, list[Score]]]:
    """Pooled statistics, less those that the stock lacks, such as another model's fleets'."""
    columns = ((each.label, scores(chosen, [Case(None, stock)], each)[0]) for each in metrics)
    return [(label, own) for label, own in columns if any(s.text != MISSING for s in own)]


def _by_procedure(
    page: Page, chosen: Selection, columns: Sequence[tuple[str, list[Score]]], caption: str
) -> None:
    rows = ([Cell(mp), *(_cell(each[n]) for _, each in columns)] for n, mp in enumerate(chosen.mps))
    page.table(["Procedure", *(name for name, _ in columns)], rows, caption)


def add_by_om(page: Page, chosen: Selection, name: str | None) -> None:
    """One statistic, by default the risk, for every procedure and operating model."""
    metric = Metric.of(chosen, name)
    key = "Darker is better." if metric.most is None else "Bold orange is above the limit."
    for stock in chosen.stocks:
        cases = [case for case in chosen.cases if case.stock == stock]
        if len(cases) > 1:
            names = (str(case.om) for case in cases)
            columns = [*zip(names, scores(chosen, cases, metric), strict=True)]
            # As many columns as a printed page holds, by the length of their names.
            most = 12 if max(len(om) for om, _ in columns) <= 7 else 6
            whose = f" for {stock}" * chosen.by_stock
            for group in in_groups(columns, most):
                caption = f"{metric.label}{whose}, in each operating model. {key}"
                _by_procedure(page, chosen, group, caption)


def add_scores(page: Page, chosen: Selection) -> None:
    """The main statistics, then each fleet's catch."""
    held = chosen.labels("metric")
    fleets = [name for f in chosen.labels("fleet") if (name := f"mean_catch_{f}") in held]
    for title, metrics in (
        ("The main statistics", headline(chosen)),
        ("Catch by fleet", [Metric.of(chosen, name) for name in fleets]),
    ):
        for stock in chosen.stocks:
            columns = _columns(chosen, stock, metrics)
            caption = f"{title}{_whose(chosen, stock)}. Darker is better within a column."
            for group in in_groups(columns, 7) if len(columns) > 1 else ():
                _by_procedure(page, chosen, group, caption)


def add_all_statistics(page: Page, chosen: Selection) -> None:
    page.section("All statistics")
    replicates = int(chosen.results.attrs["replicates"])
    page.text(
        "± is one Monte Carlo standard error, in percentage points beside a percentage. It says "
        "how far another seed would move a value, not how well the stock is known. Procedures "
        "meet the same random numbers, so the difference between two is usually more precise "
        "than their errors suggest. An event that no replicate met shows as 0.0% ±0.0, but its "
        # The exact binomial bound; about 3/n.
        f"chance may be up to {100 * (1 - 0.05 ** (1 / replicates)):.2g}% (95% confidence)."
    )
    metrics = [Metric.of(chosen, name) for name in chosen.labels("metric")]
    for stock in chosen.stocks:
        table = _columns(chosen, stock, metrics)
        for group in in_groups(range(len(chosen.mps)), 5):
            page.table(
                ["Statistic", *(chosen.mps[n] for n in group)],
                (
                    [label, *(_cell(row[n], error=True, shaded=False) for n in group)]
                    for label, row in table
                ),
                f"Every statistic{_whose(chosen, stock)}.",
            )
