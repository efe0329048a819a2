"""Cholesky's factor, as L D Lᵀ, of a symmetric band matrix, for a tile of replicates at once.

``band[j, d]`` is the element d places below the diagonal in column j. That column runs for
``reach[j]`` places, and row i starts at column ``first[i]``.
"""

from mse.assessment.state_space.arrays import Array
from mse.support.compiling import inlined, kernel
from mse.support.lanes import Lanes, full, if_positive, load, store


@inlined
def element(band: Array, i: int, j: int) -> Lanes:
    return load(band, (min(i, j), abs(i - j), 0))


@kernel
def factorise(band: Array, first: Array, reach: Array, scratch: Array) -> Lanes:
    """Put D on the diagonal and L below it. Returns 1 if the matrix is positive definite, or 0."""
    definite = full(1.0)
    for j in range(len(reach)):
        pivot = load(band, (j, 0, 0))
        for k in range(first[j], j):
            lower = load(band, (k, j - k, 0))
            scaled = lower * load(band, (k, 0, 0))
            store(scratch, (j - k, 0), scaled)
            pivot = pivot - lower * scaled
        store(band, (j, 0, 0), pivot)
        definite = if_positive(pivot, definite, 0.0)
        inverse = 1.0 / pivot
        for d in range(1, reach[j] + 1):
            value = load(band, (j, d, 0))
            for k in range(first[j + d], j):
                value = value - load(band, (k, j + d - k, 0)) * load(scratch, (j - k, 0))
            store(band, (j, d, 0), value * inverse)
    return definite


@kernel
def solve(factor: Array, first: Array, reach: Array, right: Array, out: Array) -> None:
    for j in range(len(reach)):
        value = load(right, (j, 0))
        for k in range(first[j], j):
            value = value - load(factor, (k, j - k, 0)) * load(out, (k, 0))
        store(out, (j, 0), value)
    for j in range(len(reach) - 1, -1, -1):
        value = load(out, (j, 0)) / load(factor, (j, 0, 0))
        for d in range(1, reach[j] + 1):
            value = value - load(factor, (j, d, 0)) * load(out, (j + d, 0))
        store(out, (j, 0), value)


@kernel
def invert(factor: Array, reach: Array, out: Array) -> None:
    """The elements of the inverse that lie within the band (Takahashi et al. 1973)."""
    for j in range(len(reach) - 1, -1, -1):
        for d in range(1, reach[j] + 1):
            value = full(0.0)
            for k in range(1, d):
                value = value - load(factor, (j, k, 0)) * load(out, (j + k, d - k, 0))
            for k in range(d, reach[j] + 1):
                value = value - load(factor, (j, k, 0)) * load(out, (j + d, k - d, 0))
            store(out, (j, d, 0), value)
        value = 1.0 / load(factor, (j, 0, 0))
        for d in range(1, reach[j] + 1):
            value = value - load(factor, (j, d, 0)) * load(out, (j, d, 0))
        store(out, (j, 0, 0), value)
