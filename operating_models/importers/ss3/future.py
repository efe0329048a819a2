"""The operating model's biology and fishery, from chosen years of the assessment."""

from typing import Any, NamedTuple

import numpy as np

from mse.om.arrays import TINY, Array, shares
from mse.om.parts import Areas, Discards, Seasons, Spawning, VaryingBiology, VaryingSelectivity
from operating_models.importers.checks import AGREES
from operating_models.importers.gaps import ratio
from operating_models.importers.history import RECENT
from operating_models.importers.ss3.fishery import Fishery, Gear
from operating_models.importers.ss3.spawning import Spawners


class Years(NamedTuple):
    """Places on the year axis. Either they come in turn and the last holds for good, or they are
    all a ``pool``, from which each year is drawn or of which it has the mean."""

    rows: range
    pool: bool = False
    resample: bool = True

    def usual(self, values: Array) -> Array:
        return values[self.rows].mean(axis=0) if self.pool else values[self.rows[-1]]

    def varying(self, part: Any, **arrays: Array) -> Any:
        """The part, with those of the arrays (year, ..., sex, age) that vary; None if none does."""
        varying = {
            name: values[self.rows][None, ..., None, :, :]
            for name, values in arrays.items()
            if self.resample and not same(values[self.rows], self.usual(values))
        }
        return part(pool=len(self.rows) if self.pool else 1, **varying) if varying else None


def same(values: Array, usual: Array) -> bool:
    return np.allclose(values, usual, rtol=AGREES / 10, atol=AGREES / 100 * usual.max())


