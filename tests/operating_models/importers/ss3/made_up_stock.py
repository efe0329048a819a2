"""A made-up stock, simulated season by season as Methot and Wetzel (2013) describe.

It shares no code with the importer. Arrays are (area, morph, age), or (fleet, morph, age).
"""

from dataclasses import dataclass, field
from functools import cache
from types import SimpleNamespace

import numpy as np
from scipy.optimize import brentq, minimize_scalar

FIRST, LAST, END = 2001, 2015, 2020  # END is the forecast's
AGES = np.arange(9)
R0, STEEPNESS, RICKER_BETA, SIGMA = 5000.0, 0.7, 1.2, 0.45
FISHERIES, SURVEY = (0, 1), 2
EFFORT = np.array([0.2, 0.1])
FEMALE = 0.4
PARAMETERS = {  # of each curve
    2: {"SR_Ricker_beta": RICKER_BETA},
    5: {"SR_hockey_infl": 0.8, "SR_hockey_min_R": 0.3},
    6: {"SR_BH_flat_steep": STEEPNESS},
    7: {"SR_surv_zfrac": 0.5, "SR_surv_Beta": 1.6},
    8: {"SR_steepness": 0.6, "SR_Shepherd_c": 1.3},
    9: {"SR_RkrPower_steep": STEEPNESS, "SR_RkrPower_gamma": 1.4},
    10: {"SR_BH_ln(alpha)": 2.0, "SR_BH_ln(beta)": -6.0},
}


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
    discards: int = 0  # from this year the trawl throws back most of the young, and half die
    settlements: int = 1  # in so many seasons running, each with a morph of its own
    spawning_by_share: bool = False  # as before 3.30.23: a year's Z × the share of the season
    growth_step: float = 0.0  # added to relative weight in each year of the forecast
    forecast_recruits: tuple = ("times", 1)  # the curve's, or ("fixed", a share of R0)
    catch_units: tuple = field(default=(1, 1), compare=False)
    young_m: float = 0.5
    m_step: float = 0.0  # added to M from 2010
    predator: float = 0.0  # its M
    eggs: float = 1.0  # a kg
    forecast: bool = field(default=True, compare=False)
    index_units: int = field(default=1, compare=False)
    index_error: int = field(default=0, compare=False)
    autocorrelation: float = field(default=0, compare=False)
    index_power: float = field(default=1, compare=False)
    survey_drift: float = field(default=0, compare=False)  # years later in every third year
    survey_time: tuple = field(default=(0, 0.25), compare=False)

    @property
    def sex(self):
        return np.repeat(np.arange(abs(self.sexes)), self.morphs)

    @property
    def morphs(self):
        return self.platoons * self.settlements

    @property
    def weight(self):
        size = np.tile(np.linspace(1, 1.3, self.morphs), abs(self.sexes)) - 0.2 * self.sex
        return 2 * size[:, None] * (1 - np.exp(-0.35 * (AGES + 1))) ** 3

    def weight_in(self, year, season=0):
        growth = (1 + self.growth_step * max(year - LAST, 0)) * (1 + 0.3 * season / (1 + AGES))
        return self.weight * growth

    def fecundity(self, year):
        mature = np.clip((AGES - 1) / 3, 0, 1) * (self.sex == 0)[:, None]
        return self.eggs * self.weight_in(year) * mature

    @property
    def selectivity(self):
        return 1 / (1 + (np.array([0.3, 0.7, 0.15])[:, None, None] / self.weight) ** 3)

    def kept(self, year):
        kept = np.ones_like(self.selectivity)
        kept[0, :, :3] = 0.2 if 0 < self.discards <= year else 1
        return kept

    def dead(self, year):
        return self.selectivity * (1 + self.kept(year)) / 2

    def effort(self, effort, season):
        """The line is idle in the second season."""
        return effort * (1 + 0.3 * season) * (1, season != 1)

    @property
    def leaving(self):
        """(area, age): the share that goes to the other area, once it has grown older."""
        return np.outer([0.2, 0.05], np.clip((AGES - 1) / 4, 0, 1))

    def survey_at(self, year):
        season, time = self.survey_time
        return season, time + self.survey_drift * (year % 3 == 0)

    def area_of(self, fleet):
        return fleet % self.areas

    def mortality(self, year):
        """Without the predator."""
        base = np.where(AGES == 0, self.young_m, 0.3) + 0.05 * self.sex[:, None] * (AGES > 0)
        return base + self.m_step * (year >= 2010)

    def expected_recruits(self, spawners, virgin):
        x = spawners / virgin
        a, b, *_ = *PARAMETERS.get(self.curve, {}).values(), None, None
        if self.curve == 2:
            return R0 * x * np.exp(a * (1 - x))
        if self.curve == 5:
            return R0 * (b + (1 - b) * min(x / a, 1))
        if self.curve == 7:  # Taylor et al. (2013)
            unfished = -np.log(R0 / virgin)
            return spawners * np.exp(-unfished + a * unfished * (1 - x**b))
        if self.curve == 8:  # Punt and Cope (2019), as is the next
            h = 0.2 + (a - 0.2) / 0.8 * (1 / (5 * 0.2**b) - 0.2)
            return 5 * h * R0 * (1 - 0.2**b) * x / (1 - 5 * h * 0.2**b + (5 * h - 1) * x**b)
        if self.curve == 9:
            return R0 * min(x, 1) * (5 * a) ** ((max(1 - x, 0) / 0.8) ** b)
        h, x = 1 if self.curve == 4 else STEEPNESS, min(x, 1) if self.curve == 6 else x
        return R0 * 4 * h * x / (1 - h + (5 * h - 1) * x)


