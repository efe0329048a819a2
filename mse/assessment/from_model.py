"""An operating model's own stock as an estimate: yearly, with its areas together."""

import dataclasses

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


def past_f(om: OperatingModel) -> tuple[Array, bool]:
    """The real years' F, (draw, year, stock), and whether it is Fbar or else the highest at age."""
    history = om.history
    if om.fbar_ages is None or history.fbar is None:
        return history.fishing, False
    return history.fbar[:, : len(history.catch)], True


def over_seasons(om: OperatingModel, biology: conditions.Biology) -> conditions.Biology:
    """The seasons as one year that takes nearly the same catch, and leaves nearly the same fish."""
    if (seasons := om.seasons) is None:
        return biology
    count = len(seasons.durations)
    present = np.ones((count, 1, 1, 1, len(om.ages)))  # the season is first, here and below
    present[: seasons.settlement - 1, ..., 0] = 0
    m = present * [
        conditions.natural_mortality(om, biology.natural_mortality, n) for n in range(count)
    ]
    # A fleet that fishes early meets more fish than are left at mid-year.
    met = np.exp(m.sum(axis=0) / 2 - np.cumsum(m, axis=0) + m / 2)[:, :, None]
    effort = conditions.season_shares(om).T[..., None, None, None] * present
    selected = (effort * seasons.selectivity)[:, None]
    weights = shares(selected + TINY, axis=0)
    growth = (weights * met * seasons.catch_weight[:, None]).sum(axis=0)
    kept = np.minimum(biology.retention * seasons.retention[:, None], 1)
    return biology._replace(
        natural_mortality=m.sum(axis=0),
        selectivity=biology.selectivity * selected.sum(axis=0),
        retention=(weights * kept).sum(axis=0) if om.discards else biology.retention,
        catch_weight=biology.catch_weight * growth,
        discard_weight=biology.discard_weight * growth,
    )


def pooled(
    om: OperatingModel, biology: conditions.Biology, numbers: Array | None = None
) -> conditions.Biology:
    """Over seasons, with a fleet's selectivity cut to the share of the fish that are in its areas.

    ``numbers`` is (case, stock, area, sex, age), by default the starting numbers of each draw.
    """
    biology = over_seasons(om, biology)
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
    f_is_mean: bool,
    recruits: Array,
) -> AgeEstimate:
    """``biology`` has a case for each of ``draws``. ``numbers`` is (replicate, stock, sex, age),
    ``effort`` (replicate, fleet), in any unit, and ``recruits`` (replicate, stock). Unless
    ``f_is_mean`` over the Fbar ages, ``f`` is the highest at any age.
    """
    rates = effort[..., None, None, None]
    deaths, counted = ((rates * values).sum(axis=1) for values in killed(om, biology))
    before = _before_spawning(om, draws, effort)
    estimate = AgeEstimate(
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
    if f_is_mean or om.fbar_ages is None:
        return estimate
    return dataclasses.replace(estimate, f=f / estimate.selectivity.max(axis=(1, 2, 3)))


def _before_spawning(
    om: OperatingModel, draws: conditions.Positions, effort: Array
) -> tuple[Array, Array]:
    """The shares of the year's F and of its M that come before spawning."""
    if om.spawning is None:
        return np.zeros(1), np.zeros(1)
    of_f, of_m = om.spawning.f_before[draws], om.spawning.m_before[draws]
    if om.seasons is None:
        return of_f, of_m
    by_fleet = shares(effort + TINY).T[:, None] * conditions.season_shares(om)[..., None]
    f = np.asarray(sum(by_fleet))[..., None, None, None]  # the season is first, here and in m
    m = shares(om.seasons.durations[:, None, None, None] * om.seasons.natural_mortality, axis=0)
    own = om.spawning.season - 1
    return sum(f[:own]) + f[own] * of_f, sum(m[:own]) + m[own] * of_m
