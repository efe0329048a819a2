"""The report's opening: which procedures meet the risk limit, what they yield, and the caveats."""

from typing import Any

import numpy as np
import pandas as pd

from mse.page_kit.page import Cell, Page
from mse.page_kit.phrases import MISSING, amount, counted, listed
from mse.plots.metrics import Metric
from mse.plots.selection import Case, Selection
from mse.reporting import tables
from mse.results.tables import om_notes, risk_statement, whole_studys_verdicts

_COLUMNS = ("mean_catch", "aav", "final_depletion", "lowest_depletion")
_ROWS_ON_FIRST_PAGE = 12  # more would push the caveats out of sight
_ENOUGH_EVENTS = 10  # replicates expected below the limit, for a standard error to mean much


def add(page: Page, chosen: Selection) -> None:
    chosen.choose("metric", [chosen.results.attrs["risk_metric"], *_COLUMNS])
    table = whole_studys_verdicts(chosen.results)
    by_stock = {stock: table.xs(stock, level="stock") for stock in chosen.stocks}
    page.section("Which procedures meet the risk limit")
    _headline(page, chosen, by_stock)
    pooling = any(map(chosen.pools, chosen.stocks))
    page.text(
        f"The test is {risk_statement(chosen.results)}."
        + " Risks and yields are pooled over the weighted operating models." * pooling
    )
    long = len(table) > _ROWS_ON_FIRST_PAGE
    if long:
        _cautions(page, chosen)
    for stock, rows in by_stock.items():
        _table(page, chosen, stock, rows)
    if not long:
        _cautions(page, chosen)
    tables.add_by_om(page, chosen, None)


def riskiest(chosen: Selection, most: int) -> list[Case]:
    """So many cases with the highest risk, on average over the procedures, in their own order."""
    metric = chosen.results.attrs["risk_metric"]
    risks = [np.nansum(chosen.statistic(case, metric)) for case in chosen.cases]
    return [chosen.cases[n] for n in sorted(np.argsort(np.negative(risks), stable=True)[:most])]


def _is_close(row: Any, most: float) -> bool:
    return bool(abs(row.risk - most) < 2 * row.risk_se)


def _headline(page: Page, chosen: Selection, by_stock: dict[str, pd.DataFrame]) -> None:
    met = [mp for mp in chosen.mps if all(rows["meets"][mp] for rows in by_stock.values())]
    whose = f" for {'both ' * (len(by_stock) == 2)}{listed(chosen.stocks)}" * chosen.by_stock
    count = len(chosen.mps)
    if not met:
        title = f"No procedure meets the risk limit{whose}."
    elif count == 1:
        title = f"{met[0]} meets the risk limit{whose}."
    else:
        share = f"{len(met)} of {count} procedures meet{'s' * (len(met) == 1)}"
        title = f"{share} the risk limit{whose}: {listed(met)}."
    lines = _yields(chosen, by_stock, met) if met else []
    for stock, rows in by_stock.items():
        lines += [f"{stock}: " * chosen.by_stock + line for line in _findings(chosen, rows, met)]
    risks = pd.concat([rows["risk"] for rows in by_stock.values()], axis=1)
    if unjudged := risks.index[risks.isna().any(axis=1)].tolist():
        lines.append(f"There is no verdict on {listed(unjudged)}.")
    if om_notes(chosen.results):
        lines.append("The operating models carry caveats, listed below.")
    page.notice(title, lines, "good" if met else "bad")


def _best(chosen: Selection, by_stock: dict[str, pd.DataFrame], mps: list[str]) -> str:
    """Which of these procedures yields most, and how much."""
    catches = {f" of {stock}": rows["mean_catch"][mps] for stock, rows in by_stock.items()}
    # Catches pooled over different models do not add up.
    if len(chosen.cases) == len(chosen.oms) * len(chosen.stocks):
        catches = {" from the stocks together" * (len(catches) > 1): sum(catches.values())}
    units, most = chosen.units("stock_catch"), "most, " * (len(mps) > 1)
    return "; ".join(
        f"{catch.idxmax()} yields {most}{amount(catch.max())} {units} a year{whose}"
        for whose, catch in catches.items()
    )


