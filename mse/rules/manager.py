"""Running a procedure's chains year after year, on simulated or on real data."""

import copy
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from mse.om.arrays import Array, read_only
from mse.om.operating_model import TOTAL, OperatingModel
from mse.rules import failure
from mse.rules.procedure import Procedure
from mse.rules.protocol import FleetBehaviour, Rule
from mse.support.errors import unknown


class Fishery(Protocol):
    """Where data come from after the operating model's history. Years count from 0."""

    om: OperatingModel
    replicates: int

    def observed(self, index: int, year: int) -> Array:
        """An index's value, (replicate,)."""

    def caught(self, fleets: Sequence[int], year: int) -> Array:
        """Some fleets' catch together, (replicate,)."""

    def series(self, number: int, history: Array, years: int) -> Array:
        """Memory for a series, (year, replicate), that starts with its history."""

    def view(self, chain: "Chain", rule: Rule) -> "Known | None":
        """What the rule is shown; None to pass it over."""


class _Series:
    """History followed by later years, which are fetched only once a rule may see them."""

    def __init__(self, buffer: Array, history: int, fetch: Callable[[int], Array]) -> None:
        self._buffer, self._shown, self._fetch = buffer, read_only(buffer), fetch
        self._history = self._filled = history

    def before(self, year: int) -> Array:
        """(replicate, year), ending just before ``year``."""
        stop = max(self._history + year, 0)
        while self._filled < stop:
            self._buffer[self._filled] = self._fetch(self._filled - self._history)
            self._filled += 1
        return self._shown[:stop].T


class Known:
    """`mse.Data`, as one rule of one chain sees it."""

    def __init__(self, chain: "Chain") -> None:
        self._chain, self._manager = chain, chain.manager
        om = self._manager.om
        self.fleet = chain.name
        self.replicates = self._manager.fishery.replicates
        self.first_projection_year = om.first_projection_year
        self.index_names = om.index_names
        self.state: dict[str, Any] = {}

    @property
    def year(self) -> int:
        return self._manager.first_year + self._manager.year

    @property
    def years(self) -> NDArray[Any]:
        manager = self._manager
        return np.arange(manager.om.history.first_year, manager.first_year + manager.horizon)

    def index(self, name: str | None = None) -> Array:
        return self._manager.index(self._index_position(name)).before(self._manager.horizon)

    def catch(self, fleet: str | None = None) -> Array:
        return self._manager.catch(self._fleet_positions(fleet)).before(self._manager.horizon)

    def advice(self, fleet: str | None = None) -> Array:
        chains = self._manager.chains
        if fleet is not None and fleet not in chains:
            raise unknown("chain", fleet, chains)
        return self._manager.advice(chains[fleet or self.fleet]).before(self._manager.year)

    def _index_position(self, name: str | None) -> int:
        names = self._manager.om.index_names
        if name not in names and (name is not None or not names):
            raise unknown("index", name, names)
        return 0 if name is None else names.index(name)

    def _fleet_positions(self, fleet: str | None) -> tuple[int, ...]:
        fleets = self._manager.om.fleets
        if fleet is None:
            return self._chain.fleets
        if fleet == TOTAL:
            return tuple(range(len(fleets)))
        if fleet not in fleets:
            raise unknown("fleet", fleet, (*fleets, TOTAL))
        return (fleets.index(fleet),)


