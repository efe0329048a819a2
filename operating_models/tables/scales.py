"""What unit a column is in: understood and converted, or asked about.

The first of these that gives a unit counts: the ``unit`` option; the column's header and a column
of units, which must agree; the group header above it; the titles. A note or another column's
header can only raise a doubt. With none of them, the numbers are taken to be in the unit wanted.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from math import isclose, prod
from typing import NamedTuple

from mse.support.errors import InputError, unknown
from operating_models.tables.files import is_garbled
from operating_models.tables.header import Block
from operating_models.tables.names import header_key, mentions, words
from operating_models.tables.sheet import Row, is_missing, quoted
from operating_models.tables.units import Unit, clauses, unit_named, units_in
from operating_models.tables.vocabulary import FILLERS, OTHER_QUANTITIES


class Scale(NamedTuple):
    factor: float  # from the unit stated to the unit wanted
    stated: str = ""


class _Doubt(Exception):
    """Why the unit is not known."""


def scales(block: Block, rows: Sequence[Row], name: str, unit: str, rates: bool) -> list[Scale]:
    """The scale of each row of a column. ``rates``: one such as kg/h is taken as it stands."""
    wanted = unit_named(unit)
    assert wanted is not None
    wanted = wanted._replace(kind="number") if wanted.kind == "times" else wanted
    if given := _from_option(block, name, wanted):
        return [given] * len(rows)
    header, at = block.header, unit_column(block, name)
    cells = ["" if at is None or is_missing(row.cell(at)) else row.cell(at) for row in rows]
    row, position = header.row, header.positions[name]
    try:
        own = _from_header(block, name, wanted, rates)
        by_cell: dict[str, Scale | None] = {}
        for each, cell in zip(rows, cells, strict=True):
            if cell not in by_cell:
                row, position = (each, at) if cell and at is not None else (row, position)
                by_cell[cell] = _agreed([own, _from_cell(cell, wanted, rates)])
        stated = [scale for scale in by_cell.values() if scale]
        if len(stated) < len(by_cell):
            if any(scale.factor != 1 for scale in stated):
                raise _Doubt("some rows give a unit and others do not")
            row, position = header.row, header.positions[name]
            rest = _from_prose(block, name, wanted, rates)
            return [by_cell[cell] or rest for cell in cells]
    except _Doubt as doubt:
        remedy = block.sheet.options.setting("unit", unit)
        cause = f"{doubt}. Say what the numbers are in: if it is {unit}, set {remedy}."
        raise block.error(row, position, cause) from None
    return [by_cell[cell] or Scale(1) for cell in cells]


def require_sound_units(block: Block) -> None:
    """What holds even for numbers that are taken as they stand."""
    header, given = block.header, block.sheet.options.stated_unit
    for name in header.named("number"):
        if any(unit.kind == "log" for unit in units_in(header.matches[name].beside)):
            cause = "the unit is a logarithm. Give the numbers themselves."
            raise block.error(header.row, header.positions[name], cause)
    for key in given if isinstance(given, Mapping) else ():
        if header_key(key) not in map(header_key, [*header.wanted.columns, *header.titles]):
            raise unknown("column with a unit", key, header.titles, block.sheet.place)


def _from_option(block: Block, name: str, wanted: Unit) -> Scale | None:
    given = block.sheet.options.stated_unit
    text = given if isinstance(given, str) else block.header.entry(given or {}, name)
    if text is None:
        return None
    unit = unit_named(text)
    if unit and isinstance(given, str) and (unit.kind == "fraction") != (wanted.kind == "fraction"):
        return None  # one unit for the table is not that of its CVs too
    if unit and (unit.kind == wanted.kind or (unit.kind, wanted.kind) == ("times", "number")):
        return Scale(unit.size / wanted.size, text)
    examples = {"mass": "t, kg, lb or 1000 t", "length": "cm or mm", "number": "fish or thousands"}
    raise InputError(
        f"{block.sheet.place}: the unit {text!r} cannot be turned into {wanted.text}. "
        f"Give one such as {examples.get(wanted.kind, '% or fraction')}."
    )


def is_unit_column(block: Block, at: int) -> bool:
    """Whether a column that was not asked for is headed "unit", or holds only units of mass."""
    header = block.header
    title = header.titles[at]
    known = {"of", "de", "measure", *FILLERS, *words(" ".join(header.positions))}
    if mentions(title, "unit") and known.issuperset(words(title)):
        return True
    others = OTHER_QUANTITIES.intersection(words(title))
    return not others and _holds_masses(row.cell(at) for row in block.rows)


def unit_column(block: Block, name: str) -> int | None:
    """The column that gives each row's unit for ``name``: its own, or else one for all."""
    header = block.header
    found = {at: words(t) for at, t in header.spare().items() if is_unit_column(block, at)}
    owners = {
        at: [other for other in header.named("number") if set(words(other)) <= set(title)]
        for at, title in found.items()
    }
    own = [at for at in found if name in owners[at]] or [at for at in found if not owners[at]]
    return own[0] if own else None


def _holds_masses(cells: Iterable[str]) -> bool:
    seen = set()
    for cell in cells:
        if cell and cell not in seen:
            unit = unit_named(cell) if len(cell) < 40 else None
            if unit is None or unit.kind != "mass" or re.match(r"(?!KG)[A-Z]{1,2}$|[2-9]", cell):
                return False
            seen.add(cell)
    return bool(seen)