def _yields(chosen: Selection, by_stock: dict[str, pd.DataFrame], met: list[str]) -> list[str]:
    """The best of those that meet the limit, and of those that meet it in every model."""
    best = _best(chosen, by_stock, met)
    lines = [f"{'Of these, ' * (len(met) > 1)}{best}."]
    if len(chosen.cases) > len(chosen.stocks):
        robust = [
            mp for mp in met if all(r["oms_met"][mp] == r["oms"][mp] for r in by_stock.values())
        ]
        if robust == met:
            lines.append("The limit is met in every operating model taken alone, too.")
        elif robust:
            subject = f"{listed(robust)} meet{'s' * (len(robust) == 1)}"
            other = _best(chosen, by_stock, robust)
            yields = f"; {other}" * (other != best)
            lines.append(f"Only {subject} it in every operating model taken alone{yields}.")
        else:
            lines.append("None meets it in every operating model taken alone.")
    return lines


def _findings(chosen: Selection, rows: pd.DataFrame, met: list[str]) -> list[str]:
    risk, lines = Metric.of(chosen), []
    if (own := rows.index[rows["meets"]].tolist()) != met:
        lines.append(f"The limit is met under {listed(own)}.")
    elif not met and rows["risk"].notna().any():
        mp = rows["risk"].idxmin()
        lines.append(f"The lowest risk is {risk.text(rows['risk'][mp])}, under {mp}.")
    most = chosen.results.attrs["max_risk"]
    if close := [str(row.Index) for row in rows.itertuples() if _is_close(row, most)]:
        lines.append(
            f"The risk under {listed(close)} is within two standard errors of the limit, so more "
            "replicates could change the verdict."
        )
    return lines


def _outcome(row: Any, most: float) -> Cell:
    if np.isnan(row.risk):
        return Cell("failed" if row.failed else "no verdict", tone="quiet")
    text, close = "✓ yes" if row.meets else "✗ no", "close" * _is_close(row, most)
    return Cell(text, close, "good" if row.meets else "bad")


def _table(page: Page, chosen: Selection, stock: str, rows: pd.DataFrame) -> None:
    risk, metrics = Metric.of(chosen), [Metric.of(chosen, name) for name in _COLUMNS]
    several = sum(case.stock == stock for case in chosen.cases) > 1
    body, most = [], chosen.results.attrs["max_risk"]
    ranked = rows.sort_values(["meets", "mean_catch"], ascending=False, kind="stable")
    for row in ranked.itertuples():
        cells: list[str | Cell] = [row.Index, _outcome(row, most)]
        cells.append(Cell(risk.text(row.risk), risk.error_text(row.risk_se)))
        cells += [each.text(getattr(row, each.name), rows[each.name].values) for each in metrics]
        if several:
            worst = Cell(risk.text(row.worst_risk), tone="bad" if row.worst_risk > most else "")
            where = row.worst_om if row.worst_risk > 0 else MISSING
            cells += [f"{row.oms_met} of {row.oms}", worst, where]
        body.append(cells)
    header = ["Procedure", "Meets the limit", "Risk", metrics[0].label]
    header += ["Annual change in catch", "Final Bsp/Ksp", "Lowest Bsp/Ksp"]
    header += ["Models where met", "Highest risk", "In model"] * several
    caption = (
        f"The verdict{f' for {stock}' * chosen.by_stock}: procedures that meet the limit first, "
        "in order of catch. Bsp/Ksp is the median; ± is one Monte Carlo standard error."
    )
    page.table(header, body, caption, text_columns=2)


def _cautions(page: Page, chosen: Selection) -> None:
    attrs = chosen.results.attrs
    if not chosen.pooled:
        page.notice(
            f"This report shows {len(chosen.oms)} of the study's {len(chosen.study_oms)} "
            "operating models.",
            ["The verdict and all pooled values still rest on every one of them."],
        )
    if failed := sum(len(chosen.failed(om)) for om in chosen.oms):
        page.notice(
            f"{failed} of {counted(len(chosen.oms) * len(chosen.mps), 'cell')} failed.",
            [f"They are under {listed(chosen.failed(None))}. Provenance gives each cause."],
            "bad",
        )
    if 0 < attrs["replicates"] * attrs["max_risk"] < _ENOUGH_EVENTS:
        page.notice(
            f"Too few replicates to judge a risk of {100 * attrs['max_risk']:g}%.",
            [
                f"This run has {attrs['replicates']:,}; "
                f"use {_ENOUGH_EVENTS / attrs['max_risk']:,.0f} or more."
            ],
        )
    if notes := om_notes(chosen.results):
        whose = (
            "All models" if 1 < len(oms) == len(chosen.oms) else ", ".join(oms)
            for oms in notes.values()
        )
        lines = (
            f"{oms}: " * (not note.startswith(f"{oms} ")) + note
            for oms, note in zip(whose, notes, strict=True)
        )
        page.notice("Caveats on the operating models", lines)
