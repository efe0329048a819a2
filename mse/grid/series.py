"""The yearly series of the results: where each comes from in a simulation, and in history."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mse.grid.plan import Settings
from mse.om.arrays import Array
from mse.om.operating_model import TOTAL, OperatingModel
from mse.performance.references import drifts, moving_reference_points
from mse.projection.loop import Simulation
from mse.results import storage

HEADLINE = "headline_catch"  # a source of which only the yearly mean is stored


class Series(NamedTuple):
    """The values of ``source`` in `simulated` and `past`, divided by any (draw, stock) ``over``.

    With ``paths``, single replicates are stored too.
    """

    name: str
    long_name: str
    units: str = "1"
    source: str = ""
    over: Callable[[OperatingModel], Array] | None = None
    paths: bool = False

    @property
    def rows(self) -> tuple[str, ...]:
        return storage.SERIES[self.name]

    @property
    def always(self) -> bool:
        return (self.source or self.name) in ("bsp", "f", "catch", "stock_catch")

    def divisor(self, om: OperatingModel) -> Array | None:
        if self.over is None:
            return None
        reference = self.over(om)
        return np.where(reference > 0, reference, np.nan)


SERIES = (
    Series(
        "bsp_ksp",
        "spawning biomass relative to unfished",
        source="bsp",
        over=lambda om: om.recruitment.ksp,
        paths=True,
    ),
    Series("catch", "catch taken by each fleet, all stocks", "{catch}", paths=True),
    Series("stock_catch", "catch taken from each stock, all fleets", "{catch}", paths=True),
    Series(
        "bsp_bmsy",
        "spawning biomass relative to that at MSY",
        source="bsp",
        over=lambda om: om.reference_points.bsp_msy,
        paths=True,
    ),
    Series(
        "f_fmsy",
        "fishing on the most heavily fished age, relative to that at MSY",
        source="f",
        over=lambda om: om.reference_points.f_msy,
        paths=True,
    ),
    Series("bsp", "spawning biomass", "{spawning_biomass}"),
    Series("recruits", "recruits, all sexes", "{numbers}"),
    Series("fbar", "mean F over the Fbar ages"),
    Series("landings", "landings of each fleet, all stocks", "{catch}"),
    Series("discards", "dead discards of each fleet, all stocks", "{catch}"),
    Series("area_bsp", "spawning biomass in each area", "{spawning_biomass}"),
    Series("bsp_dynamic_b0", "spawning biomass relative to that had fishing stopped"),
    Series("bsp_bmsy_dynamic", "spawning biomass relative to that year's at MSY"),
    Series("f_fmsy_dynamic", "fishing relative to that year's at MSY"),
    Series("estimate_ratio", "estimated over true biomass, by year of decision"),
)


def labels_of(om: OperatingModel) -> dict[str, Sequence[str]]:
    """The model's own names along each axis of rows that it has."""
    areas = {"area": om.areas.names} if om.areas else {}
    return {"stock": om.stocks, "fleet": om.fleets, **areas}


def simulated(simulation: Simulation, settings: Settings) -> dict[str, Array]:
    """Each source that applies, as (year, rows..., replicate), perhaps with padding after them."""
    om, population = simulation.om, simulation.population
    state = population.state
    sources = {
        "bsp": state.spawning[om.recruitment.lag :],
        "f": state.fishing,
        "catch": state.catch,
        "stock_catch": state.stock_catch,
    }
    if settings.headline_fleet != TOTAL:
        sources[HEADLINE] = population.catch_by_stock[:, om.fleets.index(settings.headline_fleet)]
    records = population.records
    sources |= {name: records[name] for name in ("recruits", "fbar") if name in records}
    if om.areas:
        sources["area_bsp"] = records["spawning_by_area"]
    if om.discards:
        sources["landings"] = records["landings"].sum(axis=2)
        sources["discards"] = np.maximum(state.catch - sources["landings"], 0)
    if (estimates := simulation.estimates) is not None:
        sources["estimate_ratio"] = estimates
    return sources | dict(_dynamic(simulation))


def _dynamic(simulation: Simulation) -> Iterator[tuple[str, Array]]:
    """The stock against references that follow its productivity, where that changes."""
    om, scenario, population = simulation.om, simulation.scenario, simulation.population
    bsp = population.spawning_biomass
    recruits_change = (
        om.recruitment.multiplier is not None or (scenario.future.recruitment != 1).any()
    )
    if scenario.biology_changes or recruits_change:
        unfished = simulation.unfished_biomass
        yield "bsp_dynamic_b0", np.divide(bsp, unfished, out=np.zeros_like(bsp), where=unfished > 0)
    if drifts(om):
        points = moving_reference_points(om, scenario.years)
        for name, values, reference in (
            ("bsp_bmsy_dynamic", bsp, points.bsp_msy),
            ("f_fmsy_dynamic", population.fishing, points.f_msy[:-1]),
        ):
            own = reference[:, scenario.draws].swapaxes(1, 2)
            yield name, values / np.where(own > 0, own, np.nan)


def past(om: OperatingModel, series: Series) -> Array | None:
    """A series before the projection, (rows..., year, draw), if the model has it."""
    history = om.history
    sources: dict[str, Array | None] = {
        "bsp": history.spawning_biomass[:, :-1],
        "f": history.fishing,
        "catch": history.catch.sum(axis=2)[None],
        "stock_catch": history.catch.sum(axis=1)[None],
        "recruits": history.recruits[:, :-1],
        "fbar": None if history.fbar is None else history.fbar[:, : len(history.catch)],
    }
    if history.landings is not None:
        sources["landings"] = history.landings.sum(axis=2)[None]
        sources["discards"] = np.maximum(history.catch - history.landings, 0).sum(axis=2)[None]
    values, divisor = sources.get(series.source or series.name), series.divisor(om)
    if values is None:
        return None
    return (values if divisor is None else values / divisor[:, None]).T
