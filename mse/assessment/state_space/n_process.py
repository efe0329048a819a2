"""The N process: recruitment and survival, each with independent normal error in ln N."""

import dataclasses

import numpy as np

from mse.assessment.state_space.data import Observed
from mse.assessment.state_space.equations import BEVERTON_HOLT, RICKER, Equations, Terms
from mse.assessment.state_space.errors import Errors
from mse.assessment.state_space.parameters import Parameters, States
from mse.assessment.state_space.settings import Settings


def recruitment(
    data: Observed, settings: Settings, states: States, parameters: Parameters
) -> Equations:
    """ln R is last year's, a period's mean, or that of a S exp(−bS) or a S / (1 + bS).

    S is the spawning biomass of the year of birth, or of the first year for fish born before it.
    """
    years = np.arange(1, states.years)
    sd = parameters.keyed("n_sd", settings.n_variances, data.ages)[:1, None]
    recruits = Equations(
        part="recruitment",
        year=years,
        errors=Errors(sd, np.ones(sd.shape)),
        group=np.zeros_like(years),
        state=states.n(years, 0),
    )
    if settings.recruitment == "random-walk":
        return dataclasses.replace(recruits, earlier=states.n(years - 1, 0))
    if settings.recruitment == "mean":
        breaks = sorted(settings.recruitment_breaks)
        period = np.searchsorted(breaks, data.years[1:])
        names = ["", *(f"after {year}" for year in breaks)]
        levels = [parameters.one("recruitment_level", name) for name in names]
        return dataclasses.replace(recruits, offset=np.array(levels)[period])
    born = np.maximum(years - data.ages[0], 0)
    biology = data.biology.rows(born)
    spawners = Terms(
        year=born,
        weight=biology.maturity * biology.stock_weight,
        natural_mortality=biology.natural_mortality,
        f_share=biology.f_before_spawning,
        m_share=biology.m_before_spawning,
    )
    return dataclasses.replace(
        recruits,
        terms=spawners,
        offset=parameters.one("recruitment_level"),
        curve=RICKER if settings.recruitment == "ricker" else BEVERTON_HOLT,
        shape=parameters.one("recruitment_density"),
    )


def survival(
    data: Observed, settings: Settings, states: States, parameters: Parameters
) -> Equations:
    """N(a, y) = N(a − 1, y − 1) exp(−Z), and a plus group keeps its own survivors too."""
    year, age = (each.ravel() for each in np.mgrid[1 : states.years, 1 : states.ages])
    source = np.eye(states.ages, k=-1)
    source[-1, -1] = settings.plus_group
    places = parameters.keyed("n_sd", settings.n_variances, data.ages)
    sd, group = np.unique(places[age], return_inverse=True)
    return Equations(
        part="survival",
        year=year,
        errors=Errors(sd[:, None], np.ones((len(sd), 1))),
        group=group,
        state=states.n(year, age),
        terms=Terms(
            year=year - 1,
            weight=source[age],
            natural_mortality=data.biology.natural_mortality[year - 1],
        ),
    )
