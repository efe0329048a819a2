"""A made-up stock, simulated season by season as Methot and Wetzel (2013) describe.

It shares no code with the importer. Arrays are (area, morph, age), or (fleet, morph, age).
"""

from dataclasses import dataclass, field
from functools import cache
from types import SimpleNamespace

import numpy as np
from scipy.optimize import minimize_scalar

FIRST, LAST = 2001, 2015
AGES = np.arange(9)
R0, STEEPNESS, RICKER_BETA, SIGMA, RHO = 5000.0, 0.7, 1.2, 0.45, 0.3
FISHERIES, SURVEY = (0, 1), 2
EFFORT = np.array([0.2, 0.1])
FEMALE = 0.4


@dataclass(frozen=True)
class Stock:
    """Settings of the report alone are not compared, so that they share a cached simulation."""

    version: str = field(default="3.30.22.00", compare=False)
    names: tuple = field(default=("Trawl", "Line", "Survey"), compare=False)
    sexes: int = 2  # -1: one sex, of which only the females spawn
    seasons: tuple = (1.0,)
    areas: int = 1
    platoons: int = 1
    pope: bool = False
    curve: int = 3
    spawning: tuple = (0, 0.0)  # season, and the years into it
    settling: tuple = (0, 0, 0)  # years after spawning, season, age
    discards: bool = False  # the trawl throws back the young, and half of those die
    catch_units: tuple = field(default=(1, 1), compare=False)
    young_m: float = 0.5
    m_step: float = 0.0  # added to M from 2010
    predator: float = 0.0  # its M
    eggs: float = 1.0  # a kg
    forecast: bool = field(default=True, compare=False)
    index_units: int = field(default=1, compare=False)
    index_error: int = field(default=0, compare=False)
    survey_time: tuple = field(default=(0, 0.25), compare=False)

    @property
    def sex(self):
        return np.repeat(np.arange(abs(self.sexes)), self.platoons)

    @property
    def weight(self):
        size = np.tile(np.linspace(1, 1.3, self.platoons), abs(self.sexes)) - 0.2 * self.sex
        return 2 * size[:, None] * (1 - np.exp(-0.35 * (AGES + 1))) ** 3

    @property
    def fecundity(self):
        return self.eggs * self.weight * np.clip((AGES - 1) / 3, 0, 1) * (self.sex == 0)[:, None]

    @property
    def selectivity(self):
        return 1 / (1 + (np.array([0.3, 0.7, 0.15])[:, None, None] / self.weight) ** 3)

    @property
    def kept(self):
        kept = np.ones_like(self.selectivity)
        kept[0, :, : 3 * self.discards] = 0
        return kept

    @property
    def dead(self):
        return self.selectivity * (1 + self.kept) / 2

    def area_of(self, fleet):
        return fleet % self.areas

    def mortality(self, year):
        """Without the predator."""
        base = np.where(AGES == 0, self.young_m, 0.3) + 0.05 * self.sex[:, None] * (AGES > 0)
        return base + self.m_step * (year >= 2010)

    def expected_recruits(self, depletion):
        if self.curve == 2:
            return R0 * depletion * np.exp(RICKER_BETA * (1 - depletion))
        h = 1 if self.curve == 4 else STEEPNESS
        return R0 * 4 * h * depletion / (1 - h + (5 * h - 1) * depletion)


