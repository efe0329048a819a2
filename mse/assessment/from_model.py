"""An operating model's own stock as an estimate: yearly, with its areas together."""

import numpy as np

from mse.assessment.estimate import AgeEstimate
from mse.om import conditions
from mse.om.arrays import TINY, Array, shares
from mse.om.equilibrium import starting_numbers
from mse.om.operating_model import OperatingModel

RECENT_YEARS = 3  # over which the fleets' mix and the latest F are averaged
RECRUIT_YEARS = 10  # of which a forecast takes the geometric mean


def fbar_positions(om: OperatingModel) -> slice | None:
    if om.fbar_ages is None:
        return None
    return slice(om.ages.index(om.fbar_ages[0]), om.ages.index(om.fbar_ages[1]) + 1)


def recent_effort(om: OperatingModel) -> Array:
    """Each fleet's harvest rate, or F, over the last years that had fishing, (draw, fleet)."""
    catch = om.history.catch.sum(axis=2)
    years = np.flatnonzero(catch.any(axis=1))[-RECENT_YEARS:]
    if not len(years):
        return np.ones((om.draws, len(om.fleets)))
    rates = catch[years] / np.maximum(om.history.exploitable_biomass[:, years], 1e-100)
    effort: Array = rates.mean(axis=1)
    if om.fishing == "pulse":
        return effort
    # F is higher than the share caught, by as much as the history's own F says.
    deaths = conditions.season(om, conditions.biology(om), 0).deaths
    highest = np.einsum("df,dfsrxa->dsrxa", effort, deaths).max(axis=(2, 3, 4)).sum(axis=1)
    fitted = om.history.fishing[:, years].mean(axis=1).sum(axis=1)
    return effort * np.where(fitted * highest > 0, fitted / np.maximum(highest, TINY), 1)[:, None]


def geometric_mean(recruits: Array) -> Array:
    """Over the last years of (replicate, year, stock)."""
    logs = np.log(np.maximum(recruits[:, -RECRUIT_YEARS:], TINY))
    return np.asarray(np.exp(sum(logs.swapaxes(0, 1)) / logs.shape[1]))


def over_areas(
    om: OperatingModel, biology: conditions.Biology, numbers: Array | None = None
) -> conditions.Biology:
    """With each fleet's selectivity cut to the share of the fish that are where it fishes.

    ``numbers`` is (case, stock, area, sex, age), by default the starting numbers of each draw.
    """
    if om.areas is None:
        return biology
    where = shares((starting_numbers(om) if numbers is None else numbers) + TINY, axis=2)
    reach = (om.areas.fishing[:, None, :, None, None] * where[:, None]).sum(axis=3)
    return biology._replace(selectivity=biology.selectivity * reach)


def killed(om: OperatingModel, biology: conditions.Biology) -> tuple[Array, Array]:
    """The selectivity of the fish that die, and that times the weight that counts toward a limit.

    Both are (case, fleet, stock, sex, age).
    """
    landed = biology.selectivity * biology.retention
    lost = (biology.selectivity - landed) * biology.discard_mortality
    discarded = 0 if om.limits_landings else lost * biology.discard_weight
    return landed + lost, landed * biology.catch_weight + discarded


def as_estimate(
    om: OperatingModel,
    draws: conditions.Positions,
    biology: conditions.Biology,
    *,
    year: int,
    numbers: Array,
    effort: Array,
    f: Array,
    recruits: Array,
) -> AgeEstimate:
    """``biology`` has a case for each of ``draws``. ``numbers`` is (replicate, stock, sex, age),
    ``effort`` (replicate, fleet), in any unit, and ``recruits`` (replicate, stock).
    """
    rates = effort[..., None, None, None]
    deaths, counted = ((rates * values).sum(axis=1) for values in killed(om, biology))
    before = [np.zeros(1)] * 2
    if om.spawning is not None:
        lengths = np.ones(1) if om.seasons is None else om.seasons.durations
        *earlier, own = lengths[: om.spawning.season] / lengths.sum()
        timing = om.spawning.f_before, om.spawning.m_before
        before = [sum(earlier) + own * share[draws] for share in timing]
    return AgeEstimate(
        year=year,
        numbers=numbers,
        f=f,
        recruits=recruits[..., None] * om.recruitment.sex_shares,
        selectivity=deaths,
        natural_mortality=biology.natural_mortality,
        spawning_weight=biology.fecundity,
        catch_weight=counted / np.maximum(deaths, TINY),
        f_before_spawning=before[0],
        m_before_spawning=before[1],
        unfished=om.recruitment.ksp[draws].sum(axis=1),
        fbar=fbar_positions(om),
        pulse=om.fishing == "pulse",
    )
