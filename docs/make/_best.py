"""The part of docs/findings.md that searches for the best procedure on BC."""

from collections.abc import Iterator
from typing import NamedTuple

import xarray as xr

import mse
import procedures
from docs.make._writing import claim, table, write_image
from mse.cli.study import Study
from procedures import RC

REPLICATES = 10_000
FEW, FEW_FRESH = 500, 2_000  # for procedures that refit a model every year
FRESH = {"seed": 2}
CATCH, RISK, AAV = "mean_catch_midwater", "risk3", "aav_midwater"
C1 = "ConstantCatch.tonnes"
RANGES = {C1: (20_000, 100_000), "days": (100, 600)}
STEADY = 0.26  # the annual variation of the best sea-day limit
TRIGGER = 0.4  # of K^sp


class Rival(NamedTuple):
    procedure: mse.Procedure
    values: str
    replicates: int  # for its check


def _midwater(name: str, *rules: mse.Rule) -> mse.Procedure:
    return RC.with_rules(name, midwater=[*rules, procedures.CatchFloor(2_000)])


def _tuned(
    om: mse.OperatingModel, procedure: mse.Procedure, name: str, ends: tuple, replicates: int
) -> mse.Tuning:
    goal = {"metric": RISK, "target": 0.05, "between": ends}
    return mse.tune(om, procedure, name, **goal, replicates=replicates)


def rivals(om: mse.OperatingModel) -> Iterator[Rival]:
    kept = _tuned(om, RC.with_rules("Sea days, C1 as now"), "days", RANGES["days"], REPLICATES)
    yield Rival(kept.procedure, f"{kept.value:.0f} days, C1 38,658 t", REPLICATES)
    constant = procedures.OMP3a.with_rules("Constant catch")
    fixed = _tuned(om, constant, C1, (10_000, 40_000), REPLICATES)
    yield Rival(fixed.procedure, f"{fixed.value:,.0f} t", REPLICATES)

    rule = _midwater("Index rule", procedures.IndexTarget(target=1.0, index="dd_cpue"))
    ranges = {"IndexTarget.tonnes": (10_000, 80_000), "IndexTarget.limit": (0, 0.8)}
    ranges["IndexTarget.years"] = (1, 4)
    for name, steady in (("Index rule", {}), ("Index rule, steadier", {AAV: STEADY})):
        index = mse.search(
            om,
            rule.with_rules(name),
            ranges,
            limits={RISK: 0.05} | steady,
            evaluations=400,
            replicates=4_000,
        )
        tonnes, limit, years = index.values.values()
        values = f"{tonnes:,.0f} t at a CPUE of 1, none at {limit:.2f}; {years}-year mean"
        yield Rival(index.procedure, values, REPLICATES)

    schaefer = _midwater("Schaefer model", procedures.ProductionModel(index="dd_cpue"))
    model = _tuned(om, schaefer, "multiplier", (1.5, 3.3), FEW)
    yield Rival(model.procedure, f"{model.value:.2f} times its F_MSY", FEW_FRESH)
    advice = procedures.IcesAdviceRule(0.3, btrigger=TRIGGER * om.recruitment.ksp.item())
    aspm = _midwater("Age-structured model", procedures.AspmAssessment(), advice)
    model = _tuned(om, aspm, "f_target", (0.24, 0.36), FEW)
    yield Rival(model.procedure, f"target F {model.value:.3f}", FEW_FRESH)


def _figures(results: xr.Dataset) -> xr.DataArray:
    return results["statistic"].isel(stock=0)


def most_catch() -> Iterator[str]:
    oms = sorted(Study(None, None, None).oms, key=lambda om: om.name.startswith("VAR"))
    om = oms[0]  # BC
    best = mse.search(om, RC.with_rules("Sea days"), RANGES, replicates=REPLICATES)
    tonnes, days = best.values.values()
    winner = Rival(best.procedure, f"{days:.0f} days, C1 {tonnes:,.0f} t", REPLICATES)
    entries = [winner, *rivals(om), Rival(RC, "250 days, C1 38,658 t", REPLICATES)]
    rows, catch, gap = [], {}, {}
    for procedure, values, replicates in entries:
        own = _figures(mse.run(om, procedure, replicates=replicates, **FRESH)).squeeze().to_series()
        level = best.candidates.loc[best.candidates[RISK] <= own[RISK], CATCH].max()
        name = procedure.name
        catch[name], gap[name] = own[CATCH], own[CATCH] / level - 1
        against = "" if procedure in (best.procedure, RC) else f"{gap[name]:+.0%}"
        cells = f"{own[CATCH]:,.0f}", f"{own[RISK]:.1%}", f"{own[AAV]:.0%}", against
        rows.append([name, values, *cells])
    yield "## The most catch at 5% risk"
    yield (
        "Each family of rule for the midwater catch is [searched](search.md) on BC for the most "
        "catch at a thirty-year risk of 5%, with the published bycatch rules and the floor of "
        "2,000 t. The table is from fresh replicates, so the risks differ a little. Its last "
        "column allows for that: it compares the catch with the best that sea days give at the "
        "same risk."
    )
    header = ["Rule", "Values", "Catch (t)", "Risk", "Annual variation", "Against sea days"]
    yield table(header, rows, text_columns=2)
    yield (
        "The index rule follows the Desert Diamond CPUE, whose catchability never drops again. "
        "The two models are refitted every year, the Schaefer to that CPUE and "
        "the age-structured to all the indices. Both fish less "
        f"below {TRIGGER} K. Only their rate of fishing is tuned, on {FEW} replicates, and they "
        f"are checked on {FEW_FRESH:,}."
    )
    yield from _conclusions(best, catch, gap)
    index = next(each.procedure for each in entries if each.procedure.name == "Index rule")
    yield from _survey(om, index)
    image = write_image(mse.plots.frontier(best), "sea-day-frontier.png")
    yield f"![The most midwater catch that sea days give at each level of risk]({image})"
    creep = om.with_trials("BC, creep", mse.CatchabilityCreep(0.02, index="dd_cpue"))
    yield from _trials([*oms, creep], [best.procedure, index, RC])


