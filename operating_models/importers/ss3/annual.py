"""The assessment as one stock with an annual step, in the terms of an operating model.

Areas, morphs and seasons are collapsed in one way: sum the fish, and find the annual rate or mean
that gives the same survivors, catch and spawning. With one of each, that returns the assessment's
own values.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from mse.om.arrays import Array
from operating_models.importers.ss3.assessment import AGREES, Assessment, ratio
from operating_models.importers.ss3.layout import Fleet, carried
from operating_models.importers.ss3.settlement import from_start, lag_and_scale, settlement_age

MOST_F = 10.0
_MISREAD = 0.05  # a total this far from the report's own means that it is not understood
_LEAST_M = 1e-9  # an operating model needs some at every age
RECENT = 3  # years


@dataclass(frozen=True)
class Spawning:
    """When fish spawn, and the share of the females (or of the one sex) that count."""

    season: int
    gone: float  # share of the season before spawning
    counted: float


class Annual:
    """Arrays over (year, [fleet,] sex, age): the years with data, then the first to be projected.

    Ages start at ``youngest``, the age at which recruits settle.
    """

    def __init__(self, assessment: Assessment) -> None:
        self.assessment = assessment
        self.layout = assessment.layout
        self.notes = assessment.notes
        self.youngest = settlement_age(assessment)
        self.spawning_biomass = assessment.spawning_biomass()
        self._mortality = np.fmax(assessment.natural_mortality(), _LEAST_M)
        self._numbers = assessment.numbers.copy()
        self.has_forecast = bool(self.spawning_biomass[-1] > 0 and self._numbers[-1].any())
        if not self.has_forecast:  # for the mix of morphs and areas; `_survivors` has the numbers
            self._numbers[-1] = self._numbers[-2]
        self.numbers, self.natural_mortality = self._start_of_year(self._numbers, self._mortality)
        entering = self.numbers[:-1, :, 0].sum(axis=1)
        self.lag, self.recruit_scale = lag_and_scale(assessment, entering, self.youngest)
        self.fleets = self._fishing_fleets()
        self.catch = np.stack([assessment.total("dead(b)", f) for f in self.fleets], axis=1)
        self.mended = False  # whether the future's fecundity was scaled to the report's total
        self._read_fishing()
        self._read_fecundity()
        if not self.has_forecast:
            self.numbers[-1] = self._survivors()
            self.spawning_biomass[-1] = (self.numbers[-1] * self.fecundity[-1]).sum()

    @property
    def is_exact(self) -> bool:
        """Whether nothing had to be collapsed."""
        return self.layout.is_plain and not self.spawning.gone

    def by_sex(self, values: Array) -> Array:
        """Sum (..., morph, age) to (..., sex, age), and drop the ages before settlement."""
        sums = [values[..., self.layout.sex == s, :].sum(-2) for s in range(self.layout.sexes)]
        return np.stack(sums, axis=-2)[..., self.youngest :]

    def _start_of_year(self, numbers: Array, mortality: Array) -> tuple[Array, Array]:
        """Numbers and annual M by sex."""
        start, total = from_start(numbers, mortality), mortality.sum(axis=1)
        return self.by_sex(start), -np.log(self._mean(np.exp(-total), start))

    def _mean(self, values: Array, fish: Array) -> Array:
        """The mean over the morphs of each sex."""
        fish = fish + 1e-200  # an empty age still has a mortality
        return self.by_sex(fish * values) / self.by_sex(fish)

    def _fishing_fleets(self) -> tuple[Fleet, ...]:
        assessment = self.assessment
        listed = [fleet for fleet in self.layout.fleets if assessment.fishes(fleet)]
        fleets = tuple(fleet for fleet in listed if assessment.total("dead(b)", fleet)[:-1].any())
        if not fleets:
            raise assessment.report.error("no fleet has any catch in TIME_SERIES.")
        if idle := [fleet.name for fleet in listed if fleet not in fleets]:
            self.notes.append(f"Fleets with no catch in any year are left out: {', '.join(idle)}.")
        return fleets

    def _read_fishing(self) -> None:
        """F (or the harvest fraction), and each fleet's selectivity and weight, from dead catch."""
        by_season = [self._killed(fleet) for fleet in self.fleets]
        self._seasonal_f = self._rate_taking(by_season)
        self.forecast_fished = bool(self._seasonal_f[-1].any())
        if not self.forecast_fished:
            self._seasonal_f[-1] = self._seasonal_f[-2]
        lost = self._lost_to_fishing()
        if self.assessment.pulse:
            self.fishing, exposure = lost, np.exp(-self.natural_mortality / 2)
        else:
            self.fishing = -np.log1p(-lost)
            total = self.fishing + self.natural_mortality
            exposure = -np.expm1(-total) / total
        killed = self.by_sex(np.stack(by_season, axis=1).sum(axis=2))
        by_fleet = self.fishing[:, None] * ratio(killed, killed.sum(axis=1, keepdims=True))
        self.apical = by_fleet.max(axis=(2, 3))
        fished = np.where(self.apical > 0, 1, np.nan)[..., None, None]
        self.selectivity = carried(fished * ratio(by_fleet, self.apical[..., None, None]))
        # Where seasons are fished unevenly, the weight makes up for the fish that all-year
        # fishing would catch more or fewer of.
        tonnes = [self._tonnes(*pair) for pair in zip(self.fleets, by_season, strict=True)]
        caught = by_fleet * (self.numbers * exposure)[:, None]
        self.catch_weight = carried(fished * ratio(np.stack(tonnes, axis=1), caught))

    def _rate_taking(self, by_fleet: list[Array]) -> Array:
        """−ln(the share that fishing leaves), (year, season, area, morph, age)."""
        killed, mortality = np.zeros_like(self._numbers), self._mortality[:, :, None]
        for fleet, fish in zip(self.fleets, by_fleet, strict=True):
            killed[:, :, fleet.area] += fish
        taken = ratio(killed, self._numbers)
        if not self.assessment.pulse:
            return _baranov_rate(taken, mortality)
        return -np.log1p(-np.fmin(taken * np.exp(mortality / 2), -math.expm1(-MOST_F)))

    def _lost_to_fishing(self) -> Array:
        """The share of the fish that would otherwise survive the year: (year, sex, age)."""
        numbers = self._numbers
        in_season = ratio((numbers * -np.expm1(-self._seasonal_f)).sum(axis=2), numbers.sum(axis=2))
        in_year = -np.expm1(np.fmax(np.log1p(-in_season).sum(axis=1), -MOST_F))
        spared = from_start(numbers, self._mortality) * np.exp(-self._mortality.sum(axis=1))
        return self._mean(in_year, spared)

    def _killed(self, fleet: Fleet) -> Array:
        """Fish killed, landed or not: (year, season, morph, age)."""
        assessment = self.assessment
        killed = assessment.catch(fleet)
        stated = assessment.total("dead(n)", fleet)
        apart = np.abs(killed.sum(axis=(1, 2, 3)) - stated) > _MISREAD * stated + 1e-6
        for year in np.flatnonzero(apart[:-1]):
            raise assessment.report.error(
                f"CATCH_AT_AGE and TIME_SERIES disagree on the number killed by {fleet.name} in "
                f"{self.layout.first_year + year}, so the file cannot be read safely."
            )
        if apart[-1] or not self.has_forecast:  # version 3.24 leaves the forecast out
            killed[-1] = 0
        return killed

    def _tonnes(self, fleet: Fleet, killed: Array) -> Array:
        """Their weight, scaled to the report's total: (year, sex, age)."""
        assessment = self.assessment
        # Fish that die are not a fair sample of those selected, where the small are thrown back.
        heavier = ratio(
            assessment.part("dead*wt", "sel*wt", fleet),
            assessment.part("dead_nums", "sel_nums", fleet),
            otherwise=1,
        )
        biomass = self.by_sex((killed * assessment.weight(fleet) * heavier).sum(axis=1))
        scale = ratio(assessment.total("dead(b)", fleet), biomass.sum(axis=(1, 2)))
        return biomass * scale[:, None, None]

    def left_by_fishing(self, share_of_year: float) -> Array:
        if self.assessment.pulse:
            return np.fmax(1 - share_of_year * self.fishing, 0)
        return np.exp(-share_of_year * self.fishing)

    def share_of_year(self, season: int, gone: float) -> float:
        durations = self.layout.durations
        return float((durations[:season].sum() + gone * durations[season]) / durations.sum())

    def per_fish(self, values: Array, season: int, gone: float, area: int | None = None) -> Array:
        """What a fish alive at the start of the year adds to the sum of ``values`` (year, morph,
        age) over the fish of an area part-way through a season, given that year's fishing.
        """
        total = self._mortality[:, season, None] + self._seasonal_f[:, season]
        alive = self._numbers[:, season] * np.exp(-gone * total)
        alive = alive.sum(axis=1) if area is None else alive[:, area]
        start = from_start(self._numbers, self._mortality)
        return ratio(self.by_sex(alive * values), self.by_sex(start))

    def _read_fecundity(self) -> None:
        """Spawning output of a fish alive at the start of the year, given that year's fishing."""
        by_season = self.assessment.fecundity()
        season = int(by_season.any(axis=(0, 2, 3)).argmax())
        output = by_season[:, season] * (self.layout.sex == 0)[:, None]
        self.spawning = spawning = self._spawning(output[0], season)
        output *= spawning.counted
        virgin = self.assessment.virgin_numbers()
        numbers, mortality = self._start_of_year(virgin[None], self._mortality[:1])
        self.virgin_mortality = mortality[0]
        self.virgin_fecundity = ratio(
            self._virgin_output(output[0], season, spawning.gone), numbers[0]
        )
        if self.lag == 0:
            output[..., self.youngest] = 0  # the year's recruits come of its spawning
        self.fecundity = self.per_fish(output, season, spawning.gone)
        self._require_spawning_biomass()
        self._mend_forecast_fecundity()

    def _virgin_output(self, output: Array, season: int, gone: float) -> Array:
        numbers = self.assessment.virgin_numbers()[season].sum(axis=0)
        return self.by_sex(numbers * np.exp(-gone * self._mortality[0, season]) * output)

    def _spawning(self, output: Array, season: int) -> Spawning:
        report = self.assessment.report
        stated = np.nansum(self.assessment.series.where("era", "VIRG").values("spawnbio"))

        def excess(gone: float) -> float:
            return float(self._virgin_output(output, season, gone).sum() / stated - 1)

        if not stated > 0:
            raise report.error("TIME_SERIES has no unfished spawning biomass (era VIRG).")
        month = report.value("DEFINITIONS", "Spawn_month:")
        if not math.isnan(month):
            gone = self.layout.share_gone(season, (month - 1) / 12 * self.layout.durations.sum())
        elif report.version.startswith("3.30") and excess(0) > AGREES > -AGREES > excess(1):
            gone = brentq(excess, 0, 1)  # before 3.30.12 the report does not give the month
        else:
            gone = 0.0
        # "Nsexes = -1" counts only the females of a one-sex model, and is reported as 1.
        female = report.value("PARAMETERS", "FracFemale_GP_1")
        halved = self.layout.sexes == 1 and abs((1 + excess(gone)) * female - 1) < _MISREAD
        return Spawning(season, gone, female if halved and female < 1 - 2 * _MISREAD else 1.0)

    def _require_spawning_biomass(self) -> None:
        ours = (self.numbers * self.fecundity).sum(axis=(1, 2))[:-1]
        typical = float(np.median(ratio(ours, self.spawning_biomass[:-1])))
        if not abs(typical - 1) < 2 * _MISREAD:
            raise self.assessment.report.error(
                f"numbers × fecundity at age is {typical:.3g} times the report's spawning biomass, "
                "so it is defined in a way that cannot be imported."
            )

    def _mend_forecast_fecundity(self) -> None:
        """With empirical weight-at-age, some versions print the forecast's fecundity from the
        growth curve, which the model did not use."""
        if not self.has_forecast:
            self.fecundity[-1] = self.fecundity[-2]
            return
        ours = (self.numbers * self.fecundity).sum(axis=(1, 2))
        last, following = ours[-2:] / self.spawning_biomass[-2:]
        if abs(following / last - 1) > AGREES:
            recent = self.fecundity[:-1][-RECENT:].mean(axis=0)
            scale = self.spawning_biomass[-1] / (self.numbers[-1] * recent).sum()
            self.fecundity[-1] = scale * recent
            self.mended = True
            self.notes.append(
                f"The fecundity printed for {self.layout.last_year + 1} does not give that year's "
                f"spawning biomass. The future has the mean of the last {RECENT} years, times "
                f"{scale:.3f} so that it does."
            )

    def _survivors(self) -> Array:
        """Numbers after the last year, where no forecast gives them. Recruits are the last's."""
        alive = (self.numbers * np.exp(-self.natural_mortality) * self.left_by_fishing(1))[-2]
        following = np.concatenate([self.numbers[-2, :, :1], alive[:, :-1]], axis=1)
        following[:, -1] += alive[:, -1]
        return following


def _baranov_rate(taken: Array, mortality: Array) -> Array:
    """The F at which F/Z·(1 − exp(−Z)) is the share ``taken``, by Newton's method.

    The share is concave in F, so the steps rise to the root from 0.
    """
    rate = np.zeros_like(taken)
    for _ in range(50):
        z = mortality + rate
        dying = -np.expm1(-z)
        slope = mortality / z**2 * dying + rate / z * (1 - dying)
        rate = np.fmin(rate + (taken - rate / z * dying) / slope, MOST_F)
    return rate
