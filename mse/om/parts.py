"""The optional parts of an operating model's dynamics.

Each array takes all its axes, of which any may have length 1, or one of its ``short`` forms.
"""

# ruff: noqa: RUF009 (the helpers below make dataclass fields)

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np

from mse.om.arrays import TINY, Array, array, freeze, layouts, names, refuse
from mse.support.errors import require_unique, require_whole, unknown

_WEIGHT = "({catch})/({numbers})"


def _by_class(long_name: str, units: str = "1", **options: Any) -> Any:
    return array("draw stock sex age", long_name, units, short="age", **options)


def _by_fleet(long_name: str, units: str = "1", **options: Any) -> Any:
    return array("draw fleet stock sex age", long_name, units, short="age, fleet age", **options)


def _rows_by_class(long_name: str, units: str = "1", **options: Any) -> Any:
    axes = "draw row stock sex age"
    return array(axes, long_name, units, short="row, row age", default=None, **options)


def _rows_by_fleet(long_name: str, units: str = "1", **options: Any) -> Any:
    axes, short = "draw row fleet stock sex age", "row age, row fleet age"
    return array(axes, long_name, units, short=short, default=None, **options)


def _by_season(long_name: str, axes: str, short: str, **options: Any) -> Any:
    return array(axes, f"{long_name}, over the year's", short=short, default=1.0, **options)


@dataclass(frozen=True, eq=False, kw_only=True)
class Part:
    def checked(self, sizes: dict[str, int], where: str) -> Self:
        """A frozen copy, or an `InputError`."""
        frozen: Self = freeze(self, sizes, where)
        refuse(where, frozen._faults(sizes, where))
        return frozen

    def _faults(self, sizes: dict[str, int], where: str) -> dict[str, object]:
        return {}


@dataclass(frozen=True, eq=False, kw_only=True)
class Varying(Part):
    """Values with a row for each projection year in turn, and then a pool.

    The last ``pool`` rows are the pool. Once the rows before it have had their years, each
    replicate draws one of the pool every year. So with the default pool the last row holds for
    good, and with a pool of all the rows every year is resampled. What is left out does not vary.
    """

    pool: int = 1

    @cached_property
    def rows(self) -> int:
        return max((getattr(self, name).shape[1] for name, _ in layouts(self)), default=0)

    def rows_in(self, year: int) -> range:
        """The rows that a projection year, counted from 0, may have."""
        given = self.rows - self.pool
        return range(year, year + 1) if year < given else range(given, self.rows)

    def _faults(self, sizes: dict[str, int], where: str) -> dict[str, object]:
        require_whole(f"{where}: pool", self.pool, 1)
        return {
            "has no values": not self.rows,
            f"has {self.rows} rows, too few for a pool of {self.pool}": self.pool > self.rows,
        }


@dataclass(frozen=True, eq=False, kw_only=True)
class VaryingBiology(Varying):
    """Biology by year or resampled, a whole row at a time. See `Varying` for the rows.

    Each array stands in for the model's own of that name. ``growth`` is body weight over that in
    the indices' weights, and acts on indices of biomass alone.
    """

    natural_mortality: Array | None = _rows_by_class("natural mortality", "year-1", least=TINY)
    fecundity: Array | None = _rows_by_class(
        "spawning biomass a fish", "({spawning_biomass})/({numbers})"
    )
    catch_weight: Array | None = _rows_by_fleet("weight of a caught fish", _WEIGHT)
    discard_weight: Array | None = _rows_by_fleet("weight of a discarded fish", _WEIGHT)
    growth: Array | None = _rows_by_class("relative body weight")


@dataclass(frozen=True, eq=False, kw_only=True)
class VaryingSelectivity(Varying):
    """Selectivity and retention by year, or resampled apart from the biology. See `Varying`."""

    selectivity: Array | None = _rows_by_fleet("selectivity")
    retention: Array | None = _rows_by_fleet("share of the fish caught that are landed", most=1)


@dataclass(frozen=True, eq=False, kw_only=True)
class Spawning(Part):
    """Spawning comes after these shares of the year's F and M, or of those of its ``season``.

    The model's fecundity, K^sp and past spawning biomass are then those at spawning time.
    """

    season: int = 1
    f_before: Array = _by_class("share of F before spawning", default=0.0)
    m_before: Array = _by_class("share of M before spawning", default=0.0)

    def _faults(self, sizes: dict[str, int], where: str) -> dict[str, object]:
        require_whole(f"{where}: season", self.season, 1)
        return {
            f"the model has no season {self.season}": self.season > sizes["season"],
            "f_before and m_before are shares of the year's mortality, so at most 1": (
                sizes["season"] == 1 and max(self.f_before.max(), self.m_before.max()) > 1
            ),
        }