def _conclusions(best: mse.Search, catch: dict, gap: dict) -> Iterator[str]:
    tonnes, days = best.values.values()
    tried = best.candidates[best.candidates["meets"]]
    enough = tried.loc[tried[CATCH] >= 0.98 * best.searched[CATCH], C1].min()
    yield claim(
        days > 365 and enough < 0.8 * tonnes and catch["Sea days"] > 1.5 * catch["RC"],
        f"- **About {round(days, -1):.0f} sea days, with a C1 that seldom binds, yield most**: "
        f"{catch['Sea days'] / catch['RC'] - 1:.0%} more than RC. The days do the work, and a C1 "
        f"of {round(enough, -3):,.0f} t costs under 2%. So many days need a second vessel, which "
        "we take to fish as well as the first.",
    )
    yield claim(
        gap["Index rule"] > gap["Index rule, steadier"] > 0.03,
        f"- **An index rule beats that by {gap['Index rule']:.0%}, with a catch that swings "
        f"widely.** Held to an annual variation of {STEADY:.0%}, like that of sea days, it is "
        f"{gap['Index rule, steadier']:.0%} ahead.",
    )
    yield claim(
        abs(gap["Age-structured model"]) < 0.05 and gap["Schaefer model"] < -0.1,
        "- **A model gains little or nothing.** The age-structured one about equals sea days, "
        "although it is given the true biology and selectivity. The Schaefer model does worse.",
    )


def _survey(om: mse.OperatingModel, rule: mse.Procedure) -> Iterator[str]:
    ranges = {"IndexTarget.tonnes": (10_000, 80_000)}
    found = mse.value_of_information(om, rule, ranges, index="dd_cpue", replicates=2_000).surveys
    half, none, fewer = (
        f"{abs(row.gain):,.0f} ± {row.gain_se:,.0f} t" for row in found.iloc[1:].itertuples()
    )
    yield claim(
        found["gain"].iloc[3] < 0 < found["gain"].iloc[1] < found["gain"].iloc[2],
        "- **A better CPUE is worth a few percent.** At equal risk, the index rule "
        f"gains {half} a year if the CPUE's error is halved, and {none} if it has none. It loses "
        f"{fewer} if the CPUE comes every second year.",
    )


def _trials(oms: list[mse.OperatingModel], mps: list[mse.Procedure]) -> Iterator[str]:
    figures = _figures(mse.run(oms, mps, replicates=REPLICATES, **FRESH))
    risk, catch = (figures.sel(metric=name).to_pandas() for name in (RISK, CATCH))
    yield "### On the robustness trials"
    yield (
        "Each cell is the risk and the midwater catch (t). In the last row, the fleet's "
        "catchability grows unnoticed by 2% a year."
    )
    yield table(
        ["OM", *risk.columns],
        (
            [om, *(f"{risk.loc[om, mp]:.1%}, {catch.loc[om, mp]:,.0f}" for mp in risk.columns)]
            for om in risk.index
        ),
    )
    days, index, rc = risk.columns
    yield claim(
        risk[rc].max() < 0.05
        and risk.loc[["Sen3", "BC, creep"], [days, index]].min(axis=None) > 0.15,
        "**Neither winner is robust, and RC is.** A rule tuned to 5% on BC has no margin left. If "
        f"the stock is smaller (Sen3), the risks are {risk.loc['Sen3', days]:.0%} for sea days and "
        f"{risk.loc['Sen3', index]:.0%} for the index rule. Both rest on the fleet's catchability, "
        f"and creep takes them to {risk.loc['BC, creep', days]:.0%} and "
        f"{risk.loc['BC, creep', index]:.0%}. RC stays within {risk[rc].max():.1%} in every trial. "
        "These are demonstrations of the search, and not advice.",
    )
