"""docs/2011-analysis.md: do the November acoustic surveys predict recruitment?"""

from collections.abc import Iterator, Sequence

import numpy as np

import operating_models
from docs.make._writing import claim, made_by, table, write_image, write_page
from mse.om.arrays import Array
from mse.page_kit.phrases import listed
from operating_models.builtin.papers import Figures, results_2011
from operating_models.builtin.papers.results_2011 import MODELS, SURVEYS, Oms, table_5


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
        (abs(_column(ours, "a_kink") - _column(theirs, "a_kink")) < 1).all()
        and (_column(ours, "mu") < _column(theirs, "mu")).all(),
        "- Our selectivity has its kink within a year of the published age in every model, but "
        "declines less. " + " ".join(bounded),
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
    theirs, ours = results_2011.both(oms)
    first = oms[MODELS[0]]
    years = results_2011.pairs(first, "pelagic_survey")[0]
    last = max(name[-4:] for name in first.provenance["parameters"] if "residual" in name)
    image = write_image(results_2011.surveys_and_recruits(oms), "recruit-surveys.png")
    blocks = [
        "# The 2011 analysis: do the November surveys predict recruitment?",
        "Furman and Butterworth (2011) fit four models, and correlate their recruitment with the "
        "November acoustic survey. Their Models 1 to 4 are the operating models `2011-1` to "
        "`2011-4`. This page sets their Table 5 beside our fits.",
        made_by("recruit_surveys"),
        "## Recruitment and the surveys",
        *_conclusions(theirs, ours, len(years)),
        table(*table_5(results_2011.REGRESSIONS, theirs, ours)),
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
        table(*table_5(results_2011.ESTIMATES, theirs, ours)),
        "## What cannot match",
        *_limits(oms, theirs, ours),
    ]
    write_page("2011-analysis.md", blocks)
