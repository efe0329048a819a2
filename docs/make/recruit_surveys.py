"""docs/2011-analysis.md: do the November acoustic surveys predict recruitment?"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullFormatter
from scipy import stats

import mse
import operating_models
from docs.make._writing import claim, made_by, published, table, write_image, write_page
from mse.om.arrays import Array
from mse.page_kit import panels
from mse.page_kit.phrases import listed
from mse.page_kit.style import INK, looks, styled
from operating_models.observations.sources import Integers

Oms = Mapping[str, mse.OperatingModel]
Figures = Mapping[str, Mapping[str, float]]  # by model, then quantity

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


def pairs(om: mse.OperatingModel, index: str) -> tuple[Integers, Array, Array]:
    """The years of recruitment, the recruits, and the survey of the November before."""
    observed = om.index(index).observed
    surveyed = np.flatnonzero(np.isfinite(observed))
    recruits = om.history.recruits[0, surveyed + 1, 0]
    return om.history.first_year + surveyed + 1, recruits, observed[surveyed]


def regressions(om: mse.OperatingModel) -> dict[str, float]:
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


def estimates(om: mse.OperatingModel) -> dict[str, float]:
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
def plot(oms: Oms) -> panels.Figure:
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


def _beside(rows: Mapping[str, str], theirs: Figures, ours: Figures) -> str:
    def cell(model: str, key: str) -> str:
        values = theirs[model][key], ours[model][key]
        return " / ".join(f"{v / 1000:.0f}" if key == "ksp" else f"{v:.2f}" for v in values)

    header = ["Published / ours", *MODELS]
    return table(header, ([label, *(cell(m, key) for m in MODELS)] for key, label in rows.items()))


def _column(figures: Figures, key: str) -> Array:
    return np.array([figures[model][key] for model in MODELS])


def _range(values: Sequence[float] | Array, form: str = ".2f") -> str:
    return f"{min(values):{form}} to {max(values):{form}}"


def _conclusions(theirs: Figures, ours: Figures, count: int) -> Iterator[str]:
    west, whole = (_column(ours, f"r_log_{survey}") for survey in SURVEYS)
    least_p = min(_column(ours, f"p_{survey}").min() for survey in SURVEYS)
    yield claim(
        least_p > 0.05,
        "The paper finds the surveys a weak predictor of recruitment, and so do we. On the log "
        f"scale r is {_range(west)} for the West Coast (published: "
        f"{_range(_column(theirs, 'r_log_west_coast'))}), and {_range(whole)} for the whole area "
        f"({_range(_column(theirs, 'r_log_total'))}). With {count} years, none of ours differs "
        f"significantly from zero: the smallest two-sided p is {least_p:.2f}.",
    )
    better = [model for model, found in zip(MODELS, west > whole, strict=True) if found]
    yield (
        "The paper finds the West Coast series the better of the two. By r (log), that holds in "
        f"{len(better)} of our {len(MODELS)} fits."
    )
    survey, recruits = ours[MODELS[0]]["sd_west_coast"], _column(ours, "sd_recruits")
    yield claim(
        survey > 3 * recruits.max(),
        "As in the paper, the survey varies far more than estimated recruitment. The standard "
        f"deviation of its logarithm is {survey:.2f} on the West Coast, against "
        f"{_range(recruits)}.",
    )


def _limits(oms: Oms, theirs: Figures, ours: Figures) -> Iterator[str]:
    yield (
        "- The paper's 2 cm length frequencies are not published. We fit the 2021 paper's 5 cm "
        "survey lengths up to 2010. So −lnL of the lengths, and the total, cannot be compared, and "
        "selectivity and the recruitment residuals rest on different data."
    )
    yield (
        "- The shading that marks the paper's unused surveys is lost from its text. We keep the "
        "years that the 2021 assessment keeps, so −lnL of the surveys may be over different years."
    )
    bounded = [
        f"In {name}, {warning.replace('selectivity.demersal.', 'the ')}"
        for name, om in oms.items()
        for warning in om.provenance["warnings"]
        if " bound, " in warning
    ]
    yield claim(
        (_column(ours, "a_kink") > _column(theirs, "a_kink")).all()
        and (_column(ours, "mu") < _column(theirs, "mu")).all(),
        "- Our selectivity rises later, and declines less, than the published in every model. "
        + " ".join(bounded),
    )
    # A slope is r times the ratio of the two standard deviations.
    r, slope = (_column(theirs, f"{key}_west_coast") for key in ("r_log", "slope_log"))
    implied = r * ours[MODELS[0]]["sd_west_coast"] / slope
    yield claim(
        implied.max() < _column(ours, "sd_recruits").min(),
        "- Our recruitment varies more, which flattens the slopes. The published r (log) and "
        f"slopes imply a standard deviation of {_range(implied)} for log recruitment.",
    )
    walled = [name for name, om in oms.items() if om.provenance["nll"]["penalty.harvest"] > 0]
    errors = _column(ours, "ksp") / _column(theirs, "ksp") - 1
    yield claim(
        walled,
        f"- K differs from the published by {_range(errors, '+.1%')}. In {listed(walled)} it is "
        "the least from which the catches can be taken with no age's harvest above about 98%.",
    )


def main() -> None:
    oms = {name: operating_models.load(name) for name in MODELS}
    theirs = published("horse-mackerel-2011")
    ours = {name: estimates(om) | regressions(om) for name, om in oms.items()}
    first = oms[MODELS[0]]
    years = pairs(first, "pelagic_survey")[0]
    last = max(name[-4:] for name in first.provenance["parameters"] if "residual" in name)
    image = write_image(plot(oms), "recruit-surveys.png")
    blocks = [
        "# The 2011 analysis: do the November surveys predict recruitment?",
        "Furman and Butterworth (2011) fit four models, and correlate their recruitment with the "
        "November acoustic survey. Their Models 1 to 4 are the operating models `2011-1` to "
        "`2011-4`. This page sets their Table 5 beside our fits.",
        made_by("recruit_surveys"),
        "## Recruitment and the surveys",
        *_conclusions(theirs, ours, len(years)),
        _beside(REGRESSIONS, theirs, ours),
        f"Each survey is paired with the next year's recruits, {years[0]} to {years[-1]}. November "
        "2010 is left out, as in the paper. r is Pearson's, and the slope is that of ln survey on "
        f"ln recruitment. Residuals are estimated up to {last}, so later recruits lie on the "
        "stock-recruitment curve.",
        "![Both surveys and the four models' recruitment, by year and against each "
        f"other]({image})",
        "## The fits",
        claim(
            all(om.provenance["converged"] for om in oms.values()),
            "All four converged. Here our −lnL leaves out ln σR for each residual, as Eq A.23 "
            "does; `mse fit` includes it.",
        ),
        _beside(ESTIMATES, theirs, ours),
        "## What cannot match",
        *_limits(oms, theirs, ours),
    ]
    write_page("2011-analysis.md", blocks)
