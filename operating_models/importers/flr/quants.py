"""An FLStock's slots, from R data or from the long table that ``as.data.frame`` makes of it."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mse.om.arrays import Array
from mse.support.errors import InputError
from operating_models.importers.r_data import RObject
from operating_models.tables import Column, read_table

SLOTS = (
    *("stock.n", "harvest", "m", "mat", "stock.wt", "harvest.spwn", "m.spwn"),
    *("catch.n", "catch.wt", "landings.n", "landings.wt", "discards.n", "discards.wt"),
)
_OTHER_AXES = ("unit", "season", "area", "iter")
_MOST_CELLS = 20_000_000


@dataclass(frozen=True, eq=False)
class Quant:
    """``values`` is (age, year, unit, season, area, iter), as FLR has it."""

    values: Array
    ages: list[str]
    years: list[int]
    units: str


def whole_numbers(labels: list[str], what: str, place: str) -> list[int]:
    for label in labels:
        if not re.fullmatch(r"-?[0-9]{1,4}(\.0*)?\+?", label):
            raise InputError(f"{place}: '{label[:40]}' is not {what}.")
    return [int(float(label.rstrip("+"))) for label in labels]


def read_quant(slot: RObject) -> Quant:
    values = slot.array()
    values = values[..., None] if values.ndim == 5 else values  # from before FLR had iterations
    ages, years = slot.labels(0), slot.labels(1)
    if values.ndim != 6 or not values.size or values.shape[:2] != (len(ages), len(years)):
        raise slot.error("is not an FLQuant with its ages and years")
    units = "".join(slot.attribute("units").strings())
    return Quant(values, ages, whole_numbers(years, "a year", slot.place), units)


def read_long_table(path: Path) -> dict[str, Quant]:
    optional = Column("text", required=False, gaps=True)
    table = read_table(
        path,
        {"age": Column("text", gaps=True), "year": Column("integer")}
        | {"data": Column("number", gaps=True)}
        | dict.fromkeys(("slot", "qname", "units", *_OTHER_AXES), optional),
    )
    if "slot" not in table and "qname" not in table:  # the second is that of a list of FLQuants
        raise InputError(
            f"{path}: has no column 'slot'. For other tables, use `mse import tables`."
        )
    slots = np.char.lower(table["slot" if "slot" in table else "qname"].astype(str))
    table, slots = table.select(np.isin(slots, SLOTS)), slots[np.isin(slots, SLOTS)]
    labels, codes = np.unique(table["age"].astype(str), return_inverse=True)
    age = np.array(whole_numbers(labels.tolist(), "an age", str(path)), int)[codes]
    ages, years = np.unique(age), np.unique(table["year"])
    at = [np.searchsorted(ages, age), np.searchsorted(years, table["year"])]
    at += [_in_order(table[axis].astype(str)) for axis in _OTHER_AXES]
    sizes = [int(each.max(initial=0)) + 1 for each in at]
    if np.prod(sizes, dtype=float) > _MOST_CELLS:
        raise InputError(f"{path}: its ages, years and other axes do not form a table.")
    quants = {}
    for slot in dict.fromkeys(slots.tolist()):
        rows = np.flatnonzero(slots == slot)
        iterations = sizes[-1] if at[-1][rows].any() else 1
        values = np.full((*sizes[:-1], iterations), np.nan)
        cells = np.ravel_multi_index([each[rows] for each in at], values.shape)
        repeats = np.setdiff1d(np.arange(len(cells)), np.unique(cells, return_index=True)[1])
        if len(repeats):
            cause = f"gives {slot} again for this age and year. Keep one stock in a file."
            raise table.error(rows[repeats[0]], None, cause)
        values.flat[cells] = table["data"][rows]
        quants[slot] = Quant(
            values, [*map(str, ages)], years.tolist(), str(table["units"][rows[0]])
        )
    return quants


def _in_order(labels: np.ndarray) -> np.ndarray:
    """Positions from 0: by value if the labels are numbers, and otherwise as they first appear."""
    names, first, codes = np.unique(labels, return_index=True, return_inverse=True)
    keys = names.astype(float) if all(name.isdecimal() for name in names) else first
    return np.asarray(keys.argsort().argsort()[codes])
