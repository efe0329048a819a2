"""Splitting a cell that refits an assessment into blocks of replicates, to share and to save.

A replicate's result does not depend on its batch, so the blocks can suit the workers. Any other
cell is left whole, as moving its blocks would cost as much as making them.
"""

from collections.abc import Iterator, Sequence

from mse.grid.cell import BATCH
from mse.rules.assessment import Assessment
from mse.rules.procedure import Procedure
from mse.support.user_code import defined_by_user

_FEWEST = 8  # blocks in a run, so that it shows progress and little is lost to a kill
_SMALLEST = 16  # replicates: each block repeats the Python around every year's refit
_LARGEST = 256  # for an assessment known to be slow


def refits(procedure: Procedure) -> bool:
    rules = (rule for chain in procedure.rules.values() for rule in chain)
    return procedure.slow or any(
        isinstance(rule, Assessment) and defined_by_user(type(rule)) for rule in rules
    )


def block_sizes(
    procedures: Sequence[Procedure], oms: int, replicates: int, workers: int
) -> list[int | None]:
    """The most replicates in a block of each procedure, or None to leave its cells whole."""
    split = [refits(procedure) for procedure in procedures]
    wanted = workers * max(-(-_FEWEST // workers), 2)
    blocks = -(-wanted // max(oms * sum(split), 1))
    size = max(-(-replicates // blocks), _SMALLEST)
    return [
        min(size, _LARGEST if procedure.slow else BATCH) if is_split else None
        for procedure, is_split in zip(procedures, split, strict=True)
    ]


def covering(replicates: int, size: int, saved: Sequence[range]) -> Iterator[range]:
    """Blocks that take in every replicate once: the ``saved`` ones, and even ones in between."""
    start = 0
    for block in (*sorted(saved, key=lambda each: each.start), range(replicates, replicates)):
        if block.start >= start:
            gap = block.start - start
            count = -(-gap // size)
            for i in range(count):
                yield range(start + gap * i // count, start + gap * (i + 1) // count)
            yield from [block] if block else []
            start = block.stop
