"""The table in docs/state-space.md of errors on the simulated stocks of Li et al. (2021)."""

import dataclasses
import re

import numpy as np
import pandas as pd

from docs.make._writing import ROOT, table
from mse.assessment.state_space.choices import chosen
from mse.assessment.state_space.data import Biology, Observed, Series
from mse.assessment.state_space.fitting import search
from mse.assessment.state_space.model import Model
from mse.assessment.state_space.settings import default_settings
from mse.assessment.state_space.starts import rough_starts

FOLDER = ROOT.parent / "shared" / "outside" / "age" / "li2021"
PROGRAMS = ("AMAK", "ASAP", "BAM", "SS")
QUANTITIES = ("ssb", "f", "recruitment")
# What the four programs were told, or assume: flat selectivity at old ages, and a curve.
INFORMED = {
    "f_states": ["6+"],
    "recruitment": "beverton-holt",
    "series": {
        "catch": {"variances": ["1-6", "7-9", "10+"], "correlation": "none"},
        "survey": {"catchabilities": ["4+"], "variances": ["1-6", "7-9", "10+"]},
    },
}


def read(case: str, replicates: int = 100) -> Observed:
    """Proportions are raised to numbers at age by the catch's weight and by the survey's total."""
    seen = pd.read_csv(FOLDER / case / "observed.csv")[: 30 * replicates]
    life, ages = pd.read_csv(FOLDER / case / "biology.csv"), range(1, 13)
    weight, ones = life["weight_kg"].to_numpy(), np.ones((30, 12))
    caught, surveyed = (seen.filter(like=f"{name}_p").to_numpy() for name in ("catch", "survey"))
    values = {
        "catch": caught * (seen["catch_t"].to_numpy() / (caught @ weight))[:, None],
        "survey": surveyed * seen[["survey"]].to_numpy(),
    }
    biology = Biology(
        natural_mortality=ones * life["m"].to_numpy(),
        maturity=ones * (life["maturity"] * life["proportion_female"]).to_numpy(),
        stock_weight=ones * weight,
        catch_weight=ones * weight,
        landed=ones,
        f_before_spawning=0 * ones,
        m_before_spawning=0 * ones,
    )
    series = tuple(
        Series(name=n, kind=n, values=v.reshape(-1, 30, 12), key=np.eye(12), ages=tuple(ages))
        for n, v in values.items()
    )
    return Observed(years=range(1, 31), ages=ages, biology=biology, series=series, real_years=0)


def estimates(data: Observed, choices: dict) -> tuple[pd.DataFrame, int]:
    """By replicate and year, each from its own rough start; and how many converged."""
    settings = chosen(default_settings(data), data, choices, "settings")
    starts = []
    for r in range(data.replicates):
        series = tuple(dataclasses.replace(s, values=s.values[r : r + 1]) for s in data.series)
        alone = dataclasses.replace(data, series=series, real_years=None)
        starts.append([each[0] for each in rough_starts(Model(alone, settings))])
    model = Model(data, settings)
    found = search(model, *map(np.array, zip(*starts, strict=True)), np.arange(data.replicates))
    numbers, f = model.states.numbers(found.point.states), model.states.fishing(found.point.states)
    ssb = data.biology.spawning_biomass(numbers, f).sum(axis=-1)
    values = (ssb, f[..., 5:].mean(axis=-1), numbers[..., 0])  # ages 6 and over are fully selected
    columns = {name: each.ravel() for name, each in zip(QUANTITIES, values, strict=True)}
    return pd.DataFrame(columns), int(found.converged.sum())


def errors(ours: pd.DataFrame, truth: pd.DataFrame) -> list[str]:
    relative = ours[[*QUANTITIES]] / truth[[*QUANTITIES]] - 1
    last = relative["ssb"][truth["year"] == 30].abs().median()
    spread = (f"{value:.1%}" for value in (*relative.abs().median(), last))
    return [*spread, f"{relative['ssb'].median():+.1%}"]


def main() -> None:
    if not FOLDER.is_dir():
        print(f"Left as it is, since {FOLDER} is not there.")
        return
    rows = []
    for case, sd in (("c0", "0.2"), ("c1", "0.4")):
        truth, theirs = (pd.read_csv(FOLDER / case / f"{n}.csv") for n in ("truth", "estimates"))
        for program in PROGRAMS:
            own = theirs.filter(like=f"{program}_").rename(columns=lambda name: name.split("_")[1])
            rows.append([program.replace("SS", "Stock Synthesis"), sd, *errors(own, truth)])
        for label, choices in (("This model, defaults", {}), ("This model, informed", INFORMED)):
            ours, converged = estimates(read(case), choices)
            label += f" ({converged} converged)" * (converged < 100)
            rows.append([label, sd, *errors(ours, truth)])
    header = ["Program", "Recruitment s.d.", "SSB", "F", "Recruits", "Last SSB", "Bias in SSB"]
    page = ROOT / "docs" / "state-space.md"
    text = page.read_text(encoding="utf-8")
    page.write_text(re.sub(r"\| Program .*(\n\|.*)*", table(header, rows), text), encoding="utf-8")
