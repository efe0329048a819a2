"""docs/published.md: Tables 2a and 2b of the 2021 results paper beside our fits."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

import mse
import operating_models
from docs.make._writing import claim, made_by, published, table, write_page
from mse.page_kit.phrases import listed

Figures = Mapping[str, Mapping[str, float]]  # by model, then quantity

TABLE_2A = ("BC", "Alt1", "Alt2", "Alt3", "Alt4")
TABLE_2B = ("BC", "Sen1", "Sen2", "Sen3")
MODELS = tuple(dict.fromkeys(TABLE_2A + TABLE_2B))
YEARS = (2019, 2020, 2021)
CLOSE, CLOSE_DEPLETION = 0.06, 0.02
PARTS = {
    "nll_total": ("total", "−lnL, total"),
    "nll_spring": ("index.spring", "−lnL, spring survey"),
    "nll_autumn": ("index.autumn", "−lnL, autumn survey"),
    "nll_wc_summer": ("index.wc_summer", "−lnL, West Coast survey"),
    "nll_dd_cpue": ("index.dd_cpue", "−lnL, Desert Diamond CPUE"),
    "nll_dr_cpue": ("index.dr_cpue", "−lnL, dual-rights CPUE"),
    "nll_lengths_spring": ("lengths.spring", "−lnL, spring lengths"),
    "nll_lengths_autumn": ("lengths.autumn", "−lnL, autumn lengths"),
    "nll_lengths_midwater": ("lengths.midwater", "−lnL, midwater lengths"),
    "nll_recruitment": ("recruitment", "−lnL, recruitment residuals"),
}
# Each quantity's label, unit and decimals.
ROWS = {
    "n_parameters": ("Parameters", 1, 0),
    "q_autumn": ("q, autumn", 1, 2),
    "q_spring": ("q, spring", 1, 3),
    "q_wc_summer": ("q, West Coast", 1, 3),
    "q2": ("q2/q1", 1, 3),
    "steepness": ("Steepness", 1, 2),
    **{key: (label, 1, 3) for key, (_, label) in PARTS.items()},
    "ksp": ("K (kt)", 1000, 0),
    "bsp_msy": ("B_MSY (kt)", 1000, 0),
    "bsp_msy_ksp": ("B_MSY/K", 1, 2),
    "msy": ("MSY (kt)", 1000, 0),
    **{f"bsp_{year}": (f"B{year} (kt)", 1000, 0) for year in YEARS},
    **{f"bsp_ksp_{year}": (f"B{year}/K", 1, 3) for year in YEARS},
}


def figures(om: mse.OperatingModel) -> dict[str, float]:
    """The paper's quantities, from a stored fit."""
    record, (stock,) = om.provenance, om.summary()["stocks"].values()
    nll, ksp = record["nll"], stock["ksp"]
    found = {key: stock[key] for key in ("ksp", "bsp_msy", "msy")}
    found |= {"n_parameters": record["n_parameters"], "bsp_msy_ksp": stock["bsp_msy"] / ksp}
    found |= {key: nll[part] for key, (part, _) in PARTS.items() if part in nll}
    for name in ("autumn", "spring", "wc_summer"):
        if f"index.{name}" in nll:
            found[f"q_{name}"] = om.index(name).catchability.item()
    estimated = record["parameters"].get("q2")
    found["q2"] = estimated["estimate"] if estimated else record["model"]["parameters"]["q2"]
    found["steepness"] = om.recruitment.steepness.item()
    for year in YEARS:
        biomass = stock["bsp"][str(year)]
        found |= {f"bsp_{year}": biomass, f"bsp_ksp_{year}": biomass / ksp}
    return found


def _text(of: Mapping[str, float], key: str) -> str:
    _, unit, decimals = ROWS[key]
    return f"{of[key] / unit:,.{decimals}f}" if key in of else "–"


def _beside(models: Sequence[str], theirs: Figures, ours: Figures) -> str:
    rows = [
        [label, *(f"{_text(theirs[m], key)} / {_text(ours.get(m, {}), key)}" for m in models)]
        for key, (label, *_) in ROWS.items()
        if any(key in theirs[m] for m in models)
    ]
    return table(["", *models], ([cell.replace("– / –", "–") for cell in row] for row in rows))


def differences(theirs: Mapping[str, float], ours: Mapping[str, float]) -> list[float]:
    """Relative in K, B2021 and MSY, then absolute in B2021/K."""
    relative = [ours[key] / theirs[key] - 1 for key in ("ksp", "bsp_2021", "msy")]
    return [*relative, ours["bsp_ksp_2021"] - theirs["bsp_ksp_2021"]]


def agrees(theirs: Mapping[str, float], ours: Mapping[str, float]) -> bool:
    *relative, depletion = np.abs(differences(theirs, ours))
    return bool(max(relative) <= CLOSE and depletion <= CLOSE_DEPLETION)


