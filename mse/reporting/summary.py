"""The report's first page: what was tested, what passes, what it yields, and the notes."""

from mse.page_kit.page import Line, Page
from mse.page_kit.phrases import counted, listed
from mse.reporting import verdict
from mse.reporting.shown import AS_RUN, Shown
from mse.results.notes import om_notes
from mse.results.tables import limit_statement, low_start_statements, risk_statement

_ROWS_ON_FIRST_PAGE = 12  # more would push the notes out of sight
_ENOUGH_EVENTS = 10  # replicates expected below the limit, for a standard error to mean much
_TESTS = {
    "risk1": "if, on average over {years}, there is at most a {most} chance that {low}",
    "risk2": "if there is at most a {most} chance that {low} even once in {years}",
    "risk3": "if, in each of {years}, there is at most a {most} chance that {low}",
}


def add(page: Page, shown: Shown) -> None:
    page.section("Summary")
    opening = _what_was_tested(shown), _the_test(shown), *low_start_statements(shown.results)
    page.text(" ".join(opening), AS_RUN)
    verdict.add_headline(page, shown)
    _doubts(page, shown)
    long = len(shown.mps) * len(shown.stocks) > _ROWS_ON_FIRST_PAGE
    if long:
        _caveats(page, shown)
    for stock in shown.stocks:
        verdict.add_table(page, shown, stock)
    if not long:
        _caveats(page, shown)
    described = {mp: shown.record("mp")[mp]["description"] for mp in shown.mps}
    if any(described.values()):
        page.facts({mp: text for mp, text in described.items() if text}, "The procedures")


def _what_was_tested(shown: Shown) -> str:
    years, starts = int(shown.attrs["years"]), {*map(shown.start, shown.reference or shown.oms)}
    when = f" from {min(starts)}" * (len(starts) == 1)
    futures = counted(int(shown.attrs["replicates"]), "simulated future")
    text = (
        f"{counted(len(shown.mps), 'management procedure')} "
        f"{'was' if len(shown.mps) == 1 else 'were'} tested over {counted(years, 'year')}{when}, "
        f"in {futures} of "
    )
    if len(shown.oms) == 1:
        return f"{text}the operating model {shown.oms[0]}."
    text += f"each of {len(shown.oms)} operating models, which are accounts of how the stock works."
    if trials := len(shown.oms) - len(shown.reference):
        others = "other is a robustness trial" if trials == 1 else "others are robustness trials"
        rests = f" The verdict rests on {listed(shown.reference)}." * shown.pooled
        return f"{text}{rests} The {others}, shown apart."
    return f"{text} The verdict pools them by their weights."


def _the_test(shown: Shown) -> str:
    risk, attrs = shown.risk, shown.attrs
    if risk.statistic not in _TESTS:
        return f"The test is {risk_statement(shown.results)}."
    limit = limit_statement(shown.results)
    if attrs["limit_of"] == "ksp":
        limit = f"{100 * attrs['limit']:.6g}% of its unfished level"
    test = _TESTS[risk.statistic].format(
        low=f"spawning biomass is below {limit}",
        years=shown.span_in_words(risk.window) if risk.window else "those years",
        most=f"{100 * attrs['max_risk']:.6g}%",
    )
    return f"A procedure meets the risk limit {test} (risk {risk.statistic[-1]})."


def _doubts(page: Page, shown: Shown) -> None:
    """What could change the verdict."""
    attrs = shown.attrs
    if lines := shown.note_lines(shown.oms):
        page.notice("Notes on these results", lines)
    if not shown.pooled:
        page.notice(
            f"This report shows {len(shown.oms)} of the study's {len(shown.study_oms)} "
            "operating models.",
            ["The verdict and all pooled values, as run, still rest on every one of them."],
        )
    if failed := [mp for om in shown.oms for mp in shown.failed(om)]:
        page.notice(
            f"{len(failed)} of {counted(len(shown.oms) * len(shown.mps), 'cell')} failed.",
            [f"They are under {listed([*dict.fromkeys(failed)])}. Provenance gives each cause."],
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


def _caveats(page: Page, shown: Shown) -> None:
    """Those of the weighted models; a trial's stand with its results."""
    if lines := caveats(shown, shown.reference):
        page.notice("Caveats on the operating models", lines)


def caveats(shown: Shown, oms: list[str]) -> list[Line]:
    lines = []
    for note, carriers in om_notes(shown.results).items():
        if own := [om for om in carriers if om in oms]:
            whose = "All models" if 1 < len(own) == len(shown.oms) else ", ".join(own)
            text = f"{whose}: " * (not note.startswith(f"{whose} ")) + note
            lines.append(Line(text, shown.marks(om=own)))
    return lines