class Population:
    def __init__(self, stock):
        self.stock, self.clock, self.waiting = stock, 0, {}
        self.arrays = SimpleNamespace(
            dead=stock.dead, fecundity=stock.fecundity, weight=stock.weight
        )
        self.numbers = np.zeros((stock.areas, *stock.weight.shape))
        by_sex = np.array([FEMALE, 1 - FEMALE]) if stock.sexes == 2 else np.ones(1)
        by_area = np.array([0.7, 0.3]) if stock.areas == 2 else np.ones(1)
        self.shares = np.outer(by_area, by_sex[stock.sex] / stock.platoons)

    def year(self, year, effort, recruits_from):
        """Advance a year, and return what happened in it."""
        stock = self.stock
        record = SimpleNamespace(numbers=[], killed=[], z=[])
        mortality = stock.mortality(year) + stock.predator
        for season, duration in enumerate(stock.seasons):
            self._settle(season)
            if stock.spawning == (season, 0):
                self._spawn(record, season, self.numbers, recruits_from)
            record.numbers.append(self.numbers.copy())
            killed, z = self._fish(effort * (1 + 0.3 * season), mortality, duration)
            record.killed.append(killed)
            record.z.append(z)
            if stock.spawning[0] == season and stock.spawning[1]:
                alive = self.numbers * np.exp(-z * stock.spawning[1])
                self._spawn(record, season, alive, recruits_from)
            self.numbers *= np.exp(-z * duration)
            self.numbers += 0.1 * (self.numbers[::-1] - self.numbers)  # movement
        self.numbers[..., -2] += self.numbers[..., -1]
        self.numbers = np.roll(self.numbers, 1, axis=-1) * (AGES > 0)
        self.clock += 1
        return record

    def _spawn(self, record, season, alive, recruits_from):
        counted = FEMALE if self.stock.sexes == -1 else 1
        record.by_area = counted * (alive * self.arrays.fecundity).sum(axis=(1, 2))
        record.ssb = record.by_area.sum()
        record.recruits = recruits_from(record.ssb)
        delay, settling_season, _ = self.stock.settling
        self.waiting[self.clock + delay, settling_season] = record.recruits
        self._settle(season)

    def _settle(self, season):
        recruits = self.waiting.pop((self.clock, season), 0)
        self.numbers[..., self.stock.settling[2]] += recruits * self.shares

    def _fish(self, effort, mortality, duration):
        stock = self.stock
        rate = np.zeros((len(FISHERIES), *self.numbers.shape))
        for fleet in FISHERIES:
            rate[fleet, stock.area_of(fleet)] = effort[fleet] * self.arrays.dead[fleet]
        if stock.pope:
            killed = rate * self.numbers * np.exp(-mortality * duration / 2)
            return killed.sum(axis=1), mortality - np.log(1 - rate.sum(axis=0)) / duration
        z = mortality + rate.sum(axis=0)
        dying = np.divide(-np.expm1(-z * duration), z, out=np.zeros_like(z), where=z > 0)
        return (rate * self.numbers * dying).sum(axis=1), z


def _steady(stock, effort, year):
    """The population and its last year after 60 years of R0."""
    population = Population(stock)
    return population, [population.year(year, effort, lambda _: R0) for _ in range(60)][-1]


def _msy(stock, virgin):
    def steady(multiplier):
        _, year = _steady(stock, multiplier * EFFORT, LAST)
        spr = year.ssb / virgin.ssb
        if stock.curve == 2:
            depletion = 1 + np.log(spr) / RICKER_BETA
        else:
            h = 1 if stock.curve == 4 else STEEPNESS
            depletion = (4 * h * spr - 1 + h) / (5 * h - 1)
        catch = (np.array(year.killed) * stock.weight).sum()
        return catch * depletion / spr, depletion * virgin.ssb

    bounds = (0, 3 if stock.pope else 9)
    best = minimize_scalar(lambda x: -steady(x)[0], bounds=bounds, options={"xatol": 3e-3})
    return steady(best.x)


@cache
def simulate(stock):
    """The virgin year, every year to the first of the forecast, and MSY."""
    population, virgin = _steady(stock, 0 * EFFORT, FIRST)
    years = {}
    for year in range(FIRST, LAST + 2):
        deviation = 0.4 * np.sin(1.7 * year) * (year <= LAST)

        def recruits(ssb, deviation=deviation):
            return stock.expected_recruits(ssb / virgin.ssb) * np.exp(deviation)

        years[year] = population.year(year, EFFORT * (1 + 0.4 * np.cos(year)), recruits)
        years[year].deviation = deviation
    msy, bmsy = _msy(stock, virgin)
    return SimpleNamespace(virgin=virgin, years=years, msy=msy, bmsy=bmsy)


def surveyed(stock, year):
    """What the survey measures, before catchability."""
    record = simulate(stock).years[year]
    if stock.index_units in (30, 33):
        return record.ssb if stock.index_units == 30 else record.recruits
    season, time = stock.survey_time
    alive = (record.numbers[season] * np.exp(-record.z[season] * time))[stock.area_of(SURVEY)]
    return (alive * stock.selectivity[SURVEY] * stock.weight ** (stock.index_units == 1)).sum()
