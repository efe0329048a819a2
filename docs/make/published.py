"""docs/published.md: the tables of the 2021 results paper beside our fits."""

from collections.abc import Iterator, Mapping, Sequence

import jax
import numpy as np
import pandas as pd

import mse
import operating_models
from docs.make._writing import claim, made_by, table, write_image, write_page
from mse.om.arrays import Array
from mse.page_kit import panels
from mse.page_kit.phrases import listed
from mse.page_kit.style import BLUE, GREY, LIMIT, RED, styled
from operating_models.aspm.compiling import compile_for
from operating_models.builtin.papers import Figures, published, results_2021, shipped
from operating_models.builtin.papers.results_2021 import MODELS, PARTS, figures, table_2, text
from operating_models.diagnostics.profiles import RISE_95
from operating_models.fitting.bounds import Bounds
from operating_models.fitting.export import operating_model
from operating_models.fitting.minimise import minimise

Oms = Mapping[str, mse.OperatingModel]
CLOSE = 0.06
PROFILE = (710, 730, 750, 790, 850, 900, 950, 1000, 1050)  # K in kt, besides the two estimates


def differences(theirs: Mapping[str, float], ours: Mapping[str, float]) -> list[float]:
    """Relative in K, B2021 and MSY, then absolute in B2021/K."""
    relative = [ours[key] / theirs[key] - 1 for key in ("ksp", "bsp_2021", "msy")]
    return [*relative, ours["bsp_ksp_2021"] - theirs["bsp_ksp_2021"]]


def agrees(theirs: Mapping[str, float], ours: Mapping[str, float]) -> bool:
    return bool(np.abs(differences(theirs, ours)[:3]).max() <= CLOSE)


def _agreement(theirs: Figures, ours: Figures) -> Iterator[str]:
    close = [name for name in MODELS if agrees(theirs[name], ours[name])]
    lower = [-differences(theirs[name], ours[name])[-1] for name in close]
    yield claim(
        min(lower) > 0,
        f"{listed(close)} are within {CLOSE:.0%} of the published K, B2021 and MSY, and their "
        f"B2021/K is {min(lower):.2f} to {max(lower):.2f} lower than published. "
        f"{listed([name for name in MODELS if name not in close])} differ by more. The table "
        "gives ours less the published.",
    )
    rows = []
    for name in ours:
        *relative, depletion = differences(theirs[name], ours[name])
        rows.append([name, *(f"{each:+.1%}" for each in relative), f"{depletion:+.3f}"])
    yield table(["Model", "K", "B2021", "MSY", "B2021/K"], rows)
    yield (
        "This agreement is calibration, not independent proof: our default makes "
        "[three departures](horse-mackerel.md#three-departures-from-the-printed-model) from the "
        "printed model, chosen because they reproduce the paper's tables best. BC-printed makes "
        "none, and is compared with the published BC."
    )


def profile(fit: operating_models.Fit, sizes: Sequence[float]) -> pd.DataFrame:
    """The best fit at each K, with no penalty on a harvest above the cap."""
    model, parameters, rows = fit.model, fit.model.parameters, {}

    def uncapped(x: jax.Array) -> jax.Array:
        nll = model.predict(x, fit.inputs).nll
        return nll["total"] - nll["penalty.harvest"]

    compiled = compile_for(jax.value_and_grad(uncapped), fit.x)

    def objective(x: Array) -> tuple[float, Array]:
        value, gradient = compiled(x)
        return float(value), np.array(gradient)

    for ksp in sorted(sizes):
        lower, upper, _ = parameters.holding({"recruitment.ksp": ksp}, parameters.fixed)
        best = minimise(objective, fit.x, Bounds(lower, upper, parameters.typical))
        claim(best.max_gradient < 1e-3, "Every point of the profile converged.")
        om = operating_model(model, best.x[None])
        rows[ksp] = {
            "rise": best.value - fit.nll["total"],
            "bsp_2021": om.history.spawning_biomass[0, -1, 0],
            "msy": om.reference_points.msy.item(),
            "harvest": model.evaluate(best.x).population.asked[1954 - model.span.first].max(),
        }
    return pd.DataFrame(rows).T


