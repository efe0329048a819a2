"""Indices of abundance, with their sampling errors and gears."""

from typing import NamedTuple

import numpy as np

from mse.om.arrays import Array
from mse.support.errors import unknown
from operating_models.modelfile.curves import Source
from operating_models.modelfile.schema import Index, Settings
from operating_models.modelfile.values import Estimate
from operating_models.observations import sources
from operating_models.observations.readings import Reading, record
from operating_models.observations.sources import ANY_NUMBER, Span, refuse
from operating_models.tables import Table
from operating_models.tables.names import label_key

MOST_CV = 2.0  # more than this is taken to be a percentage
_LEAST_CV = 1e-3
_LEAST_SURVEY_Q = 0.01
_SPREADS = ("cv", "se", "logse")


class _Series(NamedTuple):
    source: Source
    table: Table  # its rows with a value
    value: str  # the names of its columns
    spread: str | None


class IndexData(NamedTuple):
    """One series over `Span.years`, NaN where there is no observation."""

    observed: Array
    sampling_sd: Array  # of the logarithm
    gear: dict[int, str]  # by calendar year, where the table says


def read_indices(settings: Settings, span: Span) -> dict[str, IndexData]:
    sharing = {name: index for name, index in settings.indices.items() if index.table is None}
    common, found = settings.tables.indices, {}
    table = _table(common, sharing) if common and sharing else None
    for name, index in settings.indices.items():
        series = None
        if index.table is not None:
            own = {name: index}
            series = _series(name, index.table, _table(index.table, own), own)
        elif common is not None and table is not None:
            series = _series(name, common, table, sharing)
        elif not index.values:
            raise index.error("", "has no observations: give it a table, or give tables.indices")
        found[name] = _by_year(name, index, series, span)
    return found


def _by_year(name: str, index: Index, series: _Series | None, span: Span) -> IndexData:
    observed, sampling_sd = np.full((2, len(span.years)), np.nan)
    gear: dict[int, str] = {}
    ahead = index.measures != "next-recruits" and index.timing != "mid-year" and not index.zones
    if series is not None:
        source, table, value, spread = series
        gear = _gears(table, index, span)
        table = sources.in_use(table, span, index.years, ahead)
        cause = "{} is not above zero, so it has no logarithm. If it means no value, delete it."
        refuse(table, table[value] <= 0, value, cause)
        if spread is not None:
            sampling_sd[table["year"] - span.first] = _sampling_sd(table, index, value, spread)
        table, unit = _in_model_units(table, index, value)
        observed[table["year"] - span.first] = table[value]
        used = (value, spread) if spread else (value,)
        asks = index if index.fit and not spread and index.sampling_error is None else None
        record(source, Reading("index", name, table, used, table["year"], table[value], unit, asks))
    typical = np.nanmedian(sampling_sd) if np.isfinite(sampling_sd).any() else np.nan
    for year, number in index.values.items():
        if span.first <= year <= span.last + (ahead and not span.cut):
            observed[year - span.first] = number
            sampling_sd[year - span.first] = np.nan_to_num(
                sampling_sd[year - span.first], nan=typical
            )
        elif year < span.first or not span.cut:
            cause = f"is outside the years of the catches, {span.first} to {span.last}"
            raise index.error(f"values.{year}", cause)
    _require_enough(index, observed, sampling_sd, span)
    return IndexData(observed, sampling_sd, gear)


def is_absolute(index: Index) -> bool:
    """Whether something is known of its catchability, so that its scale matters."""
    q = index.q.given if index.q else None
    if isinstance(q, Estimate) and q.prior is None:  # bounds near 1 say that it is a biomass
        q = q if q.bounds and q.start > _LEAST_SURVEY_Q else None
    return index.max_q is not None or (q is not None and index.zones is None)


def _in_model_units(table: Table, index: Index, value: str) -> tuple[Table, str]:
    """A relative index stays as it is, provided that all its years are in one unit."""
    mixed = len(table.unit_cells(value)) > 1
    if not (is_absolute(index) or mixed):
        return table, "relative"
    unit = "fish" if index.measures == "next-recruits" else "t"
    table = table.converted(value, unit, rates=not mixed)
    return table, unit if "rate" not in dict(table.own_units(value)) else "as it stands"


def _own_spreads(name: str, index: Index) -> list[str]:
    """The columns that may hold only this index's sampling errors, in order of preference."""
    usual = [f"{index.column or name}_{spread}" for spread in _SPREADS]
    return [index.cv_column] if index.cv_column else usual


def _table(source: Source, indices: dict[str, Index]) -> Table:
    columns = {"year": sources.INTEGER, "index": sources.ANY_LABEL, "gear": sources.ANY_TEXT}
    columns |= {"used": sources.ANY_FLAG} | dict.fromkeys(("value", *_SPREADS), ANY_NUMBER)
    for name, index in indices.items():
        columns |= dict.fromkeys([index.column or name, *_own_spreads(name, index)], ANY_NUMBER)
    labels = [index.column or name for name, index in indices.items()]
    return sources.read(source, columns, "indices", series=("index", "value", labels))


