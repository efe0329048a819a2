"""The report's charts by year: in each operating model, the procedures together and then apart."""

from collections.abc import Iterator

import numpy as np

from mse.om.arrays import Array
from mse.page_kit.charts import Chart, Key, Scale
from mse.page_kit.page import Page
from mse.page_kit.panels import thinned
from mse.page_kit.phrases import amount, listed
from mse.plots.percentiles import Percentiles
from mse.plots.quantities import Quantity
from mse.plots.selection import Case
from mse.plots.status import FURTHEST, status
from mse.reporting.shown import AS_RUN, Shown
from mse.reporting.tradeoffs import procedure_keys, sample_remark

_HISTORY_SHOWN = 25  # years; all of a long history would squeeze the projection
_MOST_CASES = 24
_MOST_PANELS = 600  # more would swell the page beyond what anyone reads
_MOST_LINES = 1200  # of procedures, over all the models
_HISTORY = Key("History", "past")

Fan = tuple[Case, Quantity]


def add(page: Page, shown: Shown) -> None:
    page.section("Trajectories")
    page.text(
        "Percentiles are taken year by year, so no one future follows them. The thin lines are "
        "single futures, which meet the same random numbers in every panel."
    )
    oms = _most_telling(shown)
    if len(oms) < len(shown.oms):
        page.text(f"Only the riskiest models are drawn: {listed(oms)}. mse.plots draws the rest.")
    wanted = {om: [*_fans_of(shown, om)] for om in oms}
    # Where there is not room for all, biomass and catch come first, and then weighted models.
    ranked = sorted(
        (fan for om in oms for fan in wanted[om]),
        key=lambda fan: (fan[1] not in _leading(shown), fan[0].om not in shown.reference),
    )
    drawn = ranked[: _MOST_PANELS // len(shown.mps)]
    apart = len(shown.reference) < len(shown.oms)
    for title, weighted in (("The reference set", True), ("Robustness trials", False)):
        group = [om for om in shown.oms if om in oms and (om in shown.reference) == weighted]
        if apart and group:
            page.heading(title, AS_RUN | shown.marks(om=group))
        for om in group:
            about, shut = shown.study_oms[om]["description"], om != group[0] or not weighted
            with page.fold(om, about, shut, shown.marks(om=om)):
                _model(page, shown, om, wanted[om], drawn)


def _most_telling(shown: Shown) -> list[str]:
    """As many models as there is room for: the weighted ones first, and the riskiest first."""
    risks = dict.fromkeys((str(case.om) for case in shown.cases), 0.0)
    for case in shown.cases:
        risks[str(case.om)] += np.nansum(shown.statistic(case, shown.risk.name))
    most = min(_MOST_CASES, _MOST_LINES // len(shown.mps)) // len(shown.stocks)
    return sorted(risks, key=lambda om: (om not in shown.reference, -risks[om]))[: max(most, 1)]


def _leading(shown: Shown) -> tuple[Quantity, Quantity]:
    """Biomass as the study's readers know it, and the catch that the procedures decide."""
    biomass = Quantity.of(shown, "bsp" if shown.in_tonnes and shown.has("bsp") else "bsp_ksp")
    if shown.fleet in shown.labels("fleet"):
        return biomass, Quantity.of(shown, "catch", shown.fleet)
    return biomass, Quantity.of(shown, "stock_catch")


def _fans_of(shown: Shown, om: str) -> Iterator[Fan]:
    """Every series that this model has, beyond those that only repeat another."""
    quantities = [*_leading(shown), Quantity.of(shown, "stock_catch")]
    cases = [case for case in shown.cases if case.om == om]
    for fleet in shown.labels("fleet") if shown.has("discards") else ():
        if (shown.series("discards", cases[0], shown.mps, shown.years(), fleet=fleet) > 0).any():
            quantities += [Quantity.of(shown, name, fleet) for name in ("landings", "discards")]
    others = ("recruits", "fbar", "bsp_dynamic_b0", "estimate_ratio")
    quantities += [Quantity.of(shown, name) for name in others if shown.has(name)]
    for area in shown.labels("area") if shown.has("area_bsp") else ():
        quantities.append(Quantity.of(shown, "area_bsp", area=area))
    for quantity in {each.title: each for each in quantities}.values():
        for case in cases if quantity.by_stock else cases[:1]:
            if quantity.procedures(shown, [case]):
                yield case, quantity


def _model(page: Page, shown: Shown, om: str, wanted: list[Fan], drawn: list[Fan]) -> None:
    start = shown.start(om)
    years = [
        year
        for year in shown.years()
        if max(start - _HISTORY_SHOWN, shown.study_oms[om]["history"]["first_year"])
        <= year
        <= start + shown.attrs["years"]
    ]
    if not years:
        page.text("The results hold none of this model's years.")
        return
    for case in shown.cases:
        if case.om == om:
            _together(page, shown, case, years)
    for case, quantity in wanted:
        if (case, quantity) in drawn:
            _fans(page, shown, case, quantity, years)
    if left := [*dict.fromkeys(fan[1].title for fan in wanted if fan not in drawn)]:
        page.text(f"There is no room for these fans, which mse.plots draws: {'; '.join(left)}.")


def _up_to(*values: Array | float, suffix: str = "") -> Scale:
    highest = max(np.max(each, initial=0, where=np.isfinite(each)) for each in values)
    return Scale.over(0, 1.05 * highest, 5, suffix)


def _together(page: Page, shown: Shown, case: Case, years: list[int]) -> None:
    """A line for each procedure: the middle and the low end of biomass, the risk, and Kobe."""
    biomass, keys = _leading(shown)[0], procedure_keys(shown, "line")
    percentiles, levels = Percentiles(shown.labels("percentile")), biomass.levels(shown, case)
    values = shown.series(biomass.name, case, shown.mps, years)
    places = [*dict.fromkeys((percentiles.central, 0))]
    x, y = Scale.years(years[0], years[-1], 6), _up_to(values[..., places], *levels.values())
    when, now = np.array(years), shown.start(case.om)
    what = "Bsp/Ksp" if biomass.relative else biomass.title
    charts = [Chart(f"{what}, {percentiles.name(place).lower()}", x, y) for place in places]
    for chart, place in zip(charts, places, strict=True):
        past = np.fmax.reduce(values[:, when <= now, place])  # a failed cell has none
        chart.line(_HISTORY, when[when <= now], past)
        for key, own in zip(keys.values(), values, strict=True):
            chart.line(key, when[when >= now], own[when >= now, place])
        chart.rule(Key("Limit", "limit"), y=levels["Limit"])
    if shown.has("risk"):
        charts.append(_risk_by_year(shown, case, [year for year in years if year >= now], keys))
    if shown.has("bsp_bmsy") and shown.has("f_fmsy"):
        charts.append(_kobe(shown, case, percentiles))
    failed = shown.failed(case.om)
    page.charts(
        charts,
        f"The procedures side by side in {shown.title(case)}. The Kobe plot shows fishing in the "
        "last year, and the biomass that it leaves, relative to their levels at MSY; the lower "
        f"right is within both.{sample_remark(shown)}"
        + f" Failed: {listed(failed)}."
        * bool(failed),
        [
            *map(procedure_keys(shown, "point").__getitem__, thinned(shown.mps)),
            _HISTORY,
            Key("Limit", "limit"),
            Key("End of history", "point cross"),
        ],
        wide=True,
        notes=shown.beneath([str(case.om)], msy=True),
    )


def _risk_by_year(shown: Shown, case: Case, years: list[int], keys: dict[str, Key]) -> Chart:
    years = [year for year in years if year < shown.start(case.om) + shown.attrs["years"]]
    risks = 100 * shown.values("risk", **case._asdict(), mp=shown.mps, year=years)
    most = 100 * shown.attrs["max_risk"] * (shown.risk.statistic == "risk3")
    x = Scale.years(min(years, default=0), max(years, default=0), 6)
    y = _up_to(risks, 1.5 * most, suffix="%")
    chart = Chart("Chance that the year leaves biomass below the limit", x, y)
    for key, own in zip(keys.values(), risks, strict=True):
        chart.line(key, years, own)
    if most:
        chart.rule(Key("Limit", "limit", attributes={"data-limit": y.high}), y=most)
    return chart


def _kobe(shown: Shown, case: Case, percentiles: Percentiles) -> Chart:
    central, start = percentiles.central, shown.start(case.om)
    band = [*percentiles.bands[0]] if percentiles.bands else [central] * 2
    tracks = {mp: status(shown, case, mp) for mp in shown.mps}
    ends = {mp: (b[-1], f[-1]) for mp, (when, b, f) in tracks.items() if (when >= start).any()}
    when, biomass, fishing = max(tracks.values(), key=lambda track: len(track[0]))
    past = biomass[when < start, central], np.minimum(fishing[when < start, central], FURTHEST)
    right = _up_to(2, past[0], *(b for b, _ in ends.values())).high
    top = _up_to(2, past[1], *(np.minimum(f, FURTHEST) for _, f in ends.values())).high
    x, y = Scale.over(0, right, 5, label="Bsp/Bmsy"), Scale.over(0, top, 5, label="F/Fmsy")
    chart = Chart("Kobe plot", x, y)
    chart.area("between", (0, right), (0, top))
    chart.area("safe", (1, right), (0, 1))
    chart.area("danger", (0, 1), (1, top))

    def tip(name: str, b: float, f: float) -> str:
        return f"{name}\nBsp/Bmsy: {amount(b)}\nF/Fmsy: {amount(f)}"

    chart.line(Key("History", "track"), *past, hover=False)
    if len(past[0]):
        last = past[0][-1], fishing[when < start, central][-1]
        chart.point(Key("End of history", "point cross"), *last, tip("End of history", *last))
    keys, named = procedure_keys(shown, "point"), thinned(shown.mps)
    for mp, (b, f) in ends.items():
        spread = ([*b[band]], [*f[band]]) if mp in named else None
        chart.point(
            keys[mp], b[central], f[central], tip(mp, b[central], f[central]), False, spread
        )
    return chart


def _fans(page: Page, shown: Shown, case: Case, quantity: Quantity, years: list[int]) -> None:
    """A panel for each procedure, on one scale."""
    mps = quantity.procedures(shown, [case]) if quantity.is_estimate else shown.mps
    years = [year for year in quantity.years(shown, [case], None) if year in years] or years
    cells = {mp: quantity.values(shown, case, mp, years) for mp in mps}
    levels, now = quantity.levels(shown, case), quantity.end_of_history(shown, case)
    x = Scale.years(years[0], years[-1], 4 if len(mps) > 2 else 8)
    y = _up_to(*levels.values(), *(part for cell in cells.values() for part in cell))
    percentiles, charts = Percentiles(shown.labels("percentile")), []
    for mp, (values, paths) in cells.items():
        charts.append(chart := Chart(mp, x, y, shown.marks(mp=mp)))
        if np.isnan(values).all():
            chart.remark = "failed" if mp in shown.failed(case.om) else "no values"
            continue
        _fan(chart, np.array(years), now, values, paths, percentiles)
        for name, level in levels.items():
            chart.rule(Key(name, "limit"), y=level)
    keys = {mark["key"].name: mark["key"] for c in charts for mark in (*c.lines, *c.rules)}
    where = shown.title(case) if quantity.by_stock else case.om
    page.charts(
        charts,
        f"{quantity.title} in {where}.",
        keys.values(),
        title=quantity.title + f": {case.stock}" * (shown.by_stock and quantity.by_stock),
        wide=len(mps) <= 2,
        notes=shown.beneath([str(case.om)], quantity.uses_msy),
        attributes=shown.marks(mp=mps),
    )


def _fan(
    chart: Chart, years: Array, now: int, values: Array, paths: Array, percentiles: Percentiles
) -> None:
    past, future = years <= now, years >= now
    # History has a spread only where the model has parameter draws.
    spread = slice(None) if (np.ptp(values[past], axis=1) > 0).any() else future
    for n, (low, high) in enumerate(percentiles.bands):
        key = Key(percentiles.band_name((low, high)), "band inner" if n else "band")
        chart.band(key, years[spread], values[spread, low], values[spread, high])
    for path in paths[future].T:
        chart.line(Key("Single replicates", "example"), years[future], path, hover=False)
    for place in percentiles.lines:
        key = Key(percentiles.name(place), "central" if place == percentiles.central else "lone")
        chart.line(key, years[future], values[future, place])
    chart.line(_HISTORY, years[past], values[past, percentiles.central])