class Population:
    def __init__(self, stock):
        self.stock, self.clock, self.waiting = stock, 0, {}
        self.dead, self.fecundity = cache(stock.dead), cache(stock.fecundity)
        self.leaving = stock.leaving[: stock.areas, None] * (stock.areas - 1)
        self.numbers = np.zeros((stock.areas, *stock.weight.shape))
        by_sex = np.array([FEMALE, 1 - FEMALE]) if stock.sexes == 2 else np.ones(1)
        by_area = np.array([0.7, 0.3]) if stock.areas == 2 else np.ones(1)
        self.shares = np.outer(by_area, by_sex[stock.sex] / stock.morphs)
        self.delays = np.arange(len(stock.sex)) % stock.settlements  # seasons

    def year(self, year, effort, recruits_from):
        """Advance a year, and return what happened in it."""
        stock = self.stock
        record = SimpleNamespace(year=year, numbers=[], killed=[], z=[], effort=[])
        mortality = stock.mortality(year) + stock.predator
        for season, duration in enumerate(stock.seasons):
            self._settle(season)
            if stock.spawning == (season, 0):
                self._spawn(record, season, self.numbers, recruits_from)
            record.numbers.append(self.numbers.copy())
            record.effort.append(stock.effort(effort, season))
            killed, z = self._fish(record.effort[-1], self.dead(year), mortality, duration)
            record.killed.append(killed)
            record.z.append(z)
            if stock.spawning[0] == season and stock.spawning[1]:
                time = stock.spawning[1] / duration**stock.spawning_by_share
                alive = self.numbers * np.exp(-z * time)
                self._spawn(record, season, alive, recruits_from)
            self.numbers *= np.exp(-z * duration)
            if season == len(stock.seasons) - 1:
                self.numbers[..., -2] += self.numbers[..., -1]
                self.numbers = np.roll(self.numbers, 1, axis=-1) * (AGES > 0)
            moving = self.numbers * self.leaving
            self.numbers += moving[::-1] - moving
        record.following = self.numbers.copy()
        self.clock += 1
        return record

    def _spawn(self, record, season, alive, recruits_from):
        counted = FEMALE if self.stock.sexes == -1 else 1
        record.by_area = counted * (alive * self.fecundity(record.year)).sum(axis=(1, 2))
        record.ssb = record.by_area.sum()
        record.recruits = recruits_from(record.ssb)
        delay, settling_season, _ = self.stock.settling
        for later in range(self.stock.settlements):
            when = self.clock + delay, settling_season + later
            self.waiting[when] = record.recruits * (self.delays == later)
        self._settle(season)

    def _settle(self, season):
        recruits = self.waiting.pop((self.clock, season), 0)
        self.numbers[..., self.stock.settling[2]] += recruits * self.shares

    def _fish(self, effort, dead, mortality, duration):
        stock = self.stock
        rate = np.zeros((len(FISHERIES), *self.numbers.shape))
        for fleet in FISHERIES:
            rate[fleet, stock.area_of(fleet)] = effort[fleet] * dead[fleet]
        if stock.pope:
            killed = rate * self.numbers * np.exp(-mortality * duration / 2)
            return killed.sum(axis=1), mortality - np.log(1 - rate.sum(axis=0)) / duration
        z = mortality + rate.sum(axis=0)
        dying = np.divide(-np.expm1(-z * duration), z, out=np.zeros_like(z), where=z > 0)
        return (rate * self.numbers * dying).sum(axis=1), z