@dataclass(frozen=True, eq=False, kw_only=True)
class Discards(Part):
    """Of the fish that a fleet selects it lands ``retention``, and ``mortality`` of the rest die.

    The model's catch weight is then that of a landed fish, and by default of a discarded one too.
    The catch is landings and dead discards together, and F counts only the fish that die. A limit
    applies to the "catch" or to the "landings".
    """

    limit_on: Literal["catch", "landings"] = "catch"
    retention: Array = _by_fleet("share of the fish caught that are landed", most=1, default=1.0)
    mortality: Array = _by_fleet("share of discarded fish that die", most=1, default=1.0)
    weight: Array | None = _by_fleet("weight of a discarded fish", _WEIGHT, default=None)

    def _faults(self, sizes: dict[str, int], where: str) -> dict[str, object]:
        if self.limit_on not in ("catch", "landings"):
            raise unknown("limit_on", self.limit_on, ("catch", "landings"), where)
        return {}


@dataclass(frozen=True, eq=False, kw_only=True)
class Areas(Part):
    """Areas that share a stock's biology and its recruits.

    ``movement`` is the chance that a survivor in an area goes to each destination, at the end of
    each season or year and before it grows older. By default none moves. ``fishing`` multiplies a
    fleet's selectivity in each area, so a fleet that belongs to one has 1 there and 0 elsewhere.
    ``recruits`` and ``numbers`` say in what proportions recruits and the model's starting numbers
    are shared out. By default the numbers lie as those of an unfished stock do.
    """

    names: tuple[str, ...]
    recruits: Array = array(
        "draw stock sex area", "relative share of recruits", short="area, stock area", default=1.0
    )
    numbers: Array | None = array(
        "draw stock sex age area", "relative share of numbers", short="area, age area", default=None
    )
    movement: Array | None = array(
        "draw season stock sex age area destination",
        "chance of moving",
        most=1,
        short="area destination, age area destination",
        default=None,
    )
    fishing: Array = array("fleet area", "relative effort", short="area", default=1.0)

    def checked(self, sizes: dict[str, int], where: str) -> Self:
        named = dataclasses.replace(self, names=names(self.names))
        return Part.checked(named, sizes | {"destination": sizes["area"]}, where)

    def _faults(self, sizes: dict[str, int], where: str) -> dict[str, object]:
        require_unique("area", self.names, where)
        return {
            "a stock's recruits go to no area": not self.recruits.any(axis=-1).all(),
            "the numbers of some age are in no area": (
                self.numbers is not None and not self.numbers.any(axis=-1).all()
            ),
            "the chances of movement from an area, staying included, must sum to 1": (
                self.movement is not None and np.abs(self.movement.sum(axis=-1) - 1).max() > 1e-3
            ),
        }


@dataclass(frozen=True, eq=False, kw_only=True)
class Seasons(Part):
    """Steps within the year, numbered from 1. ``durations`` are relative.

    Each fleet spreads its catch, or its effort, over them in the proportions of ``fishing``, by
    default those of their durations. Recruits enter at the start of the season ``settlement``, and
    all fish grow older at the end of the last. The other arrays multiply the model's own.
    """

    settlement: int = 1
    durations: Array = array("season", "relative length of a season", least=TINY)
    fishing: Array | None = array("fleet season", "relative catch", short="season", default=None)
    natural_mortality: Array = _by_season(
        "natural mortality", "season stock sex age", "season, season age", least=TINY
    )
    selectivity: Array = _by_season(
        "selectivity", "season fleet stock sex age", "season age, season fleet age"
    )
    retention: Array = _by_season(
        "retention", "season fleet stock sex age", "season age, season fleet age"
    )
    catch_weight: Array = _by_season(
        "weight of a caught fish", "season fleet stock sex age", "season age, season fleet age"
    )

    def _faults(self, sizes: dict[str, int], where: str) -> dict[str, object]:
        require_whole(f"{where}: settlement", self.settlement, 1)
        return {
            f"has no season {self.settlement} to settle in": self.settlement > sizes["season"],
            "a fleet fishes in no season": (
                self.fishing is not None and not self.fishing.any(axis=1).all()
            ),
        }


@dataclass(frozen=True, eq=False, kw_only=True)
class Lengths(Part):
    """Normal length at age, in any unit, from which a minimum size takes its effect."""

    mean: Array = array("stock sex age", "mean length", short="age, sex age")
    sd: Array = array(
        "stock sex age", "standard deviation of length", short="age, sex age", default=0.0
    )
