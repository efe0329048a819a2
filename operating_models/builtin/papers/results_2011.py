"""Furman and Butterworth (2011): Table 5, and the surveys against recruitment."""

from collections.abc import Mapping

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullFormatter
from scipy import stats

from mse.om.arrays import Array
from mse.om.operating_model import OperatingModel
from mse.page_kit import panels
from mse.page_kit.style import INK, looks, styled
from operating_models.builtin.papers import Figures, Table, published
from operating_models.observations.sources import Integers

Oms = Mapping[str, OperatingModel]

MODELS = ("2011-1", "2011-2", "2011-3", "2011-4")
SURVEYS = {
    "west_coast": ("pelagic_survey", "West Coast"),
    "total": ("pelagic_total", "Whole area"),
}
ESTIMATES = {
    "q_autumn": "q, autumn (fixed)",
    "steepness": "Steepness (fixed)",
    "ksp": "K (kt)",
    "q_spring": "q, spring",
    "a_kink": "Age of the kink",
    "mu": "Decline after age 5, μ",
    "nll_recruitment": "−lnL, recruitment residuals",
    "nll_indices": "−lnL, surveys",
    "nll_lengths": "−lnL, lengths",
    "nll_total": "−lnL, total",
}
REGRESSIONS = {
    f"{key}_{survey}": f"{title}: {label}"
    for survey, (_, title) in SURVEYS.items()
    for key, label in {"r": "r", "r_log": "r (log)", "slope_log": "slope (log)"}.items()
}


def pairs(om: OperatingModel, index: str) -> tuple[Integers, Array, Array]:
    """The years of recruitment, the recruits, and the survey of the November before."""
    observed = om.index(index).observed
    surveyed = np.flatnonzero(np.isfinite(observed))
    recruits = om.history.recruits[0, surveyed + 1, 0]
    return om.history.first_year + surveyed + 1, recruits, observed[surveyed]


def regressions(om: OperatingModel) -> dict[str, float]:
    """The slope is that of the survey on recruitment, and ``p`` is two-sided."""
    found = {}
    for survey, (index, _) in SURVEYS.items():
        _, recruits, observed = pairs(om, index)
        line = stats.linregress(np.log(recruits), np.log(observed))
        found[f"r_{survey}"] = stats.pearsonr(recruits, observed).statistic
        found |= {f"r_log_{survey}": line.rvalue, f"slope_log_{survey}": line.slope}
        found |= {f"p_{survey}": line.pvalue, f"sd_{survey}": np.log(observed).std(ddof=1)}
        found["sd_recruits"] = np.log(recruits).std(ddof=1)
    return found


def estimates(om: OperatingModel) -> dict[str, float]:
    """As Table 5 has them. Its Eq A.23 lacks our constant, ln σR for each residual."""
    nll = om.provenance["nll"]
    values = {name: each["estimate"] for name, each in om.provenance["parameters"].items()}
    constant = sum("residual" in name for name in values) * np.log(om.recruitment.sigma.item())
    return {
        "q_autumn": om.index("autumn").catchability.item(),
        "steepness": om.recruitment.steepness.item(),
        "ksp": values["recruitment.ksp"],
        "q_spring": values["indices.spring.q"],
        "a_kink": values["selectivity.demersal.kink"],
        "mu": values["selectivity.demersal.decline"],
        "nll_recruitment": nll["recruitment"] - constant,
        "nll_indices": nll["index.autumn"] + nll["index.spring"],
        "nll_lengths": nll["lengths.autumn"] + nll["lengths.spring"],
        "nll_total": nll["total"] - constant,
    }


@styled
def surveys_and_recruits(oms: Oms) -> panels.Figure:
    """Figures 5 to 8 of the paper."""
    titles = [title for _, title in SURVEYS.values()]
    figure, axes = panels.grid(["", ""], titles, height=2.0)
    key = {"November survey": Line2D([], [], color=INK, marker="o", markersize=3)}
    for (series, scatter), (index, _) in zip(axes.T, SURVEYS.values(), strict=True):
        for (name, om), look in zip(oms.items(), looks(len(oms)), strict=True):
            years, recruits, observed = pairs(om, index)
            style = {"color": look.color, "marker": look.marker, "markersize": 3}
            (key[f"Recruits, {name}"],) = series.plot(years, recruits / recruits.mean(), **style)
            x, y = recruits / 1e6, observed / 1e3
            line, ends = stats.linregress(np.log(x), np.log(y)), np.array([x.min(), x.max()])
            scatter.loglog(x, y, linestyle="none", **style)
            scatter.loglog(ends, np.exp(line.intercept) * ends**line.slope, color=look.color)
        series.plot(years, observed / observed.mean(), "o-", color=INK, markersize=3)
        series.set(xlabel="Year of recruitment", ylabel="Relative to the mean")
        panels.year_axis(series, years[0] - 0.5, years[-1] + 0.5, 7)
        panels.amount_axis(series, observed.max() / observed.mean())
        scatter.set(xlabel="Recruits (millions)", ylabel="Survey biomass (kt)")
        scatter.set_xticks([1000, 1500, 2000, 3000])
        for axis in (scatter.xaxis, scatter.yaxis):
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
            axis.set_minor_formatter(NullFormatter())
    panels.legend(figure, key)
    return figure


def both(oms: Oms) -> tuple[Figures, Figures]:
    """Table 5 as published, and from these fits."""
    ours = {name: estimates(om) | regressions(om) for name, om in oms.items()}
    return published("horse-mackerel-2011"), ours


def table_5(rows: Mapping[str, str], theirs: Figures, ours: Figures) -> Table:
    """``rows`` is `ESTIMATES`, `REGRESSIONS` or both."""

    def cell(model: str, key: str) -> str:
        values = theirs[model][key], ours[model][key]
        return " / ".join(f"{v / 1000:.0f}" if key == "ksp" else f"{v:.2f}" for v in values)

    header = ["Published / ours", *MODELS]
    return header, [[label, *(cell(m, key) for m in MODELS)] for key, label in rows.items()]