def tonnes(stock, record, *, landed=False):
    """(season, fleet)."""
    weights = np.array([stock.weight_in(record.year, s) for s in range(len(stock.seasons))])
    share = (2 * stock.kept(record.year) / (1 + stock.kept(record.year)))[:2] if landed else 1
    return (np.array(record.killed) * share * weights[:, None]).sum(axis=(2, 3))


def _steady(stock, effort, year):
    """The population and its last year after 60 years of R0."""
    population = Population(stock)
    return population, [population.year(year, effort, lambda _: R0) for _ in range(60)][-1]


def _msy(stock, virgin):
    def steady(multiplier):
        _, year = _steady(stock, multiplier * EFFORT, END)

        def surplus(scale):
            return stock.expected_recruits(scale * year.ssb, virgin.ssb) / R0 - scale

        scale = brentq(surplus, 1e-6, 9) if surplus(1e-6) > 0 else -multiplier
        return scale * tonnes(stock, year).sum(), scale * year.ssb

    bounds = (0, 3 if stock.pope else 9)
    best = minimize_scalar(lambda x: -steady(x)[0], bounds=bounds, options={"xatol": 3e-3})
    return steady(best.x)


@cache
def simulate(stock):
    """The virgin year, every year to the end of the forecast, and MSY."""
    population, virgin = _steady(stock, 0 * EFFORT, FIRST)
    years = {}
    for year in range(FIRST, END + 1):
        deviation = 0.4 * np.sin(1.7 * year) * (year <= LAST)

        kind, factor = stock.forecast_recruits if year > LAST else ("times", np.exp(deviation))

        def recruits(ssb, kind=kind, factor=factor):
            return factor * (R0 if kind == "fixed" else stock.expected_recruits(ssb, virgin.ssb))

        years[year] = population.year(year, EFFORT * (1 + 0.4 * np.cos(year)), recruits)
        years[year].deviation = deviation
    msy, bmsy = _msy(stock, virgin)
    return SimpleNamespace(virgin=virgin, years=years, msy=msy, bmsy=bmsy)


def surveyed(stock, year, fleet=SURVEY):
    """What the survey measures, before catchability."""
    record = simulate(stock).years[year]
    if stock.index_units in (30, 33):
        spawners = record.by_area[stock.area_of(fleet)]
        return spawners if stock.index_units == 30 else record.recruits
    season, time = stock.survey_at(year) if fleet == SURVEY else (0, stock.seasons[0] / 2)
    alive = (record.numbers[season] * np.exp(-record.z[season] * time))[stock.area_of(fleet)]
    seen = (stock.selectivity * stock.kept(year))[fleet]
    return (alive * seen * stock.weight_in(year, season) ** (stock.index_units == 1)).sum()