class Chain:
    """One fleet's rules, with their memory.

    The plain rules that lead the chain set the advice, which holds between decisions. From the
    first `FleetBehaviour` on, rules act every year. With no leading rule, the advice is what the
    whole chain comes to.
    """

    def __init__(self, manager: "Manager", name: str, rules: Sequence[Rule]) -> None:
        self.manager, self.name, self.rules = manager, name, rules
        procedure, om = manager.procedure, manager.om
        self.fleets = tuple(procedure.fleets_of(name, om))
        catch = om.history.catch[:, self.fleets].sum(axis=2)
        recent = catch[-procedure.share_years :].sum(axis=0)
        self.shares: list[float] = (recent / recent.sum()).tolist() if len(recent) > 1 else [1.0]
        self.past_advice = catch.sum(axis=1)
        self.past_advice[-1] = procedure.last_advice.get(name, self.past_advice[-1])
        self.advice: list[Array] = []
        self.steps: list[Array | None] | None = None  # set to a list to record each rule's result
        self._leading = next(
            (i for i, rule in enumerate(rules) if isinstance(rule, FleetBehaviour)), len(rules)
        )
        self.views = [manager.fishery.view(self, rule) for rule in rules]

    def decide(self) -> Array:
        """This year's catch, (replicate,). The caller must not change it."""
        manager, replicates = self.manager, self.manager.fishery.replicates
        agreed = manager.procedure.agreed.get(self.name, ())
        if manager.year < len(agreed):
            self.advice.append(np.full(replicates, agreed[manager.year]))
            return self.advice[-1]
        advice = self.advice[-1] if self.advice else np.full(replicates, self.past_advice[-1])
        if (manager.year - len(agreed)) % manager.procedure.interval == 0:
            advice = self._apply(range(self._leading), advice)
        catch = self._apply(range(self._leading, len(self.rules)), advice)
        self.advice.append(advice if self._leading else catch)
        return catch

    def _apply(self, places: range, catch: Array) -> Array:
        if not places:
            return catch
        catch = catch.copy()  # a rule may work in place
        for place in places:
            rule, view = self.rules[place], self.views[place]
            if view is not None:
                try:
                    result = rule.apply(catch, view)
                except (Exception, SystemExit) as error:
                    raise failure.raised(rule, view.year, error) from error
                catch = failure.as_tonnes(result, rule, view.year, len(catch))
            elif place == 0:
                catch = np.full_like(catch, np.inf)  # whatever the fleet would take, unlimited
            if self.steps is not None:
                self.steps.append(None if view is None else catch.copy())
        return catch


class Manager:
    """A procedure at work on one batch. Its rules are its own copies, so no state can leak."""

    def __init__(self, procedure: Procedure, fishery: Fishery, years: int) -> None:
        self.procedure, self.fishery, self.om = procedure, fishery, fishery.om
        self.first_year, self.year, self._years = self.om.first_projection_year, 0, years
        self._series: dict[object, _Series] = {}
        self.chains = {
            name: Chain(self, name, copy.deepcopy(rules)) for name, rules in procedure.rules.items()
        }

    @property
    def horizon(self) -> int:
        """The first year whose data are not yet in."""
        return self.year + 1 - self.procedure.data_lag

    def decide(self, out: Array) -> None:
        """Set this year's catches in ``out`` (fleet, replicate), and move on a year."""
        for chain in self.chains.values():
            catch = chain.decide()
            for fleet, share in zip(chain.fleets, chain.shares, strict=True):
                out[fleet] = catch if share == 1 else catch * share if share else 0
        self.year += 1

    def close(self) -> None:
        """Undo the circular references, which would hold a batch's arrays until a collection."""
        for chain in self.chains.values():
            chain.views.clear()
        self.chains.clear()

    def _add(self, key: object, history: Array, fetch: Callable[[int], Array]) -> None:
        buffer = self.fishery.series(len(self._series), history, self._years)
        self._series[key] = _Series(buffer, len(history), fetch)

    def index(self, i: int) -> _Series:
        if i not in self._series:
            self._add(i, self.om.indices[i].observed, partial(self.fishery.observed, i))
        return self._series[i]

    def catch(self, fleets: tuple[int, ...]) -> _Series:
        if fleets not in self._series:
            history = self.om.history.catch[:, fleets].sum(axis=(1, 2))
            self._add(fleets, history, partial(self.fishery.caught, fleets))
        return self._series[fleets]

    def advice(self, chain: Chain) -> _Series:
        if chain.name not in self._series:
            self._add(chain.name, chain.past_advice, chain.advice.__getitem__)
        return self._series[chain.name]
