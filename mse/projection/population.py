"""A batch's year: the kernel's steps in order, with those of the optional parts between them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.om import conditions
from mse.om.arrays import Array
from mse.om.structure import Structure
from mse.projection.batch import Batch, Detail
from mse.projection.controls import Controls, gear_of
from mse.projection.kernel import arrays as step
from mse.projection.kernel.fish import limit_effort, measure_fishing
from mse.projection.kernel.move import move
from mse.projection.kernel.observe import weigh
from mse.projection.kernel.recruit import expect
from mse.projection.kernel.survive import escape
from mse.projection.kernel.year import advance
from mse.projection.loader import any_curve
from mse.projection.parameters import Parameters
from mse.projection.workspace import Workspace
from mse.support.errors import InputError
from mse.support.lanes import LANES

_NO_LIMIT = np.full(1, np.inf)


def padded(replicates: int) -> int:
    """The number of replicates in whole tiles: an odd number, lest rows share cache sets."""
    return (-(-replicates // LANES) | 1) * LANES


def draws_of(om: Structure, replicates: range) -> NDArray[Any]:
    """The parameter draw of each replicate: they take the draws in turn."""
    return np.arange(replicates.start, replicates.stop) % om.draws


class Chance(NamedTuple):
    """What befalls the stocks, whatever the fishing."""

    deviation: Array  # (year + 1, stock, padded replicate) multiplies expected recruits
    survival: Array | None = None  # (year, tile, stock, 1, 1, age − 1, lane) multiplies survivors


class Population(Batch):
    """A batch that can be fished."""

    def __init__(
        self, parameters: Parameters, size: int, chance: Chance, workspace: Workspace | None = None
    ) -> None:
        super().__init__(parameters, size, chance.deviation, workspace or Workspace())
        om, r, loader = self.om, self.om.recruitment, self._loader
        self._parameters, self._noise = parameters, chance.survival
        self._events = parameters.events
        self._lag, self._seasons = r.lag, om.season_count
        self._settlement = om.seasons.settlement - 1 if om.seasons else 0
        self._spawning = om.spawning.season - 1 if om.spawning else 0
        self._curve = None
        if r.curve != "beverton-holt" or r.depensation is not None or r.fixed is not None:
            flags = bool((r.terms.power != 1).any()), r.depensation is not None
            self._curve = (loader.by_draw("any_curve", any_curve(r)), *flags)
        self._moves = []
        if (chances := conditions.movement(om)) is not None:
            merged = chances.reshape(*chances.shape[:3], -1, *chances.shape[-2:])
            self._moves = [loader.by_draw(("move", n), merged[:, n]) for n in range(self._seasons)]
        # What fishing left of each class in each season up to spawning, when last it was fished.
        self._escaped: list[Array] = []
        if om.spawning and (self._spawning or om.spawning.f_before.any()):
            self._escaped = [np.ones_like(self.state.numbers) for _ in range(self._spawning + 1)]
        if by_tile := bool(om.discards or om.seasons or self._moves or self._escaped):
            self._keep_every_tile()
        between = by_tile or om.areas or self._curve or self._noise is not None
        self._in_one_call = parameters.constant and not between
        self._nothing = self.state.effort  # stands in for the catches when no step fishes
        self._mix = self._workspace.empty("mix", self.state.effort.shape)
        self._most = self._workspace.empty("most", self.state.expected.shape)
        self._was_short = False
        self._start()

    def _start(self) -> None:
        om, state, draws = self.om, self.state, self._parameters.draws
        numbers = self._loader.by_draw("start", self._parameters.starting_numbers)
        state.numbers[:] = numbers[:, None] if numbers.ndim == 1 else numbers
        past = om.history.spawning_biomass[:, :-1]
        for back in range(1, self._lag + 1):
            state.spawning[self._lag - back] = past[draws, max(past.shape[1] - back, 0)].T
        self._open_year()

    def set_numbers(self, numbers: Array) -> None:
        """Give every replicate these numbers, (stock, sex, age) or (stock, area, sex, age)."""
        self._by_age(self.state.numbers)[:] = numbers.reshape(*self._shape, 1)
        self._weigh_spawners(self._escaped)
        self._take(step.WEIGH)

    def _take(self, steps: int, asked: Array | None = None) -> bool:
        asked = self._nothing if asked is None else asked
        return advance(self._loader.model, self.state, self._solver, self.year, asked, steps)

    def advance(self, asked: Array, controls: Controls | None = None) -> bool:
        """Fish for ``asked`` (fleet, padded replicate) and move on a year; True if any fell short.

        With a first axis for the seasons, ``asked`` is not spread over them.
        """
        if self.year >= self.years or asked.shape[-2:] != self.state.effort.shape:
            raise ValueError(f"cannot take catches of shape {asked.shape} in year {self.year}")
        if self._was_short:
            self.state.short[:] = 0
        gear = None if controls is None else gear_of(self.om, controls)
        if gear is not None:
            if gear.shape[-1] > 1:
                gear = self._fill(np.empty((*gear.shape[:2], self.width)), gear)
            self._loader.load(self.year, 0, gear)
            self._take(step.WEIGH)
        limits = 0 if controls is None else self._limit(controls, gear is not None)
        if self._in_one_call and gear is None and self._details is None and asked.ndim == 2:
            short = self._take(step.WHOLE_YEAR | limits, asked)
            self.year += 1
            self._strike()
        else:
            short = self._fish_year(asked, limits, gear)
            self.year += 1
            self._open_year()
        self._was_short = short
        if short:
            if self.fell_short is None:
                self.fell_short = np.zeros((self.years, len(self.om.fleets), self.size), bool)
            np.greater(self.state.short[:, : self.size], 0, out=self.fell_short[self.year - 1])
        return short

    def _fill(self, out: Array, values: Array) -> Array:
        if values.shape[-1] in (1, self.width):
            out[:] = values
        else:
            out[..., : self.size], out[..., self.size :] = values, 0
        return out

    def _limit(self, controls: Controls, geared: bool) -> int:
        """Set the state's limits on effort and on each stock, and say which are in force."""
        state, loader, limits = self.state, self._loader, 0
        if controls.stock_catch is not None:
            self._fill(state.stock_limit, controls.stock_catch)
            limits = step.STOCK_LIMIT
        if controls.effort is None and not controls.f and not geared:
            return limits
        self._fill(state.effort, _NO_LIMIT if controls.effort is None else controls.effort)
        spread = geared or self.om.seasons
        for mix, most, fbar in controls.f:
            if fbar and not self.om.fbar_ages:
                raise InputError(
                    f"operating model '{self.om.name}': a limit on Fbar needs fbar_ages."
                )
            limit_effort(
                loader.classes if fbar else loader.classes._replace(fbar_stop=0),
                state.numbers,
                loader.get("yearly_selectivity") if spread else loader.model.selectivity,
                self._fill(self._mix, mix),
                self._fill(self._most, most),
                state.scratch,
                state.effort,
            )
        if geared:  # a fleet with nothing left open to it stays in port, and is not short of fish
            open_to = loader.by_replicate("yearly_selectivity").any(axis=1)
            state.effort[:] = np.where(open_to, state.effort, 0)
        return limits | step.EFFORT

    def _open_year(self) -> None:
        """Take up the new year's biology, and let its recruits in."""
        self._loader.load(self.year)
        by_age = self._by_age(self.state.numbers)
        if self._noise is not None and self.year:
            by_age[..., 1:, :] *= self._noise[self.year - 1]
        if not self._lag:
            self._weigh_spawners(self._escaped)
        self._recruit(step.WEIGH)
        if self._settlement:  # they were only foreseen, for the record
            by_age[..., 0, :] = 0
            self._take(step.WEIGH)
        if self._lag:
            self._weigh_spawners(self._escaped)
        self._strike()

    def _strike(self) -> None:
        if self.year in self._events:
            self._by_age(self.state.numbers)[:] *= self._events[self.year].reshape(-1, 1, 1, 1, 1)
            self._weigh_spawners(self._escaped)
            self._take(step.WEIGH)

    def _weigh_spawners(self, escaped: list[Array]) -> None:
        spawners, fecundity = self.state.numbers, self._loader.model.fecundity
        for left in escaped:
            spawners = np.multiply(spawners, left, self._workspace.empty("spawners", left.shape))
        weigh(spawners, fecundity, self.state.spawning[self._lag + self.year])
        if self.om.areas:
            by_area = self.records["spawning_by_area"][self.year]
            weigh(spawners, fecundity, by_area.reshape(-1, self.width))

    def _recruit(self, also: int = 0) -> None:
        r, expected, draws = self.om.recruitment, self.state.expected, self._parameters.draws
        if r.keep_first and not self.year:
            expected[:] = self.om.numbers[..., 0].sum(axis=-1)[draws].T
        elif self._curve is None:
            self._take(step.RECRUIT | also)
            return
        else:
            expect(*self._curve, self.state.spawning[self.year], expected)
            if r.fixed is not None:
                fixed = r.fixed[draws, min(self.year, r.fixed.shape[1] - 1)].T
                np.copyto(expected, fixed, where=~np.isnan(fixed))
        self._take(step.RECRUIT | step.EXPECTED | also)

    def _fish_year(self, asked: Array, limits: int, gear: Array | None) -> bool:
        if self._details:
            self._details.clear()
        if self._seasons == 1:
            return self._fish_season(0, asked.reshape(asked.shape[-2:]), limits)
        state, year, short = self.state, self.year, False
        records = state.catch, state.split, state.stock_catch, self.records.get("landings", ())
        summed = [state.rates, state.short, state.at_age, *(r[year] for r in records if len(r))]
        totals = [np.zeros_like(each) for each in summed]
        numbers, measured = state.numbers.copy(), np.empty_like(state.index_biomass)
        effort, stock_limit = state.effort.copy(), state.stock_limit.copy()
        for number in range(self._seasons):
            if number:
                self._open_season(number, gear)
            share = self._loader.by_replicate("share")
            if limits & step.EFFORT:
                state.effort[:] = _share_of(effort, share)
            if limits & step.STOCK_LIMIT:
                state.stock_limit[:] = _share_of(stock_limit, share[:, None])
            own = asked[number] if asked.ndim == 3 else _share_of(asked, share)
            short |= self._fish_season(number, own, limits)
            for total, each in zip(totals, summed, strict=True):
                total += each
            now = [index.season == number + 1 for index in self._tracked]
            measured[now] = state.index_biomass[now]
        for total, each in zip(totals, summed, strict=True):
            each[:] = total
        state.index_biomass[:] = measured
        classes = self._loader.classes
        measure_fishing(classes._replace(fbar_stop=0), numbers, state.at_age, state.fishing[year])
        if self.om.fbar_ages:
            measure_fishing(classes, numbers, state.at_age, state.fbar[year])
        return short

    def _open_season(self, number: int, gear: Array | None) -> None:
        self._loader.load(self.year, number, gear)
        if number != self._settlement:
            self._take(step.WEIGH)
            return
        if number == self._spawning and not self._lag:
            self._weigh_spawners(self._escaped[-1:])
        self._recruit(step.WEIGH)

    def _fish_season(self, number: int, asked: Array, limits: int) -> bool:
        state, loader = self.state, self._loader
        if not loader.model.detailed:
            return self._take(step.FISH | step.OBSERVE | step.SURVIVE | limits, asked)
        short = self._take(step.FISH | limits, asked)
        if self.om.discards:
            self._part_landings_from_catch()
        if number < len(self._escaped):
            escape(state.at_age, loader.get("f_before"), bool(self._solver), self._escaped[number])
            if number == self._spawning:
                self._weigh_spawners(self._escaped[-1:])
                if number == self._settlement and not self._lag:
                    self._recruit()  # the catch was taken from the recruits that were foreseen
        if self._details is not None:
            deaths = loader.by_replicate("selectivity") * loader.by_replicate("half_survival")
            copies = (values.copy() for values in (state.numbers, state.left, state.exposed))
            self._details.append(Detail(*copies, deaths * state.rates[:, None]))  # type: ignore[call-arg]
        if self._seasons == 1 and not self._moves:
            self._take(step.OBSERVE | step.SURVIVE)
            return short
        if self._tracked:
            self._take(step.OBSERVE)
        np.multiply(state.numbers, state.left, out=state.numbers)
        if self._moves:
            move(state.numbers, self._moves[number], *self._shape[:2], state.scratch)
        if number == self._seasons - 1:
            by_age = self._by_age(state.numbers)
            by_age[..., -1, :] += by_age[..., -2, :]
            by_age[..., 1:-1, :] = by_age[..., :-2, :]
        return short

    def _part_landings_from_catch(self) -> None:
        """The kernel recorded the one of them that limits count; weigh the other."""
        state, year, fleets = self.state, self.year, len(self.om.fleets)
        landings, catch = self.records["landings"][year], self._padded_by_stock[year]
        if self.om.limits_landings:
            landings[:] = catch
        other = catch if self.om.limits_landings else landings
        for f in range(fleets):
            weigh(state.exposed, self._loader.get(("unlimited", f)), other[f])
        other *= state.rates[:, None]
        if self.om.limits_landings:
            np.maximum(catch, landings, out=catch)  # lest rounding make the discards negative
            state.catch[year], state.stock_catch[year] = catch.sum(axis=1), catch.sum(axis=0)
        else:
            np.minimum(landings, catch, out=landings)


def _share_of(limit: Array, share: Array) -> Array:
    """A season's share of a limit, which may be infinite."""
    return np.where(share > 0, limit, 0) * share