@styled
def _profile_figure(points: pd.DataFrame, marks: Mapping[str, float]) -> panels.Figure:
    figure, (ax,) = panels.wrapped([""], height=1.9)
    size = points.index.to_numpy() / 1000
    wall = np.interp(-0.98, -points["harvest"], size)
    key = {"Needs over 98% of an age": ax.axvspan(size[0], wall, color=GREY, alpha=0.12, lw=0)}
    ax.plot(size, points["rise"], color=GREY, marker=".")
    key["95% limit"] = ax.axhline(RISE_95, **LIMIT)
    for (label, ksp), colour in zip(marks.items(), (RED, BLUE), strict=True):
        (key[label],) = ax.plot(ksp / 1000, points["rise"][ksp], "o", color=colour, clip_on=False)
    ax.set(xlabel="K (kt)", ylabel="Rise in −lnL", xlim=size[[0, -1]])
    panels.amount_axis(ax, points["rise"].max())
    panels.legend(figure, key)
    return figure


def _flat(fit: operating_models.Fit, theirs: Figures, oms: Oms) -> Iterator[str]:
    ksp = fit.parameters.loc["recruitment.ksp"]
    marks = {"Published": theirs["BC"]["ksp"], "Ours": ksp["estimate"]}
    points = profile(fit, [*marks.values(), *(1000.0 * size for size in PROFILE)])
    there = points.loc[marks["Published"]].to_dict()
    yield claim(
        there["rise"] < 0.5 and there["harvest"] > 1,
        f"The data hardly tell our K from the published one. Its standard error in BC is "
        f"{ksp['standard_error'] / 1000:.0f} kt, and the gap is "
        f"{(marks['Ours'] - marks['Published']) / 1000:.0f} kt. With K held at the published "
        f"{text(theirs['BC'], 'ksp')} kt and the rest fitted again, −lnL is only "
        f"{there['rise']:.2f} worse. B2021 is then {text(there, 'bsp_2021')} kt (published: "
        f"{text(theirs['BC'], 'bsp_2021')}), and MSY {there['msy'] / 1000:.1f} kt "
        f"({text(theirs['BC'], 'msy')}).",
    )
    image = write_image(_profile_figure(points, marks), "profile-k.png")
    yield f"![The likelihood profile over K, with our estimate and the published one]({image})"
    bound = [name for name in MODELS if oms[name].provenance["nll"]["penalty.harvest"] > 0]
    yield (
        f"The profile leaves out our harvest cap, because at the published K the catch of 1954 "
        f"needs {there['harvest']:.0%} of the fish of one age. The fits keep every age's harvest "
        f"below about 98%. That cap, not the data, sets K in {listed(bound)}."
    )


def rises(om: mse.OperatingModel) -> list[float]:
    """From 2010 to 2020: spawning biomass, then the trawl gear's and the midwater fleet's."""
    history, years = om.history, np.array([2010, 2020]) - om.history.first_year
    gear = history.exploitable_biomass[0, years]
    series = [history.spawning_biomass[0, years, 0], gear[:, 1], gear[:, 2]]
    return [last / first - 1 for first, last in series]


def autocorrelation(om: mse.OperatingModel) -> float:
    estimates = om.provenance["parameters"]
    residuals = [estimates[name]["estimate"] for name in sorted(estimates) if "residual" in name]
    return float(np.corrcoef(residuals[:-1], residuals[1:])[0, 1])


def _unreproduced(oms: Oms) -> Iterator[str]:
    ours, printed = oms["BC"], oms["BC-printed"]
    labels = ("spawning biomass", "the surveys' biomass", "midwater biomass")
    rows = [
        [f"Rise in {label}, 2010 to 2020", theirs, f"{a:.0%}", f"{b:.0%}"]
        for label, theirs, a, b in zip(
            labels, ("over 70%", "4%", "30%"), rises(ours), rises(printed), strict=True
        )
    ]
    correlations = [autocorrelation(om) for om in (ours, printed)]
    rows.append(["Autocorrelation of the residuals", "0.47", *(f"{r:.2f}" for r in correlations)])
    yield (
        "Two figures in the papers' text are not reproduced: the last decade's rises in biomass, "
        "and the autocorrelation of recruitment."
    )
    yield table(["", "Published", "BC", "BC-printed"], rows)
    yield claim(
        correlations[0] < correlations[1] < 0.47 and rises(ours)[0] < rises(printed)[0] < 0.7,
        "The surveys' biomass is that of the new gear in BC, and of the old in BC-printed. "
        "Projections use the published 0.47. BC-printed comes nearer on spawning biomass and "
        "autocorrelation, and BC on MSY, so the evidence for our departures is mixed.",
    )


