"""Equilibrium yield and spawning biomass, and the reference points found from them.

Rademeyer and Butterworth (2014), Eqs B.14–B.18, for pulse or continuous fishing. F is always the
year's total on the most heavily fished age, in any area: a harvest fraction for a pulse, a rate
when continuous. The fleets are mixed as for MSY, and each spreads its effort over the seasons.
"""

from typing import NamedTuple

import numpy as np

from mse.om import conditions
from mse.om.arrays import TINY, Array, read_only, shares
from mse.om.conditions import Biology
from mse.om.future import Future
from mse.om.recruitment import Curve, Recruitment
from mse.om.structure import Structure

_GRID = 17  # points a pass; each pass narrows the search eightfold
_PASSES = 9
_MOST_STEPS = 300  # toward the steady state of a depensatory curve


class ReferencePoints(NamedTuple):
    """Each is (draw, stock)."""

    msy: Array
    bsp_msy: Array
    f_msy: Array


class Equilibrium(NamedTuple):
    """Each is (..., draw, stock)."""

    catch: Array
    spawning_biomass: Array


class PerRecruit(NamedTuple):
    """What one recruit gives over its life, each (..., draw, stock)."""

    catch: Array
    landings: Array
    spawning_biomass: Array
    numbers: Array  # (..., draw, stock, area, sex, age) as the year starts, or as they settle
    fishing: Array  # likewise: F over the year


def _crossing(c: Curve, relative: Array) -> Array:
    """The x at which x = ``relative`` × R/R0 (Eq B.17), or 0."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        root = 1 if (c.power == 1).all() else 1 / c.power
        bent = np.fmax(1 + (relative - 1) / c.bend, 0) ** root
        t = -np.log(relative) / c.decay
        from_k = np.where(t < 0, np.inf, np.fmax(1 - t**root, 0))
        decayed = np.where(c.from_k > 0, from_k, np.fmax(1 - t, 0) ** root)
        rise = relative * c.slope
        straight = np.where(rise >= 1, np.inf, relative * c.intercept / (1 - rise))
    rising = np.where(c.bend > 0, bent, np.where(c.decay > 0, decayed, straight))
    x = np.where(rising > c.flat, relative, rising)
    return np.where(np.isfinite(x), x, 0.0)  # at h = 0.2 nothing can be taken for good


def steady_biomass(recruitment: Recruitment, spawners_per_recruit: Array) -> Array:
    """The highest spawning biomass at which the curve meets this replacement line."""
    relative = spawners_per_recruit * recruitment.unfished_recruits / recruitment.ksp
    terms = recruitment.terms
    x = _crossing(terms, relative)
    for _ in range(0 if recruitment.depensation is None else _MOST_STEPS):
        last, x = x, _crossing(terms, relative * recruitment.depensatory(x))
        if np.abs(x - last).max() < 1e-14:
            break
    return recruitment.ksp * x


class SteadyState:
    """A stock under constant F, with the model's own biology or that of another ``year``."""

    def __init__(self, om: Structure, year: Biology | None = None) -> None:
        self.om, self._year = om, year or conditions.biology(om)
        self._seasons: list[conditions.Season] = []
        for number, share in enumerate(conditions.season_shares(om).T):
            mortality, *by_fleet = conditions.season(om, self._year, number)
            effort = (om.msy_effort * share)[..., None, None, None, None]
            mixed = ((effort * values).sum(axis=1) for values in by_fleet)
            self._seasons.append(conditions.Season(mortality, *mixed))
        peak = np.sum([season.deaths for season in self._seasons], axis=0).max(axis=(2, 3, 4))
        self._peak = np.where(peak > 0, peak, np.inf)
        self._movement = conditions.movement(om)
        self._settlement = om.seasons.settlement - 1 if om.seasons else 0

    def _moved(self, numbers: Array, season: int) -> Array:
        if self._movement is None:
            return numbers
        return np.einsum("...dsrxa,dsxart->...dstxa", numbers, self._movement[:, season])

    def _at_start(self, survival: list[Array]) -> Array:
        """Numbers per recruit at each age (Eq B.16)."""
        recruits = conditions.recruit_shares(self.om)
        if self._movement is None:
            yearly = np.prod(survival, axis=0)
            numbers = np.ones_like(yearly)
            numbers[..., 1:] = np.cumprod(yearly[..., :-1], axis=-1)
            numbers[..., -1] /= 1 - yearly[..., -1]
            return numbers * recruits[..., None]
        # Where a fish of each age that starts the year in an area ends it, as a matrix.
        same = through = np.eye(recruits.shape[2])
        for number, left in enumerate(survival):
            moves = self._movement[:, number].copy()
            moves[..., 0, :, :] = same if number < self._settlement else moves[..., 0, :, :]
            through = through @ (np.moveaxis(left, -3, -1)[..., None] * moves)
        rows = [np.moveaxis(recruits, 2, -1)[..., None, :] + 0 * through[..., 0, :1, :]]
        for age in range(len(self.om.ages) - 1):
            rows.append(rows[-1] @ through[..., age, :, :])
        rows[-1] = rows[-1] @ np.linalg.inv(same - through[..., -1, :, :])
        return np.moveaxis(np.concatenate(rows, axis=-2), -1, -3)

    def per_recruit(self, fishing: Array) -> PerRecruit:
        """Under F = ``fishing`` (..., draw, stock)."""
        om, scale = self.om, (fishing / self._peak)[..., None, None, None]
        pulse = om.fishing == "pulse"
        at_age = [scale * season.deaths for season in self._seasons]  # Eq B.15
        survival = [
            np.exp(-season.mortality) * (1 - f) if pulse else np.exp(-season.mortality - f)
            for season, f in zip(self._seasons, at_age, strict=True)
        ]
        for left in survival[: self._settlement]:
            left[..., 0] = 1
        numbers = start = self._at_start(survival)
        catch = landings = spawners = 0 * scale[..., 0, 0, 0]
        for number, (season, f) in enumerate(zip(self._seasons, at_age, strict=True)):
            m, there = season.mortality, numbers
            if number < self._settlement:
                there = numbers * (np.arange(len(om.ages)) > 0)
            if number == (om.spawning.season - 1 if om.spawning else 0):
                spawners = _total(there * self._spawning(m, f))
            if pulse:
                caught = there * scale * np.exp(-(m + om.msy_discount * f) / 2)  # Eq B.14
            else:
                caught = there * scale * (1 - survival[number]) / (m + f)
            catch = catch + _total(caught * season.catch)
            landings = landings + _total(caught * season.landings) if om.discards else catch
            if number + 1 < len(survival):
                numbers = self._moved(there * survival[number], number) + (numbers - there)
        return PerRecruit(catch, landings, spawners, start, np.sum(at_age, axis=0))

    def _spawning(self, m: Array, f: Array) -> Array:
        """The spawning biomass that a fish at the start of the spawning season stands for."""
        fecundity, spawning = self._year.fecundity[:, :, None], self.om.spawning
        if spawning is None:
            return fecundity
        before = spawning.f_before[:, :, None] * f
        escaping = np.maximum(1 - before, 0) if self.om.fishing == "pulse" else np.exp(-before)
        return fecundity * np.exp(-spawning.m_before[:, :, None] * m) * escaping

    def fbar(self, fishing: Array) -> Array:
        """The Fbar that goes with this F. Sexes and areas are weighted by their numbers."""
        first, last = (self.om.ages.index(age) for age in self.om.fbar_ages or ())
        life = self.per_recruit(fishing)
        numbers = life.numbers + TINY
        at_age = (numbers * life.fishing).sum(axis=(-3, -2)) / numbers.sum(axis=(-3, -2))
        return at_age[..., first : last + 1].mean(axis=-1)

    def at(self, fishing: Array) -> Equilibrium:
        """Yield is that to which limits apply: all the catch, or the landings."""
        life = self.per_recruit(fishing)
        spawners = life.spawning_biomass
        biomass = steady_biomass(self.om.recruitment, spawners)
        recruits = np.divide(biomass, spawners, out=np.zeros_like(biomass), where=spawners > 0)
        taken = life.landings if self.om.limits_landings else life.catch
        return Equilibrium(recruits * taken, biomass)

    def reference_points(self) -> ReferencePoints:
        """Maximise yield over F up to the cap, by ever finer grids, for all draws at once."""
        low, cap = np.zeros_like(self.om.recruitment.ksp), self.om.fishing_cap
        high = np.full_like(low, cap)
        for _ in range(_PASSES):
            grid = np.linspace(low, high, _GRID)
            peak = self.at(grid).catch.argmax(axis=0)
            step = grid[1] - grid[0]
            best = low + peak * step
            low, high = np.maximum(best - step, 0), np.minimum(best + step, cap)
        return ReferencePoints(*(read_only(np.array(x, order="C")) for x in (*self.at(best), best)))


