"""The one form in which every part of the model is written.

Each equation says that a residual is normal with mean 0:

    residual = (ln observation, or a state) − (an earlier state) − offset − curve(ln Σ terms)

A term is a weighted number of fish of one age: those alive after given shares of the year's F and
M, or those caught. Equations come in *blocks*, whose errors may be correlated. So one compiled
routine, `residuals.sweep`, gives the derivatives of all the parts.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mse.assessment.state_space.arrays import Array
from mse.assessment.state_space.errors import Errors
from mse.assessment.state_space.parameters import States

# The curves, of s = ln Σ terms and a parameter b.
STRAIGHT = 0  # s
POWER = 1  # s exp(b)
RICKER = 2  # s − exp(s + b)
BEVERTON_HOLT = 3  # s − ln(1 + exp(s + b))

# The columns of `Tables.rows`.
ENTRY, TERM, COLUMN, OFFSET, SIGN, CURVE, SHAPE, CAUGHT = range(8)


@dataclass(frozen=True, kw_only=True)
class Terms:
    """The fish that each equation sums: ``year`` is by equation, and the rest by equation × age."""

    year: Array
    weight: Array
    natural_mortality: Array
    f_share: Array | float = 1.0
    m_share: Array | float = 1.0
    caught: bool = False


@dataclass(frozen=True, kw_only=True)
class Equations:
    """Some blocks of ``errors.size`` equations each. ``year`` and ``group`` are by block.

    The others are by equation, with −1 for none: ``state`` and ``earlier`` are places among the
    states, and ``offset`` and ``shape`` (the curve's b) among the parameters. In a series,
    ``cell`` is each observation's place in its table of year × class.
    """

    part: str
    year: Array
    errors: Errors
    group: Array
    cell: Array | None = None
    state: Array | int = -1
    earlier: Array | int = -1
    offset: Array | int = -1
    offset_sign: int = 1
    terms: Terms | None = None
    curve: Array | int = STRAIGHT
    shape: Array | int = -1

    def __len__(self) -> int:
        return len(self.year) * self.errors.size

    @property
    def expected(self) -> Array:
        """By equation: false for a gap, within a block, that all replicates have."""
        return self.errors.scale[self.group].ravel() > 0


class Tables(NamedTuple):
    """All equations as the compiled code reads them.

    An equation has *entries*, each of one state: first its plain states, with their signs as
    constants, then N and F for each term. N's constant is the term's ln weight, less the M that has
    acted. F's is the share of F that has acted, or M if the fish are caught. *Slots* hold a
    replicate's parameters and then its precision matrices.
    """

    blocks: Array  # first row, number of rows, and first slot of the precision; in order of year
    rows: Array  # with one more at the end, to close the entries
    state: Array  # by entry
    constant: Array  # by entry
    first: Array  # by state: the first column of the Hessian's row
    reach: Array  # by state: how far the Hessian's column runs below the diagonal
    ages: int
    per_year: int


def beyond_errors(tables: Tables) -> Array:
    """The blocks that bear on the gradient by parameters other than variances and correlations."""
    first = tables.blocks[:, 0]
    has_terms = tables.rows[first, TERM] < tables.rows[first + 1, ENTRY]
    return tables.blocks[has_terms | (tables.rows[first, OFFSET] >= 0)]


def tabulate(parts: Sequence[Equations], states: States, parameters: int) -> Tables:
    blocks, rows, state, constant = [], [], [], []
    row = entry = column = 0
    slot = parameters
    for part in parts:
        places, constants = _entries(part, states)
        used = places >= 0
        counts, size = used.sum(axis=1), part.errors.size
        table = np.empty((len(part), 8), np.int64)
        table[:, ENTRY] = entry + np.cumsum(counts) - counts
        table[:, TERM] = table[:, ENTRY] + used[:, :2].sum(axis=1)
        table[:, COLUMN] = -1 if part.cell is None else column + np.arange(len(part))
        table[:, OFFSET], table[:, SIGN] = part.offset, part.offset_sign
        table[:, CURVE], table[:, SHAPE] = part.curve, part.shape
        table[:, CAUGHT] = part.terms is not None and part.terms.caught
        starts = row + np.arange(0, len(part), size)
        blocks.append(np.c_[starts, np.full_like(starts, size), slot + part.group * size**2])
        rows.append(table)
        state.append(places[used])
        constant.append(constants[used])
        row, entry = row + len(part), entry + counts.sum()
        column += 0 if part.cell is None else len(part)
        slot += len(part.errors.sd) * size**2
    all_rows = np.concatenate([*rows, np.full((1, 8), entry)])
    all_blocks, all_states = np.concatenate(blocks), np.concatenate(state)
    first, reach = _envelope(all_states, all_rows[all_blocks[:, 0], ENTRY], states)
    order = np.argsort(np.concatenate([part.year for part in parts]), kind="stable")
    return Tables(
        np.ascontiguousarray(all_blocks[order]),
        all_rows,
        all_states,
        np.concatenate(constant),
        first,
        reach,
        states.ages,
        states.per_year,
    )


def _entries(part: Equations, states: States) -> tuple[Array, Array]:
    """Equation × possible entry: the state, or −1, and the constant."""
    places = np.full((len(part), 2 + 2 * states.ages), -1)
    constants = np.zeros(places.shape)
    places[:, 0], places[:, 1], constants[:, :2] = part.state, part.earlier, (1.0, -1.0)
    if terms := part.terms:
        year, fished, used = terms.year[:, None], states.f_states >= 0, terms.weight > 0
        places[:, 2::2] = np.where(used, states.n(year, np.arange(states.ages)), -1)
        places[:, 3::2] = np.where(used, states.f(year, np.maximum(states.f_states, 0)), -1)
        constants[:, 2::2] = np.log(np.where(used, terms.weight, 1.0))
        if terms.caught:
            constants[:, 3::2] = terms.natural_mortality
        else:
            constants[:, 2::2] -= terms.m_share * terms.natural_mortality
            constants[:, 3::2] = terms.f_share * fished
    return places, constants


def _envelope(state: Array, block_starts: Array, states: States) -> tuple[Array, Array]:
    """The band that holds the Hessian and its factor: a block ties all its states together."""
    every = np.arange(states.years * states.per_year)
    last = every.copy()
    lowest, highest = (each.reduceat(state, block_starts) for each in (np.minimum, np.maximum))
    np.maximum.at(last, lowest, highest)
    last = np.maximum.accumulate(last)
    return np.searchsorted(last, every), last - every