def _disagreements(theirs: Figures, ours: Figures, samples: int) -> Iterator[str]:
    def both(model: str, key: str) -> str:
        return f"{text(ours[model], key)} against the published {text(theirs[model], key)}"

    gaps = {key: ours["BC"][key] - theirs["BC"][key] for key in PARTS if key in ours["BC"]}
    total, largest = gaps.pop("nll_total"), sorted(gaps, key=lambda key: -abs(gaps[key]))
    equivalent = samples * theirs["BC"]["nll_lengths_autumn"] / ours["BC"]["nll_lengths_autumn"]
    yield claim(
        total < 0 and largest[:2] == ["nll_lengths_autumn", "nll_dd_cpue"],
        f"- **−lnL.** BC's total is {-total:.1f} lower than published. The "
        f"autumn lengths differ most, {both('BC', 'nll_lengths_autumn')}. At our mean for a year, "
        f"the published figure is that of {equivalent:.0f} years of lengths, where the data paper "
        f"has {samples}. Next is the Desert Diamond CPUE, {both('BC', 'nll_dd_cpue')}.",
    )
    yield claim(
        not agrees(theirs["Alt3"], ours["Alt3"]),
        f"- **Alt3** has K of {both('Alt3', 'ksp')} kt. It drops the only index of absolute "
        "biomass, so its scale is poorly determined: see `mse fit Alt3 --profile ksp`. Without "
        f"that survey's additional variance it has {ours['Alt3']['n_parameters']} parameters.",
    )
    stuck = [name for name in MODELS if theirs[name]["q2"] == theirs["Alt4"]["q2"]]
    yield claim(
        stuck == ["Alt2", "Alt4", "Sen3"],
        f"- **Alt2 and Sen3** have B2021/K of {both('Alt2', 'bsp_ksp_2021')}, and of "
        f"{both('Sen3', 'bsp_ksp_2021')}. The published q2 is exactly {theirs['Alt4']['q2']} in "
        f"{listed(stuck)}, although Alt4 has no data on it. That is probably a starting value, so "
        "those published fits may not have converged. We fix q2 in Alt4, which therefore has "
        f"{ours['Alt4']['n_parameters']} parameters.",
    )
    yield claim(
        not agrees(theirs["Sen1"], ours["Sen1"]),
        f"- **Sen1** has K of {both('Sen1', 'ksp')} kt, and B2021 of {both('Sen1', 'bsp_2021')} "
        f"kt. So B2021/K is {both('Sen1', 'bsp_ksp_2021')}. We have not found the cause.",
    )


def _trawl(oms: Oms) -> Iterator[str]:
    theirs = shipped(results_2021.TABLE_1)["biomass"].to_numpy()
    ours, old = (results_2021.trawl(oms[name])[1] for name in ("BC", "BC-printed"))
    alike, unlike = (np.corrcoef(np.diff(np.log([theirs, own])))[0, 1] for own in (ours, old))
    yield claim(
        alike > 0.9 > 0.5 > unlike,
        "The paper's text has the trawlers use the old gear throughout, but the biomass in this "
        f"table falls by {1 - theirs[3] / theirs[2]:.0%} in 2003, when the surveys changed gear. "
        f"Its yearly changes correlate {alike:.2f} with BC's, whose trawlers change gear then, and "
        f"{unlike:.2f} with BC-printed's, whose trawlers do not. BC's level is "
        f"{1 - np.mean(ours / theirs):.0%} lower than the table's, so its rates are higher.",
    )
    yield table(*results_2021.table_1(oms["BC"]))


def main() -> None:
    oms = {name: operating_models.load(name) for name in (*MODELS, "BC-printed")}
    ours = {name: figures(om) for name, om in oms.items()}
    theirs = published("horse-mackerel-2021")
    theirs["BC-printed"] = theirs["BC"]
    fit = operating_models.fit("BC")
    blocks = [
        "# The 2021 assessment: published and ours",
        "This page sets the tables of Johnston and Butterworth (2021), *Updated 2021 horse "
        "mackerel assessments and projections*, beside our fits to the same papers' data. K and B "
        "are spawning biomass. `mse papers` remakes these tables and the paper's figures.",
        made_by("published"),
        "## Agreement",
        claim(all(om.provenance["converged"] for om in oms.values()), "All our fits converged."),
        *_agreement(theirs, ours),
        "## The gap in K is a flat direction",
        *_flat(fit, theirs, oms),
        "## What we do not reproduce",
        *_unreproduced(oms),
        *_disagreements(theirs, ours, len(fit.model.lengths["autumn"].data.years)),
        "## Table 1",
        *_trawl(oms),
        "## Table 2a",
        results_2021.ABOUT_2A,
        table(*table_2(("BC-2020", *results_2021.TABLE_2A), theirs, ours)),
        "## Table 2b",
        f"{results_2021.ABOUT_2B} The last column sets the published BC beside the printed model.",
        table(*table_2((*results_2021.TABLE_2B, "BC-printed"), theirs, ours)),
    ]
    write_page("published.md", blocks)
