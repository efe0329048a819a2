"""Telling which of a stock's Lowestoft files holds what."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mse.support.errors import InputError
from mse.support.files import PathLike
from operating_models.importers.gaps import ratio
from operating_models.importers.lowestoft.formats import (
    AgeTable,
    Lines,
    SurveyTable,
    read_age_table,
    read_surveys,
    starts_with_number,
)
from operating_models.importers.remarks import Remark
from operating_models.tables import read_text

# The customary file names of each quantity. SAM's come first.
_NAMES = {
    "catch_numbers": "cn canum catchn",
    "catch_weight": "cw weca catchwt",
    "landings_numbers": "ln lanum landingsn",
    "landings_weight": "lw wela landingswt",
    "discards_numbers": "dn dinum discardsn",
    "discards_weight": "dw wedi discardswt",
    "landed": "lf landfrac landedfraction",
    "stock_weight": "sw west stockwt",
    "natural_mortality": "nm natmor m",
    "maturity": "mo matprop mat",
    "f_before_spawning": "pf fprop propf harvestspwn",
    "m_before_spawning": "pm mprop propm mspwn",
    "fishing": "f harvest",
    "numbers": "n stockn",
}
_BY_NAME = {
    name: quantity
    for quantity, names in _NAMES.items()
    for name in (*names.split(), quantity.replace("_", ""))
}
_BY_CODE = {
    2: "landings_numbers",
    3: "landings_weight",
    4: "stock_weight",
    5: "natural_mortality",
    6: "maturity",
    7: "f_before_spawning",
    8: "m_before_spawning",
    12: "fishing",
    13: "numbers",
    22: "discards_numbers",
    23: "discards_weight",
    25: "catch_numbers",
    26: "catch_weight",
    27: "fishing",
    28: "numbers",
}
_TOTALS = (1, 21, 24)  # the codes of yearly tonnages, which the tables at age imply
_SURVEY_NAMES = ("survey", "surveys", "fleet", "tun", "tuning")
_MOST_FILES, _LARGEST = 500, 20_000_000


@dataclass(frozen=True, eq=False)
class StockFiles:
    """A stock's tables, under the keys of ``_NAMES``, and its surveys.

    Catch numbers and weights are made from landings and discards where only those are given, and
    so is ``landed``, the share by number. ``notes`` name what was not read.
    """

    name: str
    tables: dict[str, AgeTable]
    surveys: list[SurveyTable]
    notes: list[str]


def read_stock_files(path: PathLike) -> StockFiles:
    """Read a folder, given as such or by its index file or one of its tables.

    A file's customary name says what it holds, since the code on its second line is often wrong.
    For any other name, the code does.
    """
    path = Path(path)
    folder = path if path.is_dir() else path.parent
    if path.is_file() and _layout(path) == "table":
        path = folder
    if not is_lowestoft(path):
        read_text(path)  # says so if it cannot be read
        raise InputError(f"{path}: not a Lowestoft index file. Give that, or the files' folder.")
    files = sorted(f for f in folder.iterdir() if f.is_file() and not f.name.startswith("."))
    if len(files) > _MOST_FILES:
        raise InputError(f"{folder}: has over {_MOST_FILES} files. Give the stock its own folder.")
    layouts = {file: _layout(file) for file in files}
    indexes = [f for f in files if layouts[f] == "index"] if path.is_dir() else [path]
    notes: list[str] = []
    listed = _listed(indexes[0], files, notes) if len(indexes) == 1 else []
    if not path.is_dir() and len([f for f in files if layouts[f] == "index"]) > 1:
        files = listed  # the folder is shared with other stocks

    claims: dict[str, list[tuple[tuple[bool, bool], AgeTable]]] = defaultdict(list)
    survey_files = []
    as_for_sam = not listed and any(file.name.lower() == "cn.dat" for file in files)
    for file in files:
        named = quantity_named(file.stem)
        is_text = file.suffix.lower() in (".dat", ".txt")
        if layouts[file] == "surveys" or (is_text and _plain(file.stem) in _SURVEY_NAMES):
            survey_files.append(file)
        elif layouts[file] == "table" or (named and is_text):
            try:
                table = read_age_table(file)
            except InputError as error:
                if named or (file in listed and layouts[file] == "table"):
                    raise
                notes.append(f"Not read: {error}")
                continue
            if quantity := named or (not as_for_sam and _quantity(table)):
                claims[quantity].append(((file in listed, bool(named)), table))
            elif table.code not in _TOTALS or table.by_age:
                notes.append(f"{file.name} is not read: its name does not say what it holds.")
        elif file in listed:
            notes.append(Remark(f"{file.name} is not read: it is not a Lowestoft table."))
    tables = {quantity: _best(quantity, found, notes) for quantity, found in claims.items()}
    if not tables:
        raise InputError(f"{path}: has no Lowestoft tables, such as cn.dat or canum.txt.")
    surveys = _surveys([f for f in survey_files if f in listed] or survey_files, notes)
    notes += [note for table in (*tables.values(), *surveys) for note in table.notes]
    _add_catch(tables)
    return StockFiles(folder.resolve().name, tables, surveys, [*dict.fromkeys(notes)])


def is_lowestoft(path: Path) -> bool:
    """Whether it is a folder, an index file or a table."""
    return path.is_dir() or (path.is_file() and _layout(path) in ("index", "table"))


def quantity_named(name: str) -> str | None:
    """The quantity that has this name, or is customarily filed under it."""
    return _BY_NAME.get(_plain(name))


def _plain(name: str) -> str:
    return re.sub("[^a-z0-9]", "", name.lower())


def _layout(file: Path) -> str | None:
    """Whether a file starts like a "table", "surveys" or an "index"."""
    try:
        if file.stat().st_size > _LARGEST:
            return None
        lines = Lines(file)
    except InputError:
        return None
    rows = [line for number, line in lines.rows[:40] if number > 2 and "#'" not in line]
    counts = [len(lines.words(line)) if starts_with_number(line) else 0 for line in rows[:4]]
    if len(rows) < 4:
        return None
    if (
        sum(bool(re.fullmatch(r'"?[^#<=()]+\.\w{1,4}[\s,;"]*', r)) for r in rows[:4])
        > 2
        > sum(counts)
    ):
        return "index"
    if counts[1:3] == [2, 4] and counts[3] and (counts[0] != 2 or _has_letters(rows[0])):
        return "surveys"
    if counts[2] > 3:  # the format code stands alone, unlike a row of an ordinary table
        return None
    head = " | ".join(" ".join(lines.words(row)[:2]) for row in rows[:3])
    return "table" if re.match(r"\d{1,4} \d{1,4} \| \d{1,3} \d{1,3} \| \d", head) else None


def _has_letters(line: str) -> bool:
    return any(character.isalpha() for character in line)


def _listed(index: Path, files: list[Path], notes: list[str]) -> list[Path]:
    """The files that an index names, in any case. Those in other folders are not followed."""
    by_name = {file.name.lower(): file for file in files}
    found = []
    for number, line in Lines(index).rows:
        name = re.split(r"[\\/]", line.strip(' \t,;"'))[-1]
        if file := by_name.get(name.lower()):
            found.append(index.with_name(name) if index.with_name(name) in files else file)
        elif number > 2 and re.search(r"\.\w+$", name):
            notes.append(Remark(f"{index.name} lists {name}, which is not there."))
    return found


def _quantity(table: AgeTable) -> str | None:
    """By the end of the name, as in cod_canum.txt, or else by the code."""
    if table.code in _TOTALS and not table.by_age:
        return None
    words = re.split("[^a-z0-9]+", table.path.stem.lower())
    ending = "".join(words[-2:]) if len(words) > 2 else ""
    return _BY_NAME.get(ending) or _BY_NAME.get(words[-1]) or _BY_CODE.get(table.code or 0)


def _best(
    quantity: str, claims: list[tuple[tuple[bool, bool], AgeTable]], notes: list[str]
) -> AgeTable:
    rank = max(rank for rank, _ in claims)
    best, *ties = (table for each, table in claims if each == rank)
    what = quantity.replace("_", " ")
    if ties:
        raise InputError(
            f"{best.path} and {ties[0].path.name} both seem to hold the {what}. Move one away, or "
            f"name the right one {_NAMES[quantity].split()[0]}.dat."
        )
    notes += [
        Remark(f"{table.path.name} is not read: {best.path.name} gives the {what}.")
        for _, table in claims
        if table is not best
    ]
    return best


def _surveys(files: list[Path], notes: list[str]) -> list[SurveyTable]:
    usual = [file for file in files if _plain(file.stem) in _SURVEY_NAMES] or files
    notes += [
        Remark(f"{f.name} is not read: {usual[0].name} gives the surveys.")
        for f in files
        if f not in usual
    ]
    return [survey for file in usual for survey in read_surveys(file)]


def _add_catch(tables: dict[str, AgeTable]) -> None:
    """Catch is landings and discards together. Files of landings alone are the whole catch."""
    discards, named = tables.get("discards_numbers"), tables.get("catch_numbers")
    if discards and named and (named.code, discards.code) == (2, 22):  # canum, but of landings
        for kind in () if "landings_numbers" in tables else ("numbers", "weight"):
            if f"catch_{kind}" in tables and tables[f"catch_{kind}"].code in (2, 3):
                tables[f"landings_{kind}"] = tables.pop(f"catch_{kind}")
    landings = tables.get("landings_numbers")
    if landings and "catch_numbers" not in tables:
        extra = np.nan_to_num(discards.over(landings.years, landings.ages)) if discards else 0
        tables["catch_numbers"] = replace(landings, values=landings.values + extra)
    catch = tables.get("catch_numbers")
    if catch and "landed" not in tables and (landings or discards):
        part = np.nan_to_num((landings or discards or catch).over(catch.years, catch.ages))
        kept = part if landings else catch.values - part
        share = ratio(kept, catch.values, 1)
        tables["landed"] = replace(catch, values=share.clip(0, 1))
    weight, discarded = tables.get("landings_weight"), tables.get("discards_weight")
    if weight and "catch_weight" not in tables:
        values = weight.values
        if discarded and "landed" in tables:
            share = np.nan_to_num(tables["landed"].over(weight.years, weight.ages), nan=1)
            other = np.nan_to_num(discarded.over(weight.years, weight.ages))
            values = np.where(share > 0, share * values, 0) + (1 - share) * other
        tables["catch_weight"] = replace(weight, values=values)
