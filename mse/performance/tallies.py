"""What the built-in statistics need of each replicate, from one pass over its years.

Series are (year, padded replicate), as the kernel leaves them. Windows that start together share
the pass: ``ends`` are their lengths, rising.
"""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from mse.om.arrays import Array
from mse.support.compiling import kernel
from mse.support.lanes import LANES, full, greatest, if_positive, least, load, prefetch, store


class CatchTally(NamedTuple):
    mean: Array
    lowest: Array
    variation: Array
    largest_cut: Array


class StockTally(NamedTuple):
    """The lowest spawning biomass, then shares of the years."""

    lowest: Array
    below_limit: Array
    above_bsp_msy: Array
    below_f_msy: Array
    green: Array


@kernel
def tally_catch(catch: Array, previous: Array, ends: NDArray[Any], out: Array) -> None:
    """Each ``out[end]`` becomes a `CatchTally`. ``previous`` is the catch of the year before."""
    for first in range(0, out.shape[2], LANES):
        total = before = lowest = load(catch, (0, first))
        change, done = full(0.0), 1
        kept = least(before / load(previous, (first,)), 1.0)  # `least` passes over the NaN of 0/0
        for end, years in enumerate(ends):
            for year in range(done, years):
                prefetch(catch, (year, first + LANES))
                now = load(catch, (year, first))
                total, lowest = total + now, least(lowest, now)
                kept = least(now / before, kept)
                change, before = change + greatest(now - before, before - now), now
            mean, done = total / years, years
            store(out, (end, 0, first), mean)
            store(out, (end, 1, first), lowest)
            store(out, (end, 2, first), if_positive(mean, change / (mean * max(years - 1, 1)), 0.0))
            store(out, (end, 3, first), 1.0 - kept)


@kernel
def tally_stock(
    bsp: Array, fishing: Array, references: Array, ends: NDArray[Any], out: Array
) -> None:
    """Each ``out[end]`` becomes a `StockTally`. The ``references`` are limit, B_MSY and F_MSY."""
    for first in range(0, out.shape[2], LANES):
        lowest, done = load(bsp, (0, first)), 0
        low = healthy = gentle = green = full(0.0)
        for end, years in enumerate(ends):
            for year in range(done, years):
                prefetch(bsp, (year, first + LANES))
                prefetch(fishing, (year, first + LANES))
                now, f = load(bsp, (year, first)), load(fishing, (year, first))
                enough = if_positive(load(references, (1, first)) - now, 0.0, 1.0)
                light = if_positive(f - load(references, (2, first)), 0.0, 1.0)
                low += if_positive(load(references, (0, first)) - now, 1.0, 0.0)
                healthy, gentle, green = healthy + enough, gentle + light, green + enough * light
                lowest = least(lowest, now)
            done = years
            store(out, (end, 0, first), lowest)
            for row, count in enumerate((low, healthy, gentle, green)):
                store(out, (end, row + 1, first), count / years)
