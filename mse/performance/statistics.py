"""The statistics: each a value in every replicate, and a way to summarise those."""

from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY, dataclass
from functools import lru_cache, partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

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
    years = happened.shape[1]
    # Counting in bytes, where they suffice, is several times quicker than mean().
    return happened.view(np.uint8).sum(axis=1, dtype=np.min_scalar_type(years)) / years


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


@lru_cache(maxsize=16)
def ices_medians(catch_units: str, spawning_units: str) -> tuple[Statistic, ...]:
    """Medians over years and replicates together, as ICES reports them."""
    median = partial(Statistic, summary="overall_median")
    return (
        median(
            "median_bsp", lambda t: t.bsp, long_name="Median spawning biomass", units=spawning_units
        ),
        median("median_catch", lambda t: t.catch(), long_name="Median catch", units=catch_units),
        median("iav", _changes, long_name="Median one-year change in catch", better="lower"),
    )


@lru_cache(maxsize=16)
def built_in(fleets: tuple[str, ...], catch_units: str) -> tuple[Statistic, ...]:
    """The standard statistics for an operating model with these fleets."""
    catches = (_catch_statistics(fleet, catch_units) for fleet in (None, *fleets))
    return *_STOCK, *(statistic for group in catches for statistic in group)
