"""Telling the three forms of an FLStock apart, and adding its indices."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mse.om.operating_model import OperatingModel
from mse.support.errors import InputError
from mse.support.files import PathLike
from operating_models.importers import arrays, sources
from operating_models.importers.conditioning import condition
from operating_models.importers.flr import quants
from operating_models.importers.flr.stock import stock_history
from operating_models.importers.history import AssessmentHistory, Survey, TotalIndex
from operating_models.importers.lowestoft import is_lowestoft, read_stock_files, read_surveys
from operating_models.importers.r_data import RObject, is_r_data, outermost, read_r_data, search
from operating_models.importers.remarks import Remark


def import_flr(
    path: PathLike, *, name: str | None = None, surveys: PathLike | None = None, **choices: Any
) -> OperatingModel:
    """The operating model of an assessed FLStock, whose iterations become the draws.

    ``path`` is R data, a long table with the columns slot, age, year and data, or Lowestoft files
    with N and F (their folder or index file). ``name`` picks the stock if the file has several.
    ``surveys`` is a file of FLIndices or a Lowestoft survey file; by default they are those that
    come with the stock. docs/importing.md gives the other keywords.
    """
    path = Path(path)
    series: list[Survey | TotalIndex] = []
    notes: list[str] = []
    if is_r_data(path):
        objects = read_r_data(path)
        history, is_alone = _from_r_data(objects, path, name)
        if surveys is None and is_alone:
            series = [*_indices(objects, history, notes)]
        elif surveys is None and any(search(objects, _is_index)):
            notes.append("Left out: the file's indices, as it has several stocks. See --surveys.")
    elif is_lowestoft(path):
        history, series = _from_lowestoft(path, name)
    else:
        history = stock_history(quants.read_long_table(path), name or path.stem, str(path), None)
    if surveys is not None and is_r_data(surveys):
        series = [*_indices(read_r_data(surveys), history, notes)]
        if not series:
            raise InputError(f"{surveys}: holds no FLIndex.")
    elif surveys is not None:
        series = [arrays.lowestoft_series(history, each) for each in read_surveys(surveys)]
    history = arrays.with_observations(history, series, notes)
    return condition(replace(history, provenance=sources.provenance(path)), **choices)


def _from_r_data(
    objects: Mapping[str, RObject], path: Path, name: str | None
) -> tuple[AssessmentHistory, bool]:
    """The stock, and whether it is the only one, apart from input-only stocks and lists of runs."""
    found = dict(search(objects, sources.KINDS["flr"][1]))
    assessed = {key: each for key, each in found.items() if (each["stock.n"].vector() > 0).any()}
    name, stock = sources.find(
        "flr", assessed if assessed and name is None else objects, path, name
    )
    ends = [stock["range"].get(end).number(-1) for end in ("minfbar", "maxfbar")]
    slots = {slot: quants.read_quant(stock[slot]) for slot in quants.SLOTS if slot in stock}
    fbar_ages = (int(ends[0]), int(ends[1])) if 0 <= min(ends) <= max(ends) < 1000 else None
    history = stock_history(slots, name, stock.place, fbar_ages)
    if stock["range"].get("plusgroup").number(-1) < 0:
        note = "The FLStock has no plus group, but in projections its last age is one."
        history = replace(history, notes=(*history.notes, note))
    return history, len(assessed) == 1 or outermost(assessed) == [name]


def _from_lowestoft(
    path: Path, name: str | None
) -> tuple[AssessmentHistory, list[Survey | TotalIndex]]:
    files = read_stock_files(path)
    if missing := [each.replace("_", " ") for each in arrays.NEEDED if each not in files.tables]:
        advice = " To estimate numbers and F, use `mse fit`." * ("numbers" in missing)
        raise InputError(f"{path}: has no Lowestoft table of {', '.join(missing)}.{advice}")
    years, ages = files.tables["numbers"].years, files.tables["numbers"].ages
    own = {
        key: files.tables[key] for key in (*arrays.NEEDED, *arrays.OPTIONAL) if key in files.tables
    }
    values = {key: table.over(years, ages)[None] for key, table in own.items()}
    if (caught := own.get("catch_numbers")) and caught.ages[-1] > ages[-1]:  # into the plus group
        older = range(ages[-1], caught.ages[-1] + 1)
        values["catch_numbers"][0, :, -1] = caught.over(years, older).sum(axis=1)
    history = arrays.from_arrays(
        values,
        years,
        name=name or files.name,
        source="Lowestoft",
        place=str(path),
        ages=tuple(ages),
        notes=tuple(files.notes),
    )
    return history, [arrays.lowestoft_series(history, each) for each in files.surveys]


def _is_index(found: RObject) -> bool:
    return found.kind == "s4" and "index" in found and "index.q" in found


def _indices(
    objects: Mapping[str, RObject], history: AssessmentHistory, notes: list[str]
) -> Iterator[Survey | TotalIndex]:
    """An FLIndex is numbers at age. One with the single age "all" is of biomass."""
    for key, index in search(objects, _is_index):
        name = key.rpartition("$")[2]
        name = "".join(index.get("name").strings()) or name if name.isdecimal() else name
        quant, extent = quants.read_quant(index["index"]), index["range"]
        if max(quant.values.shape[2:5]) > 1:
            notes.append(f"Left out: '{name}', which has several units, seasons or areas.")
            continue
        by_year = np.median(quant.values[:, :, 0, 0, 0], axis=-1).T
        observed = arrays.over(by_year, quant.years, arrays.survey_years(history))
        times = [extent.get(end).number(-1) for end in ("startf", "endf")]
        if not 0 <= min(times) <= max(times) <= 1:
            times = [0, 1]
            notes.append(
                Remark(f"'{name}' does not say when it is taken, so it is put at mid-year.")
            )
        timing = sum(times) / 2
        if quant.ages not in (["all"], ["-1"]):
            ages = tuple(quants.whole_numbers(quant.ages, "an age", index.place))
            yield Survey(name=name, timing=timing, ages=ages, observed=observed)
            continue
        first, last = extent.get("min").number(-1), extent.get("max").number(-1)
        if last < 0 or quant.ages == ["-1"]:
            notes.append(f"'{name}' gives no ages, so it is taken as an index of spawning biomass.")
            yield arrays.spawning_index(history, name, observed[:, 0])
            continue
        covered = (np.array(history.ages) >= first) & (np.array(history.ages) <= last)
        weight = covered * history.stock_weight * np.exp(-timing * history.natural_mortality)
        yield TotalIndex(name=name, fishing_before=timing, weight=weight, observed=observed[:, 0])