def _from_header(block: Block, name: str, wanted: Unit, rates: bool) -> Scale | None:
    """What follows a column's name is its unit, unless it is known to be a remark."""
    text = block.header.matches[name].beside
    scale = _scale(list(units_in(text)), wanted, rates)
    for clause in clauses(text) if wanted.kind != "fraction" else ():
        if clause.is_strange and not (rates and "P" in clause.letters):
            # One word is likelier a unit, unless it is a name; so are words in another script.
            if re.fullmatch(r"[^A-Z ]+|.*[^\0-\u024f].*", clause.text) or is_garbled(clause.text):
                raise _Doubt(f"{quoted(clause.text)} is not a unit or a remark that is known")
            if scale is None:
                _warn_of_remark(block, clause.text, wanted)
    return scale


def _from_cell(cell: str, wanted: Unit, rates: bool) -> Scale | None:
    """A column of units may be about another column: the counts, say, and not the lengths."""
    found = list(units_in(cell))
    if wanted.kind in ("fraction", "length"):
        found = [unit for unit in found if unit.kind == wanted.kind]
    elif any(clause.is_strange for clause in clauses(cell)) and not (rates and "/" in cell):
        raise _Doubt(f"{quoted(cell)} is not a unit that is known")
    found = [unit for unit in found if unit.kind != "length" or wanted.kind == "length"]
    return _scale(found, wanted, rates)


def _from_prose(block: Block, name: str, wanted: Unit, rates: bool) -> Scale:
    def scale_in(text: str) -> Scale | None:
        kinds = {wanted.kind}
        kinds |= {"times", "number", "unknown"} if wanted.kind in ("mass", "number") else set()
        found = [unit for unit in units_in(text, prose=True) if unit.kind in kinds]
        if any(unit.kind == wanted.kind for unit in found):  # the rest are about other columns
            found = [unit for unit in found if unit.kind in (wanted.kind, "times")]
        found = [u._replace(closed=True) if u.size == wanted.size else u for u in found]
        try:
            for part in re.split(r";| and | y | et ", text) if wanted.text == "t" else ():
                others = OTHER_QUANTITIES.intersection(words(part))
                if others and any(
                    u.size != wanted.size for u in units_in(part, True) if u in found
                ):
                    raise _Doubt(f"the unit may be that of the {min(others)}")
            if wanted.kind == "mass" and any(unit.kind == "times" for unit in found):
                found = [unit for unit in found if unit.kind == "times"]
            return _scale(found, wanted, rates)
        except _Doubt as doubt:
            raise _Doubt(f"in {quoted(text)}, {doubt}") from None

    above = block.header.matches[name].above
    if scale := scale_in(above):
        return scale
    scale = _agreed(map(scale_in, block.titles))
    for note in [*block.notes, *_other_headings(block, name)]:
        if (other := scale_in(note)) and not isclose(other.factor, (scale or Scale(1)).factor):
            raise _Doubt(f"{quoted(note)} speaks of {quoted(other.stated)}")
    if scale is None and wanted.kind == "mass":
        for text in (above, *block.titles):
            if block.sheet.assumed_code_page and is_garbled(text):
                _warn_of_remark(block, f"{text} (in another code page)", wanted)
            for remark in re.findall(r"(?:[(\[]|\b[ie]n )([^\WA-Z\d]+)(?:[)\]]|$)", text):
                if any(clause.is_strange for clause in clauses(remark)):
                    _warn_of_remark(block, remark, wanted)
    return scale or Scale(1)


def _other_headings(block: Block, name: str) -> list[str]:
    """Those whose unit may be meant for this column too: in the corner, to the side of the table,
    or in a row of units where one cell is merged over all fleets.
    """
    header, columns = block.header, block.header.wanted.columns
    like = columns[name].unit
    found = [
        at
        for other, at in header.positions.items()
        if other == "year" or (like and columns[other].unit == like and header.headings[at][1:])
        if other != name and any(units_in(header.matches[other].beside))
    ]
    found += [at for at, t in header.spare().items() if t and not block.filled(at)]
    return [header.titles[at] for at in found]


def _scale(found: list[Unit], wanted: Unit, rates: bool) -> Scale | None:
    """The scale that the units of one text come to, as in 'tonnes (thousands)'."""
    if wanted.kind == "fraction":
        found = [unit for unit in found if unit.kind == "fraction"]
    if rates and (rate := next((unit for unit in found if unit.kind == "rate"), None)):
        return Scale(1, rate.text)
    for unit in found:
        if not (unit.opened and unit.closed) or unit.kind == "unknown":
            raise _Doubt(f"the unit {quoted(unit.text)} is not understood")
        if unit.kind not in (wanted.kind, "times"):
            raise _Doubt(f"the unit {quoted(unit.text)} cannot be turned into {wanted.text}")
    text = " ".join(unit.text for unit in found)
    times = prod({unit.size for unit in found if unit.kind == "times"})
    sizes = {unit.size for unit in found if unit.kind != "times"}
    if wanted.kind == "number":  # "numbers" does not say that they are not thousands
        sizes = (sizes - {1}) or ({1} if times != 1 else set())
    if len(sizes) > 1:
        raise _Doubt(f"there is more than one unit: {quoted(text)}")
    if times != 1 and not sizes:
        raise _Doubt(f"{quoted(text)} does not say of what")
    return Scale(sizes.pop() * times / wanted.size, text) if sizes else None


def _agreed(found: Iterable[Scale | None]) -> Scale | None:
    stated = [scale for scale in found if scale]
    for other in (other for other in stated if not isclose(stated[0].factor, other.factor)):
        raise _Doubt(f"the unit is given as {quoted(stated[0].stated)} and {quoted(other.stated)}")
    return stated[0] if stated else None


def _warn_of_remark(block: Block, remark: str, wanted: Unit) -> None:
    options = block.sheet.options
    options.warn(
        f"{block.sheet.place}: {quoted(remark)} is taken to be a remark, and the numbers to be in "
        f"{wanted.text}. To confirm that, set {options.setting('unit', wanted.text)}."
    )
