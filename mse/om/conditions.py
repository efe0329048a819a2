"""One year's biology and fishery, with all the optional parts worked in.

The equilibrium and the kernel both start from here. ``case`` runs over whatever may differ among
replicates: the draws, and the rows of any pools.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.om.arrays import Array, shares
from mse.om.future import Future
from mse.om.history import Index
from mse.om.parts import Varying
from mse.om.structure import Structure

Positions = NDArray[np.intp]


class Biology(NamedTuple):
    """A year's values, as the operating model's fields of these names but with ``case`` first."""

    natural_mortality: Array
    fecundity: Array
    growth: Array
    catch_weight: Array
    discard_weight: Array
    selectivity: Array
    retention: Array
    discard_mortality: Array


class Season(NamedTuple):
    """What acts in one season, or in the whole year if it has none."""

    mortality: Array  # (case, stock, 1, sex, age) M over the season
    deaths: Array  # (case, fleet, stock, area, sex, age) selectivity of the fish that die
    catch: Array  # likewise, times their weight
    landings: Array  # likewise, of the fish that are kept


def _in_rows(part: Varying | None, name: str, usual: Array, draws: Positions, rows: Any) -> Array:
    """``rows`` is one for each case, a range to take the mean of, or None for the usual value."""
    values: Array | None = getattr(part, name, None)
    if values is None or rows is None:
        return usual
    return (
        values[draws, rows.start : rows.stop].mean(1)
        if type(rows) is range
        else values[draws, rows]
    )


def _shifted(selectivity: Array, shifts: Array) -> Array:
    """Each fleet's curve moved toward older ages. Beyond its ends a curve is level."""
    ages = np.arange(selectivity.shape[-1])
    moved = np.empty_like(selectivity)
    for f, shift in enumerate(shifts):
        source = np.clip(ages - shift, 0, ages[-1])
        below, above = np.floor(source).astype(int), np.ceil(source).astype(int)
        own = selectivity[:, f]
        moved[:, f] = own[..., below] + (source - below) * (own[..., above] - own[..., below])
    return moved


def biology(
    om: Structure,
    draws: Positions | None = None,
    rows: tuple[Any, Any] = (None, None),
    future: Future | None = None,
    year: int = 0,
) -> Biology:
    """The values of these draws, in these rows of the varying biology and selectivity, with the
    trials of a ``future`` year. By default they are the model's own.
    """
    draws = np.arange(om.draws) if draws is None else draws
    discards = om.discards

    def living(name: str, usual: Array) -> Array:
        return _in_rows(om.varying_biology, name, usual, draws, rows[0])

    def fished(name: str, usual: Array) -> Array:
        return _in_rows(om.varying_selectivity, name, usual, draws, rows[1])

    mortality = living("natural_mortality", om.natural_mortality[draws])
    weight = living("catch_weight", om.catch_weight[draws])
    own_weight = weight if discards is None or discards.weight is None else discards.weight[draws]
    selectivity = fished("selectivity", om.selectivity[draws])
    growth: Any = 1.0
    if future is not None:
        mortality = mortality * future.mortality[year, :, None, None]
        growth = future.growth[year, :, None, None]
        if future.selectivity_shift[year].any():
            selectivity = _shifted(selectivity, future.selectivity_shift[year])
    everything = np.ones_like(selectivity)
    return Biology(
        natural_mortality=mortality,
        fecundity=growth * living("fecundity", om.fecundity[draws]),
        growth=growth * living("growth", np.ones_like(mortality)),
        catch_weight=growth * weight,
        discard_weight=growth * living("discard_weight", own_weight),
        selectivity=selectivity,
        retention=fished("retention", discards.retention[draws]) if discards else everything,
        discard_mortality=discards.mortality[draws] if discards else 0 * everything,
    )


def mean_biology(om: Structure, future: Future, year: int) -> Biology:
    """Each draw's values in a projection year, with the mean of any pool."""
    first, second = (p and p.rows_in(year) for p in (om.varying_biology, om.varying_selectivity))
    return biology(om, None, (first, second), future, year)


def natural_mortality(om: Structure, yearly: Array, number: int) -> Array:
    """M over a season, counted from 0, from the year's (..., stock, sex, age)."""
    if om.seasons is None:
        return yearly
    own: Array = shares(om.seasons.durations)[number] * om.seasons.natural_mortality[number]
    return yearly * own


def season(om: Structure, year: Biology, number: int, open_areas: Array | None = None) -> Season:
    """``open_areas`` (case, fleet, area) multiplies the fleets' effort."""
    selected, kept, growth = year.selectivity, year.retention, 1.0
    if om.seasons:
        selected = selected * om.seasons.selectivity[number]
        kept = np.minimum(kept * om.seasons.retention[number], 1) if om.discards else kept
        growth = om.seasons.catch_weight[number]
    landed, lost = selected * kept, selected * (1 - kept) * year.discard_mortality
    landings = landed * year.catch_weight * growth
    by_fleet = landed + lost, landings + lost * year.discard_weight * growth, landings
    effort = om.areas.fishing[None] if om.areas else np.ones((1, 1, 1))
    effort = effort if open_areas is None else effort * open_areas
    return Season(
        natural_mortality(om, year.natural_mortality, number)[:, :, None],
        *(values[:, :, :, None] * effort[:, :, None, :, None, None] for values in by_fleet),
    )


def season_shares(om: Structure) -> Array:
    """(fleet, season): how each fleet spreads its catch or effort."""
    if om.seasons is None:
        return np.ones((len(om.fleets), 1))
    if om.seasons.fishing is None:
        return np.tile(shares(om.seasons.durations), (len(om.fleets), 1))
    return shares(om.seasons.fishing)


def recruit_shares(om: Structure) -> Array:
    """(draw, stock, area, sex), summing to 1 for each stock."""
    by_area = shares(om.areas.recruits) if om.areas else np.ones((om.draws, 1, 1, 1))
    return np.moveaxis(by_area * om.recruitment.sex_shares[:, :, None], -1, 2)


def movement(om: Structure) -> Array | None:
    """(draw, season, stock, sex, age, area, destination), summing to 1; None if no fish moves."""
    return None if om.areas is None or om.areas.movement is None else shares(om.areas.movement)


def _ratio(now: Array, usual: Array) -> Array:
    return np.divide(now, usual, out=np.ones_like(now), where=usual > 0)


def index_weight(om: Structure, index: Index, draws: Positions, year: Biology) -> Array:
    """(case, stock, area, sex, age): what a fish adds to an index in that year."""
    extra = year.natural_mortality - om.natural_mortality[draws]
    before = index.fishing_before * natural_mortality(om, extra, index.season - 1)
    weight = index.weight[draws] * np.exp(-before)
    if index.measure != "numbers":
        spawners = index.measure == "spawners"
        weight *= _ratio(year.fecundity, om.fecundity[draws]) if spawners else year.growth
    seen = np.array([index.area in (None, area) for area in om.area_names or [None]], float)
    if index.fleet is not None:
        f = om.fleets.index(index.fleet)
        weight *= _ratio(year.selectivity[:, f], om.selectivity[draws, f])
        if om.areas and index.area is None:
            seen = om.areas.fishing[f]
    return weight[:, :, None] * seen[:, None, None]
