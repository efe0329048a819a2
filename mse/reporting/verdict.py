"""Which procedures meet the risk limit and what they yield, in words and as a table.

templates/explore.js gives the same verdict for the reader's own choices.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from mse.om.arrays import Array
from mse.page_kit.page import Cell, Page, Row
from mse.page_kit.phrases import amount, listed
from mse.plots.metrics import Metric
from mse.plots.selection import Case
from mse.reporting import tables
from mse.reporting.shown import Shown

Flags = Any  # a boolean array


class _Verdict(NamedTuple):
    """For one stock; each has a value for every procedure."""

    risk: Array
    catch: Array
    meets: Flags
    close: Flags

    @classmethod
    def on(cls, shown: Shown, stock: str) -> "_Verdict":
        case, most = Case(None, stock), shown.attrs["max_risk"]
        risk, error = (shown.statistic(case, shown.risk.name, error) for error in (False, True))
        catch = shown.statistic(case, shown.catch.name)
        return cls(risk, catch, risk <= most, abs(risk - most) < 2 * error)


def _named(shown: Shown, which: Flags) -> list[str]:
    return [mp for mp, chosen in zip(shown.mps, which, strict=True) if chosen]


def _meets_in(shown: Shown, oms: list[str], stocks: list[str]) -> Flags:
    """(case, procedure): whether the limit is met in each of these models, taken alone."""
    cases = [case for case in shown.cases if case.om in oms and case.stock in stocks]
    risks = np.reshape([shown.statistic(c, shown.risk.name) for c in cases], (-1, len(shown.mps)))
    return risks <= shown.attrs["max_risk"]


def add_headline(page: Page, shown: Shown) -> None:
    verdicts = {stock: _Verdict.on(shown, stock) for stock in shown.judged}
    meets = np.all([each.meets for each in verdicts.values()], axis=0)
    met, count = _named(shown, meets), len(shown.mps)
    whose = f" for {'both ' * (len(verdicts) == 2)}{listed([*verdicts])}" * shown.by_stock
    unjudged = np.isnan([each.risk for each in verdicts.values()]).any(axis=0)
    if unjudged.all():
        title = "There is no verdict."
    elif not met:
        title = f"No procedure meets the risk limit{whose}."
    elif count == 1:
        title = f"{met[0]} meets the risk limit{whose}."
    else:
        share = f"{len(met)} of {count} procedures meet{'s' * (len(met) == 1)}"
        title = f"{share} the risk limit{whose}: {listed(met)}."
    lines = _yields(shown, verdicts, meets) if met else []
    for stock, own in verdicts.items():
        lines += [f"{stock}: " * shown.by_stock + line for line in _findings(shown, own, met)]
    lines += _other_windows(shown, meets)
    if unjudged.any():
        lines.append(f"There is no verdict on {listed(_named(shown, unjudged))}.")
    if noted := [mp for mp in shown.mps if shown.notes(shown.reference, [mp])]:
        lines.append(f"Read the notes before relying on the verdict on {listed(noted)}.")
    page.notice(title, lines, "good" if met else "bad", {"id": "verdict"})


def _other_windows(shown: Shown, meets: Flags) -> Iterator[str]:
    """How the verdict would differ over each of the study's other windows."""
    for window in shown.windows:
        name = shown.risk.over(window)
        if window == shown.risk.window or name not in shown.labels("metric"):
            continue
        risks = np.array([shown.statistic(Case(None, stock), name) for stock in shown.judged])
        most, changes = shown.attrs["max_risk"], []
        if gained := _named(shown, (risks <= most).all(axis=0) & ~meets):
            changes.append(f"{listed(gained)} would meet the limit")
        if lost := _named(shown, (risks > most).any(axis=0) & meets):
            changes.append(f"{listed(lost)} would not meet the limit")
        if changes:
            yield f"Judged over {shown.span_in_words(window)} instead, {', and '.join(changes)}."


def catches_add_up(shown: Shown) -> bool:
    """Those pooled over different models do not."""
    return len(shown.cases) == len(shown.oms) * len(shown.stocks)


def _best(shown: Shown, verdicts: dict[str, _Verdict], among: Flags) -> str:
    """Which of these procedures yields most, and how much."""
    catches = {f" of {stock}": each.catch for stock, each in verdicts.items()}
    if catches_add_up(shown):
        catches = {" from the stocks together" * (len(catches) > 1): np.sum([*catches.values()], 0)}
    units, most = shown.units("stock_catch"), "most, " * int(among.sum() > 1)
    fleet = f" to the {shown.fleet} fleet" * (shown.catch.name != "mean_catch")
    best = {whose: np.where(among & (c >= 0), c, -1).argmax() for whose, c in catches.items()}
    return "; ".join(
        f"{shown.mps[n]} yields {most}{amount(catches[whose][n])} {units} a year{whose}{fleet}"
        for whose, n in best.items()
    )