def _agreement(theirs: Figures, ours: Figures) -> Iterator[str]:
    close = [name for name in MODELS if agrees(theirs[name], ours[name])]
    yield (
        f"{listed(close)} are within {CLOSE:.0%} of the published K, B2021 and MSY, and within "
        f"{CLOSE_DEPLETION} of the published B2021/K. "
        f"{listed([name for name in MODELS if name not in close])} are not. The table gives ours "
        "less the published."
    )
    rows = []
    for name in ours:
        *relative, depletion = differences(theirs[name], ours[name])
        verdict = "yes" if agrees(theirs[name], ours[name]) else "**no**"
        rows.append([name, *(f"{each:+.1%}" for each in relative), f"{depletion:+.3f}", verdict])
    yield table(["Model", "K", "B2021", "MSY", "B2021/K", "Agrees"], rows)
    yield (
        "This agreement is calibration, not independent proof. Our default departs from the "
        "printed equations in two places, chosen because they reproduce this table best: the "
        "age-length key uses start-of-year lengths, and recruitment residuals are bias-corrected. "
        "BC-printed keeps the equations as printed, and is compared with the published BC."
    )


def _wall(ksp: float) -> tuple[int, int, float, int]:
    """The year, age and size of BC's largest harvest at this K, and its years of autumn lengths."""
    fit = operating_models.fit("BC")
    model = fit.model
    x = np.where(fit.parameters.index == "recruitment.ksp", np.log(ksp), fit.x)
    asked = model.evaluate(x).population.asked[:, 0, 0]
    year, age = map(int, np.unravel_index(asked.argmax(), asked.shape))
    samples = len(model.lengths["autumn"].data.years)
    return model.span.years[year], model.biology.ages[age], float(asked.max()), samples


def _disagreements(theirs: Figures, ours: Figures, bound: Sequence[str]) -> Iterator[str]:
    def both(model: str, key: str) -> str:
        return f"{_text(ours[model], key)} against the published {_text(theirs[model], key)}"

    year, age, harvest, samples = _wall(theirs["BC"]["ksp"])
    yield claim(
        harvest > 1 and all(ours[m]["ksp"] > theirs[m]["ksp"] for m in MODELS),
        f"- **K is higher in every model.** At BC's published {_text(theirs['BC'], 'ksp')} kt, the "
        f"catch of {year} needs {harvest:.0%} of the fish of age {age}. We keep every age's "
        f"harvest below about 98%. That limit, not the data, sets K in {listed(bound)}.",
    )
    gaps = {key: ours["BC"][key] - theirs["BC"][key] for key in PARTS if key in ours["BC"]}
    total, largest = gaps.pop("nll_total"), sorted(gaps, key=lambda key: -abs(gaps[key]))
    equivalent = samples * theirs["BC"]["nll_lengths_autumn"] / ours["BC"]["nll_lengths_autumn"]
    yield claim(
        total < 0 and largest[:2] == ["nll_lengths_autumn", "nll_dd_cpue"],
        f"- **−lnL is not reproduced.** BC's total is {-total:.1f} lower than published. The "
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


def main() -> None:
    oms = {name: operating_models.load(name) for name in (*MODELS, "BC-printed")}
    ours = {name: figures(om) for name, om in oms.items()}
    theirs = published("horse-mackerel-2021")
    theirs["BC-printed"] = theirs["BC"]
    bound = [name for name in MODELS if oms[name].provenance["nll"]["penalty.harvest"] > 0]
    blocks = [
        "# The 2021 assessment: published and ours",
        "Tables 2a and 2b of Johnston and Butterworth (2021), *Updated 2021 horse mackerel "
        "assessments and projections*, beside our fits to the same papers' data. K and B are "
        "spawning biomass.",
        made_by("published"),
        "## Agreement",
        claim(all(om.provenance["converged"] for om in oms.values()), "All our fits converged."),
        *_agreement(theirs, ours),
        "## Disagreements",
        *_disagreements(theirs, ours, bound),
        "## Table 2a",
        "Each cell is published / ours. The paper brackets the −lnL of Alt3's autumn survey and of "
        "Alt4's Desert Diamond CPUE, which are not fitted and not in its totals. Its Alt1 "
        "biomasses are printed a thousand times too small, and are corrected here. We do not fit "
        "BC-2020, the previous year's base case, whose data set is not published.",
        _beside(("BC-2020", *TABLE_2A), theirs, ours),
        "## Table 2b",
        "Each cell is published / ours. Sen1's −lnL for the Desert Diamond CPUE is misprinted. The "
        "last column sets the published BC beside the equations as printed.",
        _beside((*TABLE_2B, "BC-printed"), theirs, ours),
    ]
    write_page("published.md", blocks)