def _series(name: str, source: Source, whole: Table, sharing: dict[str, Index]) -> _Series:
    index = sharing[name]
    label, table = index.column or name, whole
    long = "index" in table and "value" in table
    if long:
        table, value = sources.labelled(table, "index", label, index.place()), "value"
    elif label in table or (len(sharing) == 1 and "value" in table):
        value = label if label in table else "value"
    else:
        raise sources.no_column(table, f"a column '{label}', or columns 'index' and 'value'")
    sources.refuse_repeats(table, ["year"])
    table = table.select(np.isfinite(table[value]))
    if index.sampling_error == "none":
        return _Series(source, table, value, None)
    spreads = [*_own_spreads(name, index), *(() if index.cv_column else _SPREADS)]
    spread = next((column for column in spreads if np.isfinite(table[column]).any()), None)
    shared = spread in _SPREADS and not (long or len(sharing) == 1 or index.cv_column)
    if shared and _owner(whole, str(spread), sharing, name) != name:
        spread = None
    if spread is None and (index.cv_column or index.sampling_error):
        raise sources.no_column(table, f"CVs for index '{name}' in a column '{spreads[0]}'")
    return _Series(source, table, value, spread)


def _owner(table: Table, spread: str, sharing: dict[str, Index], asking: str) -> str:
    """A lone column 'cv' in a wide table belongs to the one index that has just its years."""
    owners = [
        name
        for name, index in sharing.items()
        if index.sampling_error != "none"
        and not any(column in table for column in _own_spreads(name, index))
        and (np.isnan(table[index.column or name]) == np.isnan(table[spread])).all()
    ]
    if len(owners) != 1:
        raise sharing[asking].error(
            "",
            f"{table.place} has one column '{table.title(spread)}' for several indices. Call it "
            f"{sharing[asking].column or asking}_{spread} if it belongs to this one, or set "
            'sampling_error = "none"',
        )
    return owners[0]


def _gears(table: Table, index: Index, span: Span) -> dict[int, str]:
    labels = [label_key(label) for label in table["gear"].tolist()]
    for gear in index.q_by_gear:
        if label_key(gear) not in labels:
            raise unknown("gear", gear, sorted(set(labels) - {""}), index.place("q_by_gear", gear))
    if any(labels):
        cause = "has no gear, though other years of this index have."
        refuse(table, (table["gear"] == "") & (table["used"] != 0), "gear", cause)
    last = span.last + (not span.cut)
    rows = zip(table["year"].tolist(), labels, strict=True)
    return {year: gear for year, gear in rows if gear and year <= last}


def _sampling_sd(table: Table, index: Index, value: str, spread: str) -> Array:
    given, kind = table[spread], "cv" if index.cv_column else spread.rpartition("_")[2]
    refuse(table, np.isnan(given), spread, "is missing, though other years of this index have it.")
    refuse(table, given < 0, spread, "{} is negative.")
    if index.extra_sd is None and index.fit:
        refuse(table, given == 0, spread, "is zero, which is allowed only with an extra_sd.")
    units = table.own_units(spread)
    if kind != "se" or "fraction" in dict(units) or any("%" in c for c in table.cells(spread)):
        table = table.converted(spread, "fraction")
        cv = table[spread]
        cause = f"a CV of {{}} is above {MOST_CV:g}. If it is a percentage, put % in the header."
        refuse(table, cv > MOST_CV, spread, cause)
    else:
        if units and units != table.own_units(value):
            table = table.converted(spread, "t").converted(value, "t")
        cv = table[spread] / table[value]
        cause = (
            "{} is out of scale with the index. A standard error is in the units of the index; "
            "call the column cv if it holds CVs, or log_se if standard errors of the logarithm."
        )
        refuse(table, (cv > MOST_CV) | ((cv > 0) & (cv < _LEAST_CV)), spread, cause)
    if kind == "logse" or index.sampling_error == "cv":
        return cv
    return np.sqrt(np.log1p(cv**2))  # Eqs 29, A.19


def _require_enough(index: Index, observed: Array, sampling_sd: Array, span: Span) -> None:
    count = np.isfinite(observed).sum()
    if not count and not span.cut:
        raise index.error("", "has no observations in use")
    if np.isfinite(sampling_sd).any():
        if index.min_sd:
            raise index.error("min_sd", "applies only to an index without CVs; use extra_sd")
    elif index.extra_sd is None:
        if index.fit and 0 < count < 3 and not index.min_sd:
            cause = f"{count} observations are too few to estimate their error: set extra_sd"
            raise index.error("", cause)
    elif index.fit and index.extra_sd.given == 0:
        raise index.error("extra_sd", "cannot be zero for an index without CVs")