def _yields(shown: Shown, verdicts: dict[str, _Verdict], meets: Flags) -> list[str]:
    """The best of those that meet the limit, and how they fare in each model and in the trials."""
    best = _best(shown, verdicts, meets)
    lines = [f"{'Of these, ' * int(meets.sum() > 1)}{best}."]
    trials = [om for om in shown.oms if om not in shown.reference]
    for oms, where in (
        (shown.reference * (len(shown.reference) > 1), "every weighted model taken alone"),
        (trials, "every robustness trial" if len(trials) > 1 else "the robustness trial"),
    ):
        robust = meets & _meets_in(shown, oms, shown.stocks).all(axis=0)
        if not oms:
            continue
        if (robust == meets).all():
            lines.append(f"The limit is met in {where}, too.")
        elif names := _named(shown, robust):
            other = _best(shown, verdicts, robust)
            subject = f"Only {listed(names)} meet{'s' * (len(names) == 1)}"
            lines.append(f"{subject} it in {where}{f'; {other}' * (other != best)}.")
        else:
            lines.append(f"None meets it in {where}.")
    return lines


def _findings(shown: Shown, verdict: _Verdict, met: list[str]) -> list[str]:
    lines = []
    if (own := _named(shown, verdict.meets)) != met:
        lines.append(f"The limit is met under {listed(own)}.")
    elif not met and not np.isnan(verdict.risk).all():
        n = np.nanargmin(verdict.risk)
        lines.append(
            f"The lowest risk is {shown.risk.text(verdict.risk[n])}, under {shown.mps[n]}."
        )
    if close := _named(shown, verdict.close):
        lines.append(
            f"The risk under {listed(close)} is within two standard errors of the limit, so more "
            "replicates could change the verdict."
        )
    return lines


def _columns(shown: Shown, stock: str) -> dict[str, Metric]:
    """Plain headings for the statistics that a manager asks for, of those that the study has."""
    units = shown.units("stock_catch")
    fleet = f", {shown.fleet}" * (shown.catch.name != "mean_catch")
    names = {
        shown.catch.name: f"Mean catch{fleet} ({units})",
        "mean_landings": f"Mean landings ({units})",
        "mean_discards": f"Mean discards ({units})",
        shown.headline("aav"): "Yearly change in catch",
        shown.headline("largest_cut"): "Largest one-year cut",
    }
    if shown.in_tonnes and "median_bsp" in shown.labels("metric"):
        names["median_bsp"] = f"Median spawning biomass ({shown.units('ksp')})"
        names["median_fbar"] = "Median Fbar"
    else:
        names |= {"final_depletion": "Final Bsp/Ksp", "lowest_depletion": "Lowest Bsp/Ksp"}
    metrics = [Metric.of(shown, name) for name in names if name in shown.labels("metric")]
    weighted = [Case(om, stock) for om in shown.behind(Case(None, stock))]
    held = tables.held(shown, weighted or shown.cases_of(stock), metrics)
    return {names[metric.name]: metric for metric in held}


def _outcome(verdict: _Verdict, n: int, failed: bool) -> Cell:
    marks = {"data-outcome": ""}
    if np.isnan(verdict.risk[n]):
        return Cell("failed" if failed else "no verdict", tone="quiet", attributes=marks)
    meets, close = verdict.meets[n], "close" if verdict.close[n] else ""
    return Cell("✓ yes" if meets else "✗ no", close, "good" if meets else "bad", 0, marks)


def _counts(shown: Shown, stock: str, trials: bool) -> tuple[Cell, list[Cell]]:
    """The column of how many weighted models, or trials, meet the limit; hidden if it is idle."""
    oms = [om for om in shown.oms if (om not in shown.reference) == trials]
    meets = _meets_in(shown, oms, [stock])
    marks: dict[str, object] = {"data-count": "trials" if trials else "reference"}
    marks["hidden"] = None if len(meets) > (not trials) else ""
    heading = Cell("Trials where met" if trials else "Models where met", attributes=marks)
    return heading, [Cell(f"{n} of {len(meets)}", attributes=marks) for n in meets.sum(axis=0)]


def add_table(page: Page, shown: Shown, stock: str) -> None:
    verdict, metrics = _Verdict.on(shown, stock), _columns(shown, stock)
    failed, behind = shown.failed(None), shown.behind(Case(None, stock))
    header: list[str | Cell] = ["Procedure", "Meets the limit", "Risk", *metrics]
    columns = [
        [Cell(mp, attributes=shown.noted(behind, mp)) for mp in shown.mps],
        [_outcome(verdict, n, mp in failed) for n, mp in enumerate(shown.mps)],
        tables.pooled_column(shown, stock, shown.risk, "error"),
        *(tables.pooled_column(shown, stock, metric, "plain") for metric in metrics.values()),
    ]
    for trials in (False, True) if len(shown.cases_of(stock)) > 1 else ():
        heading, cells = _counts(shown, stock, trials)
        header.append(heading)
        columns.append(cells)
    order = np.lexsort((-np.nan_to_num(verdict.catch, nan=-1), ~verdict.meets))
    keys = " Bsp/Ksp is the median spawning biomass as a share of its unfished level."
    keys *= "Final Bsp/Ksp" in metrics
    keys += " † marks a procedure with a note." * bool(shown.notes(behind))
    page.table(
        header,
        (Row([each[n] for each in columns], shown.marks(mp=shown.mps[n])) for n in order),
        f"The verdict{tables.whose(shown, stock)}: procedures that meet the limit first, in order "
        f"of catch. ± is one Monte Carlo standard error.{keys}",
        text_columns=2,
        notes=[shown.scope([shown.risk])],
        attributes={"data-verdict": "", **shown.marks(stock=stock)},
    )
