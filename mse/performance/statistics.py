"""The statistics: each a value in every replicate, and a way to summarise those."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import lru_cache, partial, reduce
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mse.om.operating_model import OperatingModel
from mse.performance.references import drifts
from mse.performance.trajectories import Trajectories
from mse.support.errors import InputError, require_name

Summary = Literal["mean", "median", "worst_year", "overall_median"] | float
BY_YEAR = ("worst_year", "overall_median")  # the summaries of (replicate, year)


@dataclass(frozen=True)
class Statistic:
    """A performance statistic. ``measure`` gives one value a replicate from `Trajectories`.

    ``summary`` turns those into one number: "mean", "median", or a percentile such as 5. For two
    more, ``measure`` gives (replicate, year): "worst_year" is the highest of the years' means, and
    "overall_median" the median of all the values. ``better`` says which way is good.
    """

    name: str
    measure: Callable[[Trajectories], ArrayLike]
    _: KW_ONLY
    summary: Summary = "mean"
    long_name: str = ""
    units: str = "1"
    better: Literal["higher", "lower"] = "higher"

    def __post_init__(self) -> None:
        require_name("statistic", self.name)
        where = f"statistic '{self.name}'"
        if not callable(self.measure):
            raise InputError(f"{where}: measure must be a function of the trajectories.")
        summary = self.summary
        if isinstance(summary, float) and 0 < summary < 1:
            raise InputError(
                f"{where}: summary is a percentile from 0 to 100, so {summary} looks like a "
                f"slip for {100 * summary:g}."
            )
        number = isinstance(summary, int | float) and not isinstance(summary, bool)
        percentile = number and 0 <= float(summary) <= 100
        if not percentile and self.summary not in ("mean", "median", *BY_YEAR):
            raise InputError(
                f"{where}: summary must be 'mean', 'median', 'worst_year', 'overall_median' or a "
                f"percentile from 0 to 100, not {self.summary!r}."
            )
        if self.better not in ("higher", "lower"):
            raise InputError(f"{where}: better must be 'higher' or 'lower', not {self.better!r}.")


def _share_of_years(happened: NDArray[np.bool_]) -> NDArray[Any]:
    if not any(happened.strides):  # one value throughout
        return happened[:, 0]
    years = happened.shape[1]
    # Counting in bytes, where they suffice, is several times quicker than mean().
    return happened.view(np.uint8).sum(axis=1, dtype=np.min_scalar_type(years)) / years


def _mean_over_years(values: NDArray[Any]) -> NDArray[Any]:
    """Added year by year, so that the last bit does not depend on the size of the batch."""
    return reduce(np.add, values.T) / values.shape[1]


def _relative_to_unfished(t: Trajectories) -> NDArray[Any]:
    fished, unfished = t.bsp[:, -1], t.unfished_bsp[:, -1]
    return np.divide(fished, unfished, out=np.zeros_like(fished), where=unfished > 0)


def _changes(t: Trajectories) -> NDArray[Any]:
    """|C(y)/C(y − 1) − 1|. A start from nothing ranks above any other change."""
    catch = t.catch().T
    before = np.concatenate([t._previous_catch(None)[None, : catch.shape[1]], catch[:-1]])
    return (np.abs(catch - before) / np.maximum(before, 1e-9)).T


_STOCK = (
    Statistic(
        "final_depletion",
        lambda t: t.bsp[:, -1] / t.ksp[:, 0],
        summary="median",
        long_name="Final Bsp/Ksp, median",
    ),
    Statistic(
        "lowest_depletion",
        lambda t: t._tally.lowest / t.ksp[:, 0],
        summary="median",
        long_name="Lowest Bsp/Ksp, median",
    ),
    Statistic(
        "depletion_vs_unfished",
        _relative_to_unfished,
        summary="median",
        long_name="Final Bsp relative to no fishing, median",
    ),
    Statistic(
        "risk1",
        lambda t: t._tally.below_limit,
        long_name="Risk 1: P(Bsp < limit), mean over years",
        better="lower",
    ),
    Statistic(
        "risk2",
        lambda t: t._tally.below_limit > 0,
        long_name="Risk 2: P(Bsp < limit at least once)",
        better="lower",
    ),
    Statistic(
        "risk3",
        lambda t: t.bsp < t.limit,
        summary="worst_year",
        long_name="Risk 3: P(Bsp < limit) in the worst year",
        better="lower",
    ),
    Statistic(
        "p_below_bmsy",
        lambda t: 1 - t._tally.above_bsp_msy,
        long_name="P(Bsp < Bmsy)",
        better="lower",
    ),
    Statistic("p_above_bmsy", lambda t: t._tally.above_bsp_msy, long_name="P(Bsp > Bmsy)"),
    Statistic("p_below_fmsy", lambda t: t._tally.below_f_msy, long_name="P(F < Fmsy)"),
    Statistic(
        "p_green",
        lambda t: t._tally.green,
        long_name="P(Kobe green)",
    ),
    Statistic(
        "shortfall",
        lambda t: _share_of_years(t.fell_short),
        long_name="Share of years with too few fish for the catch",
        better="lower",
    ),
)


def _catch_statistics(fleet: str | None, units: str) -> Iterator[Statistic]:
    suffix, whose = ("", "") if fleet is None else (f"_{fleet}", f" of {fleet}")
    yield Statistic(
        f"mean_catch{suffix}",
        lambda t: t._catch_tally(fleet).mean,
        long_name=f"Mean catch{whose}",
        units=units,
    )
    yield Statistic(
        f"lowest_catch{suffix}",
        lambda t: t._catch_tally(fleet).lowest,
        long_name=f"Lowest catch{whose}, mean",
        units=units,
    )
    yield Statistic(
        f"aav{suffix}",
        lambda t: t._catch_tally(fleet).variation,
        long_name=f"Average annual variation in catch{whose}",
        better="lower",
    )
    yield Statistic(
        f"largest_cut{suffix}",
        lambda t: t._catch_tally(fleet).largest_cut,
        long_name=f"Largest one-year cut in catch{whose}, mean",
        better="lower",
    )


def _shortfall(fleet: str) -> Statistic:
    return Statistic(
        f"shortfall_{fleet}",
        lambda t: _share_of_years(t._short(fleet)),
        long_name=f"Share of years with too few fish for the catch of {fleet}",
        better="lower",
    )


def groups_for(oms: Sequence[OperatingModel], limit_in_tonnes: bool) -> tuple[str, ...]:
    """Which groups of `optional` statistics a study has. All its models get them, to be pooled."""
    fbar = any(om.fbar_ages for om in oms)
    one_unit = len({om.units["spawning_biomass"] for om in oms}) == 1
    wanted = {
        "medians": (fbar or limit_in_tonnes) and one_unit,
        "fbar": fbar,
        "discards": any(om.discards for om in oms),
        "dynamic": any(map(drifts, oms)),
    }
    return tuple(group for group in wanted if wanted[group])


@lru_cache(maxsize=16)
def optional(groups: tuple[str, ...], catch: str, spawning: str) -> tuple[Statistic, ...]:
    """The statistics that only some studies need, given the units of catch and spawning biomass."""
    median = partial(Statistic, summary="overall_median")  # over years too, as ICES reports them
    statistics = {
        "medians": (
            median("median_bsp", lambda t: t.bsp, long_name="Median Bsp", units=spawning),
            median("median_catch", lambda t: t.catch(), long_name="Median catch", units=catch),
            median("iav", _changes, long_name="Median one-year change in catch", better="lower"),
        ),
        "fbar": (median("median_fbar", lambda t: t.fbar, long_name="Median Fbar", better="lower"),),
        "discards": (
            Statistic(
                "mean_landings",
                lambda t: _mean_over_years(t.landings()),
                long_name="Mean landings",
                units=catch,
            ),
            Statistic(
                "mean_discards",
                lambda t: _mean_over_years(t.catch() - t.landings()),
                long_name="Mean dead discards",
                units=catch,
                better="lower",
            ),
        ),
        "dynamic": (
            Statistic(
                "p_above_bmsy_dynamic",
                lambda t: _share_of_years(t.bsp >= t._moving("bsp_msy")),
                long_name="P(Bsp > that year's Bmsy)",
            ),
            Statistic(
                "p_below_fmsy_dynamic",
                lambda t: _share_of_years(t.f <= t._moving("f_msy")),
                long_name="P(F < that year's Fmsy)",
            ),
        ),
    }
    return tuple(statistic for group in groups for statistic in statistics[group])


@lru_cache(maxsize=16)
def built_in(fleets: tuple[str, ...], catch_units: str) -> tuple[Statistic, ...]:
    """The standard statistics for an operating model with these fleets."""
    catches = (_catch_statistics(fleet, catch_units) for fleet in (None, *fleets))
    return *_STOCK, *(each for group in catches for each in group), *map(_shortfall, fleets)
