"""docs/findings.md: what the built-in studies show, and the README's figure."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import xarray as xr

import mse
import procedures
from docs.make._best import REPLICATES, most_catch
from docs.make._writing import claim, made_by, table, write_image, write_page
from mse.cli.study import Study

RESCALED_K = 106
PRINTED_RATES = {"VAR2": 0.07697, "BC": 0.0273}


def run(study: Study, mps: Any = None, oms: Any = None, **changes: Any) -> xr.Dataset:
    settings = study.settings | {"replicates": REPLICATES} | changes
    return mse.run(oms or study.oms, mps or study.procedures, **settings).isel(stock=0)


def grid(values: xr.DataArray, style: str) -> str:
    rows = ([om, *(f"{v:{style}}" for v in values.sel(om=om).values)] for om in values["om"].values)
    return table(["OM", *values["mp"].values], rows)


def sea_days() -> Iterator[str]:
    results = run(Study("horse-mackerel-2016", None, None), windows={"ten": (1, 10)})
    risk, early = (results["statistic"].sel(metric=name) for name in ("risk3", "risk3:ten"))
    var2 = risk.sel(om="VAR2").to_series()
    figure = mse.plots.biomass(results, om="VAR2", mp=["RC", "OMP3a", "OMP3b"], since=1990)
    image = write_image(figure, "sea-day-limit.png")
    yield "## 2016: is the sea-day limit needed?"
    yield (
        "The 2016 paper concludes that 250 sea days perform adequately under every OM, and that "
        "without the limit VAR2 needs a midwater catch of 20,000 t or less. It states no measure "
        "of risk. Here are the risks in the study `horse-mackerel-2016`, over ten years:"
    )
    yield grid(early, ".1%")
    yield "and over thirty:"
    yield grid(risk, ".1%")
    yield f"![Spawning biomass in VAR2 with the sea-day limit, and without it]({image})"
    yield claim(
        var2["OMP3a"] > 0.05 > var2["RC"],
        f"- **Removing the limit raises the risk.** Under VAR2 at 38,658 t it goes from "
        f"{var2['RC']:.1%} (RC) to {var2['OMP3a']:.0%} (OMP3a).",
    )
    long, short = risk.sel(mp="OMP3b"), early.sel(mp="OMP3b")
    yield claim(
        (short < 0.05).all()
        and (long > 0.05).all()
        and (risk.sel(mp=["RC", "OMP3c"]) < 0.05).all(),
        f"- **20,000 t contains it for ten years, but not quite for thirty.** OMP3b's risk is at "
        f"most {short.max():.1%} over ten, and {long.min():.1%} to {long.max():.1%} over thirty. "
        "RC and 10,000 t are within 5% under every OM.",
    )
    yield claim(
        early.sel(mp="OMP3a").idxmax() == "VAR2" and (risk.sel(mp="OMP3a") > 0.4).all(),
        "- **VAR2 stands out only at first.** Over thirty years 38,658 t is too much under all "
        "four OMs, because with the bycatch it is about all that the stock can yield.",
    )


def constant_catches() -> Iterator[str]:
    results = run(Study("horse-mackerel-2021", None, None))
    final = results["bsp_ksp"].sel(year=2031)
    yield "## 2021: constant midwater catches"
    yield (
        "B^sp/K^sp at the start of 2031 in the study `horse-mackerel-2021`: the median, and the "
        "5th percentile in brackets. The paper shows its own only as figures, which `mse papers` "
        "remakes."
    )
    yield table(
        ["OM", *final["mp"].values],
        (
            [
                om,
                *(
                    f"{mid:.2f} ({low:.2f})"
                    for mid, low in final.sel(om=om, percentile=[50, 5]).values
                ),
            ]
            for om in final["om"].values
        ),
    )


def readings() -> Iterator[str]:
    study = Study(None, ["BC", "BC-printed"], None)
    (om, printed), mps = study.oms, [procedures.RC, procedures.CC20, procedures.CC30]
    recruitment = dataclasses.replace(om.recruitment, bias_correction=False)
    plain = dataclasses.replace(om, name="BC, projected without it", recruitment=recruitment)
    risk = run(study, mps, [om, plain, printed])["statistic"].sel(metric="risk3")
    yield "## Three readings that matter"
    yield "### Bias correction"
    yield (
        "We multiply future recruitment by exp(ζ − σR²/2), where Eq 20 prints exp(ζ), which gives "
        "13% more recruits on average. These are the thirty-year risks:"
    )
    yield grid(risk, ".1%")
    ours, theirs, _ = risk.sel(mp="CC30").values
    yield claim(
        ours > 3 * theirs,
        f"Without the correction, the risk of 30,000 t falls from {ours:.1%} to {theirs:.1%}.",
    )
    study = Study(None, ["BC", "VAR0", "VAR1a", "VAR2"], None)
    mps = [procedures.RC, procedures.RC.with_parameter("larger", "k", RESCALED_K)]
    both = run(study, mps)["statistic"]
    catch, risk = (both.sel(metric=name) for name in ("mean_catch_midwater", "risk3"))
    gain = catch.sel(mp="larger") / catch.sel(mp="RC") - 1
    yield "### The catch of a sea day"
    yield claim(
        risk.max() < 0.05,
        "The published k, 89.555, was fitted to the CPUE as it was standardised in 2016, which is "
        f"not published. On the 2021 series it may be about {RESCALED_K}. RC's midwater catch in "
        f"BC, VAR0, VAR1a and VAR2 would then be {gain.min():.0%} to {gain.max():.0%} higher, and "
        f"its risk at most {risk.max():.1%}. Only the product of k and the days counts, so the "
        f"sea days found above would be {1 - 89.555 / RESCALED_K:.0%} fewer.",
    )


def bycatch_rates() -> Iterator[str]:
    study, rows = Study(None, [*PRINTED_RATES], None), []
    mps = [procedures.RC, procedures.OMP3a, procedures.OMP3b]
    for om in study.oms:
        for kind, rate in (("derived", None), ("printed", PRINTED_RATES[om.name])):
            changed = [mp.with_parameter(mp.name, "rate", rate) for mp in mps]
            own = run(study, changed, [om])["statistic"].isel(om=0)
            catch = own.sel(metric="mean_catch_demersal", mp="RC").item()
            used = f"{rate or om.usual_harvest_rate[0, 1]:.4f}, {kind}"
            risks = (f"{risk:.1%}" for risk in own.sel(metric="risk3").values)
            rows.append([om.name, used, f"{catch:,.0f}", *risks])
    yield "### The trawl bycatch rate"
    yield (
        "The results above derive the rate from each OM. The printed rates belong to other "
        "biomass scales, and change the thirty-year risks thus:"
    )
    header = ["OM", "Rate", "Mean demersal catch under RC (t)", *(mp.name for mp in mps)]
    yield table(header, rows, text_columns=2)
    yield claim(
        float(rows[1][-1].rstrip("%")) > 10,
        "The rate matters: with the 2016 paper's own rate on our biomass scale, 20,000 t would not "
        "contain the risk under VAR2.",
    )


def pelagic_limit() -> Iterator[str]:
    study = Study("horse-mackerel-2011", None, None)
    unlimited = study.procedures[2].with_parameter("no limit, bycatch", "limit", 1e9)
    exact = [
        dataclasses.replace(om, indices=[dataclasses.replace(i, extra_sd=0.0) for i in om.indices])
        for om in study.oms
    ]
    pooled = run(study, [*study.procedures, unlimited])["pooled_statistic"].to_pandas()
    perfect = run(study, study.procedures[3], exact)["pooled_statistic"].to_pandas()
    pooled.loc["survey without error, bycatch"] = perfect.iloc[0]
    errors = [om.index("pelagic_survey").extra_sd.item() for om in study.oms]
    catch, change = pooled["mean_catch_pelagic"], pooled["aav_pelagic"]
    yield "## 2011: should the November survey set the pelagic limit?"
    yield (
        "The study `horse-mackerel-2011` simulates the West Coast survey with its fitted error, a "
        f"standard deviation of about {sum(errors) / len(errors):.1f} in the logarithm. The purse "
        "seiners either take all of their limit, or catch 6% of the juvenile biomass up to "
        "it. The last two rows are yardsticks. Values are pooled over the four OMs."
    )
    columns = {
        "mean_catch_pelagic": ("Pelagic catch (t)", ",.0f"),
        "aav_pelagic": ("Its annual variation", ".0%"),
        "final_depletion": ("Final B/K", ".3f"),
        "lowest_depletion": ("Lowest B/K", ".3f"),
        "risk3": ("Risk", ".1%"),
    }
    yield table(
        ["Limit", *(title for title, _ in columns.values())],
        (
            [str(mp), *(f"{row[name]:{style}}" for name, (_, style) in columns.items())]
            for mp, row in pooled.iterrows()
        ),
    )
    lowest = pooled["lowest_depletion"]
    yield claim(
        abs(lowest["survey"] - lowest["fixed"]) < 0.01
        and catch["survey"] < 1.05 * catch["fixed"]
        and catch["survey, bycatch"] < catch["fixed, bycatch"],
        "**The survey does not help.** Where the limit is all taken, catch and stock end up much "
        f"the same, but the limit moves by {change['survey']:.0%} a year. Where it caps a bycatch, "
        f"it costs the fleet {catch['no limit, bycatch'] - catch['survey, bycatch']:,.0f} t a year "
        f"against {catch['no limit, bycatch'] - catch['fixed, bycatch']:,.0f} t for the fixed "
        "limit. This is one form of rule, on OMs with σR = 0.3 in which neither limit threatens "
        "the stock.",
    )


def main() -> None:
    opening = (
        f"{made_by('findings')} Runs have {REPLICATES:,} replicates and seed 1. Risk is the "
        "chance of B^sp below 0.2 K^sp in the worst year ([risk 3](statistics.md)); at 5% its "
        "Monte Carlo standard error is 0.2%."
    )
    parts = (sea_days, constant_catches, most_catch, readings, bycatch_rates, pelagic_limit)
    blocks = (block for part in parts for block in part())
    write_page("findings.md", ["# What the horse mackerel studies show", opening, *blocks])
