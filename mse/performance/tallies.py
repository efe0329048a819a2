"""What the built-in statistics need of each replicate, from one pass over its years.

Series are (year, padded replicate), as the kernel leaves them.
"""

from typing import NamedTuple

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
def tally_catch(catch: Array, previous: Array, out: Array) -> None:
    """The rows of ``out`` become a `CatchTally`. ``previous`` is the catch of the year before."""
    years = len(catch)
    for first in range(0, out.shape[1], LANES):
        total = before = lowest = load(catch, (0, first))
        change = full(0.0)
        kept = least(before / load(previous, (first,)), 1.0)  # `least` passes over the NaN of 0/0
        for year in range(1, years):
            prefetch(catch, (year, first + LANES))
            now = load(catch, (year, first))
            total, lowest = total + now, least(lowest, now)
            kept = least(now / before, kept)
            change, before = change + greatest(now - before, before - now), now
        mean = total / years
        store(out, (0, first), mean)
        store(out, (1, first), lowest)
        store(out, (2, first), if_positive(mean, change / (mean * max(years - 1, 1)), 0.0))
        store(out, (3, first), 1.0 - kept)


@kernel
def tally_stock(bsp: Array, fishing: Array, references: Array, out: Array) -> None:
    """The rows of ``out`` become a `StockTally`. Those of ``references``: limit, B_MSY, F_MSY."""
    years = len(bsp)
    for first in range(0, out.shape[1], LANES):
        lowest = load(bsp, (0, first))
        low = healthy = gentle = green = full(0.0)
        for year in range(years):
            prefetch(bsp, (year, first + LANES))
            prefetch(fishing, (year, first + LANES))
            now = load(bsp, (year, first))
            enough = if_positive(load(references, (1, first)) - now, 0.0, 1.0)
            light = if_positive(
                load(fishing, (year, first)) - load(references, (2, first)), 0.0, 1.0
            )
            low += if_positive(load(references, (0, first)) - now, 1.0, 0.0)
            healthy, gentle, green = healthy + enough, gentle + light, green + enough * light
            lowest = least(lowest, now)
        store(out, (0, first), lowest)
        for row, count in enumerate((low, healthy, gentle, green)):
            store(out, (row + 1, first), count / years)
