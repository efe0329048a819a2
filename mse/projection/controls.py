"""What may hold a fleet back besides a limit on its catch."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.om.arrays import Array
from mse.om.conditions import Biology
from mse.om.structure import Structure
from mse.support.errors import InputError


class FLimit(NamedTuple):
    """A limit on the F that a group of fleets exerts, with their rates in given proportions."""

    mix: Array  # (fleet, replicate); 0 for a fleet that is not of the group
    most: Array  # (stock, replicate)
    fbar: bool = False  # or else F on the most heavily fished age


class Controls(NamedTuple):
    """One year's. The last axis has the batch's replicates, or length 1. ∞ is no limit.

    Fish under a minimum are discarded, and survive unless the model has discards. A fleet takes
    its catch or effort in whichever of its areas and seasons are open.
    """

    effort: Array | None = None  # (fleet, replicate) the harvest rate or F
    f: Sequence[FLimit] = ()
    stock_catch: Array | None = None  # (fleet, stock, replicate)
    minimum_age: Array | None = None  # (fleet, replicate)
    minimum_size: Array | None = None  # (fleet, replicate)
    closed_areas: NDArray[Any] | None = None  # (fleet, area, replicate)
    closed_seasons: NDArray[Any] | None = None  # (fleet, season, replicate)


def gear_of(om: Structure, controls: Controls) -> Array | None:
    """The controls that change which fish are caught, as (fleet, setting, replicate), if any.

    The settings are the minimum age, the minimum size, each area's closure and each season's.
    """
    given = controls[3:]
    if given[0] is given[1] is given[2] is given[3] is None:
        return None
    if om.lengths is None and np.any(0 if given[1] is None else given[1]):
        raise InputError(f"operating model '{om.name}': a minimum size needs its lengths at age.")
    areas = len(om.area_names) or 1
    replicates = max(np.shape(values)[-1] for values in given if values is not None)
    gear = np.zeros((len(om.fleets), 2 + areas + om.season_count, replicates))
    places: list[Any] = [0, 1, slice(2, 2 + areas), slice(2 + areas, None)]
    for place, values in zip(places, given, strict=True):
        gear[:, place] = 0 if values is None else values
    return gear[..., :1] if (gear == gear[..., :1]).all() else gear


def geared(om: Structure, year: Biology, gear: Array) -> tuple[Biology, Array, Array]:
    """Under ``gear`` (case, fleet, setting): the year's values, and the open areas and seasons."""
    age, size = (gear[:, :, setting, None, None, None] for setting in (0, 1))
    kept: Array = np.greater_equal(om.ages, age) * 1.0
    if om.lengths is not None and size.any():
        from scipy.special import ndtr  # slow to import

        stretch = np.cbrt(year.growth)[:, None]
        excess = om.lengths.mean * stretch - size
        spread = om.lengths.sd * stretch
        above = np.where(spread > 0, ndtr(excess / np.where(spread > 0, spread, 1)), excess >= 0)
        kept = kept * np.where(size > 0, above, 1)
    areas, seasons = np.split(1 - gear[:, :, 2:], [-om.season_count], axis=2)
    return year._replace(retention=year.retention * kept), areas, seasons
