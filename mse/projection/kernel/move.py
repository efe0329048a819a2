"""Movement among areas."""

from mse.om.arrays import Array
from mse.support.compiling import kernel
from mse.support.lanes import full, load, parameter, store


@kernel
def move(numbers: Array, chance: Array, stocks: int, areas: int, scratch: Array) -> None:
    """``chance`` is (stock, sex and age, area, destination), and ``scratch`` (1, area, lane)."""
    size = numbers.shape[1] // (stocks * areas)
    for tile in range(len(numbers)):
        for s in range(stocks):
            for kind in range(size):
                k = s * areas * size + kind
                for area in range(areas):
                    store(scratch, (0, area, 0), load(numbers, (tile, k + area * size, 0)))
                for destination in range(areas):
                    arrived = full(0.0)
                    for area in range(areas):
                        share = parameter(chance, tile, (s, kind, area, destination))
                        arrived += share * load(scratch, (0, area, 0))
                    store(numbers, (tile, k + destination * size, 0), arrived)
