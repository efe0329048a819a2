"""Indices of abundance, with their sampling errors and gears."""

from typing import NamedTuple

import numpy as np

from mse.om.arrays import Array
from mse.support.errors import unknown
from operating_models.modelfile.curves import Source
from operating_models.modelfile.schema import Index, Settings
from operating_models.observations import sources
from operating_models.observations.sources import ANY_NUMBER, Span, refuse
from operating_models.tables import Table
from operating_models.tables.names import label_key

MOST_CV = 2.0  # more than this is taken to be a percentage
_LEAST_CV = 1e-3
_OTHER_SPREADS = ("sd", "sigma", "logse", "selog", "logsd", "sdlog", "stderr", "stdev", "error")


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
            series = _series(name, index, index.table, _table(index.table, {name: index}), True)
        elif common is not None and table is not None:
            series = _series(name, index, common, table, alone=len(sharing) == 1)
        elif not index.values:
            raise index.error("", "has no observations: give it a table, or give tables.indices")
        found[name] = _by_year(name, index, series, span)
    return found


def _by_year(
    name: str, index: Index, series: tuple[Table, str, str | None] | None, span: Span
) -> IndexData:
    observed, sampling_sd = np.full((2, len(span.years)), np.nan)
    gear: dict[int, str] = {}
    ahead = index.measures != "next-recruits" and index.timing != "mid-year" and not index.zones
    if series is not None:
        table, value, spread = series
        gear = _gears(table, index, span)
        table = sources.in_use(table, span, index.years, ahead)
        cause = "{} is not above zero, so it has no logarithm. Leave it empty if there is no value."
        refuse(table, table[value] <= 0, value, cause)
        observed[table["year"] - span.first] = table[value]
        if spread is not None:
            errors = _sampling_sd(table, name, index, value, spread)
            sampling_sd[table["year"] - span.first] = errors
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


def _spreads(name: str, index: Index) -> list[str]:
    """The columns that may hold an index's sampling errors, in order of preference."""
    label = index.column or name
    usual = [f"{label}_cv", f"{label}_se", f"cv_{label}", f"se_{label}", "cv", "se"]
    return [index.cv_column] if index.cv_column else usual


def _table(source: Source, indices: dict[str, Index]) -> Table:
    columns = {"year": sources.INTEGER, "index": sources.ANY_LABEL, "gear": sources.ANY_TEXT}
    columns |= {"used": sources.ANY_FLAG, "value": ANY_NUMBER}
    for name, index in indices.items():
        columns |= dict.fromkeys([index.column or name, *_spreads(name, index)], ANY_NUMBER)
    return sources.read(source, columns)


def _series(
    name: str, index: Index, source: Source, table: Table, alone: bool
) -> tuple[Table, str, str | None]:
    """The index's rows, and the names of its columns of values and of sampling errors."""
    label, spreads = index.column or name, _spreads(name, index)
    long = "index" in table and "value" in table
    if long:
        table, value = sources.labelled(table, "index", label, index.place()), "value"
    elif label in table or (alone and "value" in table):
        value = label if label in table else "value"
    else:
        raise sources.no_column(table, f"a column '{label}', or columns 'index' and 'value'")
    if value != "value" and (index.q or index.max_q):
        sources.require_tonnes(source, value)
    sources.refuse_repeats(table, ["year"])
    table = table.select(np.isfinite(table[value]))
    if index.sampling_error == "none":
        return table, value, None
    spread = next((column for column in spreads if np.isfinite(table[column]).any()), None)
    if spread is None and (index.cv_column or index.sampling_error):
        raise sources.no_column(table, f"CVs for index '{name}' in a column '{spreads[0]}'")
    if spread is None and index.fit:
        for header in sources.unread_among(table, _OTHER_SPREADS)[:1]:
            doubt = f"column '{header}' is not read. If it holds CVs, or standard errors of the log"
            sources.warn(table, f'{doubt}, set cv_column = "{header}".')
    if spread in ("cv", "se") and not (long or alone or index.cv_column):
        raise index.error(
            "",
            f"{table.path} has one column '{spread}' for several indices. Call it "
            f'{label}_{spread} if it belongs to this one, or set sampling_error = "none"',
        )
    return table, value, spread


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


def _sampling_sd(table: Table, name: str, index: Index, value: str, spread: str) -> Array:
    label, given = index.column or name, table[spread]
    refuse(table, np.isnan(given), spread, "is missing, though other years of this index have it.")
    refuse(table, given < 0, spread, "{} is negative.")
    if index.extra_sd is None and index.fit:
        refuse(table, given == 0, spread, "is zero, which is allowed only with an extra_sd.")
    if index.cv_column or spread in ("cv", f"{label}_cv", f"cv_{label}"):
        cv = given
        cause = f"a CV of {{}} is above {MOST_CV:g}. If it is a percentage, write 25% as 0.25."
        refuse(table, cv > MOST_CV, spread, cause)
    else:
        cv = given / table[value]
        cause = (
            "{} is out of scale with the index. A standard error is in the units of the index; "
            "call the column cv if it holds CVs or standard errors of the logarithm."
        )
        refuse(table, (cv > MOST_CV) | ((cv > 0) & (cv < _LEAST_CV)), spread, cause)
    return cv if index.sampling_error == "cv" else np.sqrt(np.log1p(cv**2))  # Eqs 29, A.19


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
