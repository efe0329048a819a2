"""Catches by year, fleet and stock, and the share of males where it is known."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mse.om.arrays import Array
from mse.support.errors import InputError
from operating_models.modelfile.curves import Source
from operating_models.modelfile.schema import MOST_YEARS, Settings
from operating_models.observations import sources
from operating_models.observations.readings import Reading, record
from operating_models.observations.sources import (
    ANY_LABEL,
    ANY_NUMBER,
    FRACTION,
    INTEGER,
    Span,
    refuse,
)
from operating_models.tables import Column, Table

_ANY_CATCH = Column("number", required=False, unit="t")


class Catches(NamedTuple):
    """The axis ``year`` is that of `Span.years`; nothing is caught in its last year."""

    span: Span
    tonnes: Array  # (year, fleet, stock)
    male_share: Array  # (year, fleet, stock); NaN for a fleet that fishes both sexes at one rate


def read_catches(settings: Settings, stocks: list[str], last_year: int | None) -> Catches:
    labels = [fleet.column or name for name, fleet in settings.fleets.items()]
    columns = {"year": INTEGER, "fleet": ANY_LABEL, "stock": ANY_LABEL, "catch": ANY_NUMBER}
    source = settings.tables.catch
    columns |= dict.fromkeys(labels, _ANY_CATCH)
    table = sources.read(source, columns, "catch", series=("fleet", "catch", labels))
    table = sources.without_totals(sources.without_totals(table, "fleet", labels), "stock", stocks)
    if len(stocks) > 1 and "stock" not in table:
        raise sources.no_column(table, "a column 'stock', since the model has several")
    sources.refuse_repeats(table, ["year", "fleet", "stock"])
    span = _span(table, settings, last_year)
    table = table.select(table["year"] <= span.last)
    tonnes = np.full((len(span.years), len(labels), len(stocks)), np.nan)
    year, stock = table["year"] - span.first, _stock_of(table, stocks)
    for f, (name, label) in enumerate(zip(settings.fleets, labels, strict=True)):
        own, column = _rows_of(table, label, labels)
        refuse(own, np.isnan(own[column]), column, "the catch is missing. If it is zero, write 0.")
        refuse(own, own[column] < 0, column, "the catch {} is negative.")
        for s, of_stock in enumerate(stocks):
            rows = own.select(stock[np.searchsorted(table.picked, own.picked)] == s)
            tonnes[rows["year"] - span.first, f, s] = rows[column]
            title = f"{name}, {of_stock}" if len(stocks) > 1 else name
            record(
                source, Reading("catch", title, rows, (column,), rows["year"], rows[column], "t")
            )
    tonnes[-1] = 0
    for y, f, s in np.argwhere(np.isnan(tonnes))[:1]:
        whose = f"fleet '{labels[f]}'" + (f" and stock '{stocks[s]}'" if len(stocks) > 1 else "")
        cause = f"{span.first + y} has no catch for {whose}. Add a row; if it is zero, write 0."
        raise table.error(int((year == y).argmax()), "year", cause)
    male_share = np.full_like(tonnes, np.nan)
    for f, part in enumerate(settings.fleets.values()):
        if part.male_proportion is not None:
            if settings.sexes == 1:
                raise part.error("male_proportion", "needs sexes = 2")
            male_share[:, f] = _male_share(part.male_proportion, labels[f], stocks, span)
    return Catches(span, tonnes, male_share)


def _span(table: Table, settings: Settings, last_year: int | None) -> Span:
    refuse(table, table["year"] < 1, "year", "{} is not a year.")
    years = np.unique(table["year"]).tolist()
    last = years[-1] if last_year is None else last_year
    if not years[0] <= last <= years[-1]:
        raise settings.error("last_year", f"the catches run from {years[0]} to {years[-1]}")
    for before, after in pairwise(years):
        if after - before > 1 and before < last:
            gap = f"{before + 1}" + (f" to {after - 1}" if after - before > 2 else "")
            cause = (
                f"the catch for {gap} is missing: the years go from {before} to {after}. "
                "Every year needs a row; if nothing was caught, write 0."
            )
            raise table.error(int((table["year"] == after).argmax()), "year", cause)
    if last - years[0] >= MOST_YEARS:
        raise InputError(f"{table.path}: has more than the limit of {MOST_YEARS:,} years.")
    return Span(years[0], last, cut=last_year is not None)


def _stock_of(table: Table, stocks: list[str]) -> sources.Integers:
    if len(stocks) == 1 and len(set(table["stock"])) == 1:
        return np.zeros(len(table), dtype=np.int64)
    return sources.positions(table, "stock", stocks)


def _rows_of(table: Table, label: str, labels: list[str]) -> tuple[Table, str]:
    """A fleet's rows, and the column that has its catches in tonnes."""
    if "fleet" in table and "catch" in table:
        own = table.select(sources.positions(table, "fleet", labels) == labels.index(label))
        return (own if "catch" in labels else own.converted("catch", "t")), "catch"
    if label in table:
        return table, label
    if len(labels) == 1 and "catch" in table:
        return table.converted("catch", "t"), "catch"
    raise sources.no_column(table, f"a column '{label}', or columns 'fleet' and 'catch'")


def _male_share(source: Source, fleet: str, stocks: list[str], span: Span) -> Array:
    """(year, stock). Years without a value take the mean (Table A.1c of the hake paper)."""
    columns = {"year": INTEGER, "fleet": ANY_LABEL, "stock": ANY_LABEL, "male_proportion": FRACTION}
    table = sources.read(source, columns, "male")
    if "fleet" in table:
        table = sources.labelled(table, "fleet", fleet, source.place())
    sources.refuse_repeats(table, ["year", "stock"])
    given = table["male_proportion"]
    refuse(table, (given < 0) | (given > 1), "male_proportion", "{} is not between 0 and 1.")
    if len(stocks) > 1 and "stock" not in table:
        raise sources.no_column(table, "a column 'stock', since the model has several")
    stock, year = _stock_of(table, stocks), table["year"] - span.first
    share = np.full((len(span.years), len(stocks)), np.nan)
    for s in np.unique(stock):
        share[:, s] = given[stock == s].mean()
        rows, title = table.select(stock == s), f"{fleet}, {stocks[s]}"
        used = ("male_proportion",)
        record(source, Reading("male share", title, rows, used, rows["year"], given[stock == s]))
    inside = (year >= 0) & (year < len(share))
    share[year[inside], stock[inside]] = given[inside]
    return share