def _total(by_class: Array) -> Array:
    return np.einsum("...rxa->...", by_class)


def equilibrium(om: Structure, fishing: Array) -> Equilibrium:
    """The steady state under F = ``fishing`` (..., draw, stock)."""
    return SteadyState(om).at(fishing)


def reference_points(om: Structure) -> ReferencePoints:
    return SteadyState(om).reference_points()


def unfished(om: Structure) -> PerRecruit:
    return SteadyState(om).per_recruit(np.zeros_like(om.recruitment.ksp))


def starting_numbers(om: Structure) -> Array:
    """The model's numbers, shared among its areas: (draw, stock, area, sex, age)."""
    if om.areas is None:
        return om.numbers[:, :, None]
    given = om.areas.numbers
    spread = unfished(om).numbers + TINY if given is None else np.moveaxis(given, -1, 2)
    return om.numbers[:, :, None] * shares(spread, axis=2)


def reference_points_by_year(om: Structure, future: Future) -> ReferencePoints:
    """Those that each year's biology and selectivity would give: (year + 1, draw, stock).

    A pool counts as its mean. The stock-recruitment curve stays the model's.
    """
    known: dict[bytes, ReferencePoints] = {}
    by_year = []
    for year in range(future.years + 1):
        values = conditions.mean_biology(om, future, year)
        key = b"".join(each.tobytes() for each in values)
        if key not in known:
            known = {key: SteadyState(om, values).reference_points()}
        by_year.append(known[key])
    return ReferencePoints(*(np.stack(each) for each in zip(*by_year, strict=True)))
