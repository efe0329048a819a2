"""Johnston and Butterworth (2021): their results' tables beside ours, and Figure 1."""

from collections.abc import Mapping, Sequence

import numpy as np

from mse.om.arrays import Array
from mse.om.operating_model import OperatingModel
from mse.page_kit import panels
from mse.page_kit.style import BLUE, GREY, styled
from operating_models.builtin.papers import Figures, Table, shipped

TABLE_1 = "horse-mackerel-2021/demersal_bycatch.csv"
TABLE_2A = ("BC", "Alt1", "Alt2", "Alt3", "Alt4")
TABLE_2B = ("BC", "Sen1", "Sen2", "Sen3")
MODELS = tuple(dict.fromkeys(TABLE_2A + TABLE_2B))
YEARS = (2019, 2020, 2021)
ABOUT_2A = (
    "The paper brackets the −lnL of Alt3's autumn survey and of Alt4's Desert Diamond CPUE, which "
    "are not fitted and not in its totals. Its Alt1 biomasses are printed a thousand times too "
    "small, and are corrected here. We do not fit BC-2020, the previous year's base case, whose "
    "data set is not published."
)
ABOUT_2B = "The paper misprints Sen1's −lnL for the Desert Diamond CPUE."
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


def figures(om: OperatingModel) -> dict[str, float]:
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


def text(of: Mapping[str, float], key: str) -> str:
    """A quantity as the tables show it."""
    _, unit, decimals = ROWS[key]
    return f"{of[key] / unit:,.{decimals}f}" if key in of else "–"


def table_2(models: Sequence[str], theirs: Figures, ours: Figures) -> Table:
    def cell(model: str, key: str) -> str:
        pair = f"{text(theirs[model], key)} / {text(ours.get(model, {}), key)}"
        return pair.replace("– / –", "–")

    return ["Published / ours", *models], [
        [label, *(cell(model, key) for model in models)]
        for key, (label, *_) in ROWS.items()
        if any(key in theirs[model] for model in models)
    ]


def trawl(om: OperatingModel) -> tuple[Array, Array]:
    """The trawlers' catch and exploitable biomass in the years of Table 1."""
    history, fleet = om.history, om.fleets.index("demersal")
    rows = shipped(TABLE_1)["year"].to_numpy() - history.first_year
    return history.catch[rows, fleet, 0], history.exploitable_biomass[0, rows, fleet]


def table_1(om: OperatingModel) -> Table:
    theirs, (catch, biomass) = shipped(TABLE_1), trawl(om)
    rates = np.array([theirs["harvest_rate"], catch / biomass])

    def pair(values: Array) -> str:
        return " / ".join(f"{value:.4f}" for value in values)

    rows = [
        [f"{row.year}", f"{row.catch:,}", f"{row.biomass / 1e3:.0f} / {ours / 1e3:.0f}", pair(rate)]
        for row, ours, rate in zip(theirs.itertuples(), biomass, rates.T, strict=True)
    ]
    for label, percentile in (("Median", 50), ("95th percentile", 95)):
        rows.append([label, "", "", pair(np.percentile(rates, percentile, axis=1))])
    return ["Published / ours", "Catch (t)", "Biomass (kt)", "Catch over biomass"], rows


@styled
def pelagic_catch_and_recruits(om: OperatingModel, since: int = 2000) -> panels.Figure:
    """Figure 1, for the years from which the projections draw their pelagic catches."""
    figure, (ax,) = panels.wrapped([""], height=2.6)
    history, first = om.history, since - om.history.first_year
    catch = history.catch[first:, om.fleets.index("pelagic"), 0] / 1e3
    recruits = history.recruits[0, first:-1, 0] / 1e9
    ax.plot(recruits, catch, "o", color=BLUE)
    for year, point in enumerate(zip(recruits, catch, strict=True), since):
        ax.annotate(f"{year}", point, (4, 1), textcoords="offset points", color=GREY, fontsize=6)
    ax.set(xlabel="Recruits (billions)", ylabel="Pelagic catch (kt)")
    ax.set_xlim(0, 1.1 * recruits.max())
    panels.amount_axis(ax, catch.max())
    return figure
