"""A batch of replicates as the kernel holds it, and what can be read from it."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.om.arrays import Array, shares
from mse.om.history import Index
from mse.projection.kernel.arrays import Solver, State
from mse.projection.kernel.observe import weigh
from mse.projection.loader import Loader
from mse.projection.parameters import Parameters
from mse.projection.workspace import Workspace
from mse.support.lanes import LANES

_BY_SLOT = ("at_age", "exposed", "left")


class Detail(NamedTuple):
    """Of one season just fished."""

    numbers: Array  # (tile, k, lane) at its start
    left: Array  # (tile, k, lane) the share that survived it
    exposed: Array  # (tile, k, lane)
    deaths: Array  # (fleet, k, padded replicate): times ``exposed``, the numbers killed


class Batch:
    """The true state of a batch, and its record so far. Years count from 0.

    ``records`` holds, with padded replicates, those of these that the model has: "recruits"
    (year + 1, stock), "fbar" (year, stock), "landings" (year, fleet, stock) and
    "spawning_by_area" (year + 1, stock, area).
    """

    def __init__(
        self, parameters: Parameters, size: int, deviation: Array, workspace: Workspace
    ) -> None:
        self.om = om = parameters.om
        self.size, self.width, self.year = size, len(parameters.draws), 0
        self.years = years = len(deviation) - 1
        self.fell_short: NDArray[np.bool_] | None = None  # (year, fleet, replicate), once any has
        self._workspace, self._loader = workspace, Loader(parameters, workspace)
        self._tracked: Sequence[Index] = ()
        self._details: list[Detail] | None = None
        fleets, stocks, width = len(om.fleets), len(om.stocks), self.width
        if deviation.shape[1:] != (stocks, width):  # the kernel checks no bounds
            raise ValueError(f"deviation has shape {deviation.shape}, not (…, {stocks}, {width})")
        self._shape = (stocks, len(om.area_names) or 1, len(om.sexes), len(om.ages))
        classes = math.prod(self._shape)
        parts = (om.fbar_ages, om.discards, om.areas, om.seasons, om.spawning, om.age_history)
        shapes = {
            "numbers": (width // LANES, classes, LANES),
            "exploitable": (fleets, stocks, width),
            "expected": (stocks, width),
            "effort": (fleets, width),
            "stock_limit": (fleets, stocks, width),
            "spawning": (om.recruitment.lag + years + 1, stocks, width),
            "recruits": (years + 1 if any(parts) else 0, stocks, width),
            "catch": (years, fleets, width),
            "split": (years if stocks > 1 else 0, fleets, stocks, width),
            "stock_catch": (years, stocks, width),
            "fishing": (years, stocks, width),
            "fbar": (years if om.fbar_ages else 0, stocks, width),
            "rates": (fleets, width),
            "rate": (fleets, LANES),
            "lacking": (fleets, LANES),
            "short": (fleets, width),
            "index_biomass": (0, width),
            "scratch": (1, classes, LANES),
        } | dict.fromkeys(_BY_SLOT, (1, classes, LANES))
        self.state = State(deviation=deviation, **self._arrays(shapes))
        self.state.short[:] = 0
        self._solver = None
        if om.fishing == "continuous":
            shapes = {"biomass": (fleets, stocks, LANES), "target": (fleets, LANES), "idle": (1,)}
            shapes |= {"system": (fleets, fleets + 1, LANES), "z": (classes, LANES)}
            self._solver = Solver(**self._arrays(shapes))
        shapes = {
            "landings": (years if om.discards else 0, fleets, stocks, width),
            "spawning_by_area": (years + 1 if om.areas else 0, *self._shape[:2], width),
        }
        kept = {"recruits": self.state.recruits, "fbar": self.state.fbar} | self._arrays(shapes)
        self.records = {name: values for name, values in kept.items() if len(values)}

    def _arrays(self, shapes: dict[str, Any]) -> dict[str, Array]:
        return {name: self._workspace.empty(name, shape) for name, shape in shapes.items()}

    def _keep_every_tile(self) -> None:
        """Have the kernel leave each tile's fishing and survival at age for the optional parts."""
        shapes = dict.fromkeys(_BY_SLOT, self.state.numbers.shape)
        self.state = self.state._replace(**self._arrays(shapes))
        self._loader.include(detailed=True)

    def _by_age(self, values: Array) -> Array:
        """(tile, k, lane) as (tile, stock, area, sex, age, lane)."""
        return values.reshape(-1, *self._shape, LANES)

    def _by_replicate(self, values: Array) -> Array:
        """A copy of (tile, k, lane) as (replicate, stock, sex, age), summed over areas."""
        by_age = self._by_age(values)
        pooled = by_age.sum(axis=2) if self.om.areas else by_age[:, :, 0]
        turned = np.array(np.moveaxis(pooled, -1, 1), order="C")
        return turned.reshape(-1, *turned.shape[2:])[: self.size]

    def track(self, indices: Sequence[Index]) -> None:
        """Have `advance` measure these indices, into `index_biomass`."""
        self._tracked = indices
        self._loader.include(indices)
        biomass = self._workspace.empty("index_biomass", (len(indices), self.width))
        self.state = self.state._replace(index_biomass=biomass)

    def keep_detail(self) -> None:
        """Have `advance` keep what `alive` and `killed` need."""
        if self._details is None:
            self._details = []
            self._keep_every_tile()

    def weigh(self, index: Index) -> Array:
        """An index's biomass now, before any catch: (replicate,)."""
        biomass = np.empty((1, self.width))
        weigh(self.state.numbers, self._loader.get(("index", index.name)), biomass)
        return biomass[0, : self.size]

    def numbers(self) -> Array:
        """A copy: (replicate, stock, sex, age)."""
        return self._by_replicate(self.state.numbers)

    def numbers_by_area(self) -> Array:
        """A copy: (replicate, stock, area, sex, age)."""
        turned = np.array(np.moveaxis(self._by_age(self.state.numbers), -1, 1), order="C")
        return turned.reshape(-1, *self._shape)[: self.size]

    def alive(self, timing: float) -> Array:
        """The numbers once this share of the year just fished had passed, as `numbers`."""
        durations = shares(self.om.seasons.durations) if self.om.seasons else np.ones(1)
        starts = np.cumsum(durations) - durations
        number = int(np.searchsorted(starts, timing + 1e-12)) - 1
        season = (self._details or [])[number]
        passed = np.clip((timing - starts[number]) / durations[number], 0, 1)
        return self._by_replicate(season.numbers * season.left**passed)

    def killed(self, fleet: int | None = None) -> Array:
        """The numbers that a fleet, or all, killed in the year just fished, as `numbers`."""
        total = np.zeros_like(self.state.numbers)
        for season in self._details or ():
            deaths = season.deaths.sum(axis=0) if fleet is None else season.deaths[fleet]
            total += season.exposed * deaths.reshape(len(deaths), -1, LANES).swapaxes(0, 1)
        return self._by_replicate(total)

    @property
    def exploitable(self) -> Array:
        """(fleet, stock, replicate), this year."""
        return self.state.exploitable[..., : self.size]

    @property
    def index_biomass(self) -> Array:
        """(tracked index, replicate), in the year just fished."""
        return self.state.index_biomass[:, : self.size]

    @property
    def rate(self) -> Array:
        """(fleet, replicate): the harvest rate or F in the year just fished."""
        return self.state.rates[:, : self.size]

    @property
    def short(self) -> NDArray[np.bool_]:
        """(fleet, replicate): where the cap cut the catch in the year just fished."""
        return self.state.short[:, : self.size] > 0

    @property
    def spawning_biomass(self) -> Array:
        """(year + 1, stock, replicate).

        Where spawning follows some fishing, a year not yet fished has the last year's F.
        """
        return self.state.spawning[self.om.recruitment.lag :, :, : self.size]

    @property
    def catch(self) -> Array:
        """(year, fleet, replicate): landings and dead discards."""
        return self.state.catch[..., : self.size]

    @property
    def landings(self) -> Array:
        """(year, fleet, replicate)"""
        if "landings" not in self.records:
            return self.catch
        by_stock = self.records["landings"][..., : self.size]
        if len(self.om.stocks) == 1:
            return by_stock[:, :, 0]
        return by_stock[: self.year].sum(axis=2)

    @property
    def limited_catch(self) -> Array:
        """Whichever of `catch` and `landings` the limits apply to."""
        return self.landings if self.om.limits_landings else self.catch

    @property
    def catch_by_stock(self) -> Array:
        """(year, fleet, stock, replicate)"""
        return self._padded_by_stock[..., : self.size]

    @property
    def _padded_by_stock(self) -> Array:
        return self.state.split if len(self.om.stocks) > 1 else self.state.catch[:, :, None]

    def padded_catch(self, stock: int, fleet: int | None) -> Array:
        """(year, padded replicate): a stock's catch by one fleet, or by all."""
        if fleet is None:
            return self.state.stock_catch[:, stock]
        return self._padded_by_stock[:, fleet, stock]

    @property
    def fishing(self) -> Array:
        """(year, stock, replicate), on the most heavily fished age."""
        return self.state.fishing[..., : self.size]

    @property
    def fbar(self) -> Array:
        """(year, stock, replicate); no years if the model has no Fbar ages."""
        return self.state.fbar[..., : self.size]

    @property
    def recruits(self) -> Array:
        """(year + 1, stock, replicate); no years unless `records` has them."""
        return self.state.recruits[..., : self.size]