class Future:
    """Arrays over (year, [fleet,] sex, age), with the seasons taken together."""

    def __init__(self, fishery: Fishery, spawners: Spawners, biology: Years, fished: Years) -> None:
        self.fishery, self.spawners, self.population = fishery, spawners, fishery.population
        self.layout, self.biology, self.fished = fishery.layout, biology, fished
        self.mortality = self.population.mortality.sum(axis=1)
        self._effort_shares = shares(fishery.usual(fishery.effort), axis=0)  # (season, fleet)
        whole_year = np.einsum("sf,gysfxa->gyfxa", self._effort_shares, np.array(fishery.gear))
        peak = fished.usual(whole_year[0]).max(axis=(1, 2))
        self._peak = np.where(peak > 0, peak, 1)
        self.gear = gear = Gear(*whole_year / self._peak[:, None, None])
        self.retention = ratio(gear.kept, gear.selected, 1).clip(0, 1)
        thrown = (gear.selected - gear.kept)[fished.rows].max(axis=(0, 2, 3))
        self.discards = bool((thrown > AGREES / 10).any())
        # Where few are thrown back to die, rounding would decide their weight.
        mean, lost = ratio(gear.dead_weight, gear.dead), gear.dead - gear.kept
        self.catch_weight = ratio(gear.kept_weight, gear.kept, mean) if self.discards else mean
        lost_weight = (gear.dead_weight - gear.kept_weight).clip(min=0)
        self.discard_weight = ratio(lost_weight, lost * (lost > AGREES * gear.dead), mean)
        caught = ratio(mean, biology.usual(mean), np.nan)
        self.growth = ratio(np.nansum(caught, axis=1), np.isfinite(caught).sum(axis=1), 1)

    def fields(self, start: int) -> dict[str, Any]:
        """Those of an operating model whose projection starts at this place on the year axis."""
        spawners, biology, fished = self.spawners, self.biology, self.fished
        numbers = self.population.at_start()[start]
        if start >= self.layout.years + self.layout.forecast:
            numbers = self.fishery.survivors(start - 1)
        living = {
            "natural_mortality": self.mortality,
            "fecundity": spawners.fecundity,
            "catch_weight": self.catch_weight,
        }
        usual = {name: biology.usual(values) for name, values in living.items()}
        usual["selectivity"] = fished.usual(self.gear.selected)
        selecting = {"selectivity": self.gear.selected}
        if self.discards:
            living["discard_weight"], selecting["retention"] = self.discard_weight, self.retention
        gone = np.array(spawners.gone)
        return {name: _one_stock(values) for name, values in usual.items()} | {
            "numbers": _one_stock(numbers.sum(axis=0)),
            "varying_biology": biology.varying(VaryingBiology, growth=self.growth, **living),
            "varying_selectivity": fished.varying(VaryingSelectivity, **selecting),
            "spawning": Spawning(season=spawners.season + 1, f_before=gone, m_before=gone)
            if spawners.season or spawners.gone
            else None,
            "discards": self._discards() if self.discards else None,
            "areas": self._areas(numbers) if self.layout.areas > 1 else None,
            "seasons": self._seasons() if self.layout.seasons > 1 else None,
        }

    def msy_effort(self, *, as_benchmark: bool) -> Array:
        """The fleets' mix of F in the report's reference points, or else in the last few years."""
        assessment, effort = self.fishery.assessment, self.fishery.effort[: self.layout.years]
        rates = [
            ratio(*(assessment.benchmark(name, fleet).sum(axis=(1, 2)) for name in ("F", "Asel2")))
            for fleet in self.fishery.fleets
        ]
        mix = np.dot(rates, self.layout.durations ** (not assessment.pulse))
        if not (as_benchmark and mix.any()):
            mix = effort[effort.any(axis=(1, 2))][-RECENT:].sum(axis=(0, 1))
        return shares(mix * self._peak)

    def exploitable_biomass(self) -> Array:
        """(year, fleet)."""
        mid_year = self.population.at_start() * np.exp(-self.mortality[:, None] / 2)
        areas = [fleet.area for fleet in self.fishery.fleets]
        return (self.gear.dead_weight * mid_year[:, areas]).sum(axis=(2, 3))

    def _discards(self) -> Discards:
        gear = Gear(*map(self.fished.usual, self.gear))
        lost, thrown = gear.dead - gear.kept, gear.selected - gear.kept
        overall = ratio(lost.sum(axis=(1, 2)), thrown.sum(axis=(1, 2)), 1)[:, None, None]
        mortality = ratio(lost, thrown * (thrown > AGREES * gear.selected), overall)
        return Discards(
            retention=_one_stock(self.fished.usual(self.retention)),
            mortality=_one_stock(mortality.clip(0, 1)),
            weight=_one_stock(self.biology.usual(self.discard_weight)),
        )

    def _areas(self, numbers: Array) -> Areas:
        layout, moves = self.layout, self.population.movement
        recruits = self.population.recruits[self.biology.rows]
        by_area = ratio(recruits, recruits.sum(axis=1, keepdims=True)).mean(axis=0)
        return Areas(
            names=layout.area_names,
            recruits=by_area.T[None] + TINY,
            numbers=np.moveaxis(numbers, 0, -1)[None] + TINY,
            movement=moves[:, None] if (moves != np.eye(layout.areas)).any() else None,
            fishing=np.eye(layout.areas)[[fleet.area for fleet in self.fishery.fleets]],
        )

    def _seasons(self) -> Seasons:
        """Each season's values over the year's.

        A fleet has one set of shares for its catch and its effort. They are those of the catch,
        and selectivity makes up the difference, so that both come out as in the report.
        """
        fishery, biology, fished = self.fishery, self.biology, self.fished
        catch = shares(fishery.usual(fishery.catch), axis=0)
        effort = (ratio(self._effort_shares, catch, 1) / self._peak)[..., None, None]
        gear = Gear(*map(fished.usual, fishery.gear))
        weighed = Gear(*map(biology.usual, fishery.gear))
        kept, lost = (biology.usual(w) for w in (self.catch_weight, self.discard_weight))
        at_usual_weight = weighed.kept * kept + (weighed.dead - weighed.kept) * lost
        by_fleet = {
            "selectivity": ratio(effort * gear.selected, fished.usual(self.gear.selected)),
            "retention": ratio(gear.kept, gear.selected * fished.usual(self.retention), 1),
            "catch_weight": ratio(weighed.dead_weight, at_usual_weight, 1),
        }
        even = shares(self.layout.durations)[:, None, None] * biology.usual(self.mortality)
        return Seasons(
            durations=self.layout.durations,
            settlement=self.population.settlement + 1,
            fishing=catch.T,
            natural_mortality=_one_stock(biology.usual(self.population.mortality) / even),
            **{name: _one_stock(values) for name, values in by_fleet.items()},
        )


def _one_stock(values: Array) -> Array:
    """(..., sex, age) as (..., stock, sex, age)."""
    return values[..., None, :, :]
