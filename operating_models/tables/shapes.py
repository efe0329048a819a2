"""Tables with years, ages or lengths across the top, rearranged to have a row for each."""

import re
from collections.abc import Sequence
from dataclasses import replace

from mse.support.errors import InputError
from operating_models.tables import limits
from operating_models.tables.header import Block, Header, single
from operating_models.tables.headings import Heading, Match, Wanted
from operating_models.tables.layout import describe, is_note
from operating_models.tables.names import header_key, is_summary, label_key, mentions
from operating_models.tables.numerals import is_number, unmarked, years_of
from operating_models.tables.sheet import MERGED, Row, Sheet, cell_error, is_missing, quoted
from operating_models.tables.units import unit_named
from operating_models.tables.vocabulary import folded

_AMOUNT = r"\d+(?:[.,]\d+)?"
CLASS = re.compile(
    rf"(?P<sign>[<≤>≥]|<=|>=)? ?(?P<smallest>{_AMOUNT}) ?(?:\+|(?:[-–]|to) ?{_AMOUNT})?", re.ASCII
)
_CLASS_HEADING = re.compile(rf"(?P<prefix>[^\W\d_]*)[ _.-]?(?P<label>{CLASS.pattern})(?P<rest>.*)")
_PLUS_GROUP = re.compile(r"\+ ?(gp|grp|group)?|plus[ _-]?(gp|group)?", re.IGNORECASE)


def years_across(row: Row) -> list[int]:
    """The positions of the row's years, if they rise or fall as those of a header do."""
    years = {at: found[0] for at, cell in enumerate(row.cells) if (found := years_of(cell))}
    values = list(years.values())
    if any(is_number(cell) for at, cell in enumerate(row.cells) if at not in years):
        return []
    return list(years) if values in (sorted(values), sorted(values, reverse=True)) else []


def row_of_years(sheet: Sheet, wanted: Wanted, header: tuple[range, Row] | None) -> int | None:
    """Which row has the years across the top. ``header`` is the sheet's ordinary one, if any."""
    if "year" not in wanted.columns:
        return None
    rows = sheet.rows[: limits.HEADER_ROWS]
    candidates = range(len(rows))
    if header:  # 'Year' may stand in the corner, or alone above the years
        index = rows.index(header[1])
        candidates = range(index, min(index + 1 + (len(header[1].filled) <= 2), len(rows)))
    best, most = None, 1
    for index in candidates:
        years = years_across(rows[index])
        if (
            header
            and rows[index] is not header[1]
            and sum(bool(header[1].cell(at)) for at in years) > 1
        ):
            continue
        named = (
            len(years) == 1 and not header and years[0] > 0 and wanted.matches(single(rows[index]))
        )
        if len(years) > most or (named and best is None):
            best, most = index, len(years)
    return best


def turned(sheet: Sheet, wanted: Wanted, index: int) -> Block:
    """A row for each year, and a column for each of the sheet's rows.

    One column of labels names the new columns. Other labels that are wanted, such as the stock,
    stay in columns of their own, and the rest join the names, as the rows of a header do.
    """
    top, lines, notes = _lines(sheet, index)
    stubs = [at for at in range(len(top.cells)) if at < years_across(top)[0]]
    stubs += [at for at, cell in enumerate(top.cells) if at > len(stubs) and mentions(cell, "unit")]
    naming = _naming_stub(sheet, wanted, top, stubs, [row for _, row in lines])
    found = wanted.matches([(top.cells[at],) if at != naming else () for at in stubs])
    kept = [stubs[m.position] for name, ms in found.items() if name != "year" for m in ms]
    default = sheet.options.topic if sheet.options.topic in wanted.columns else "value"
    columns: dict[Heading, int] = {}  # each with the row that it was
    records: dict[tuple[str, ...], dict[Heading, tuple[str, int]]] = {}
    labels = dict.fromkeys(stubs, "")
    for years, row in lines:
        for at in stubs:  # a label that is left blank goes on from the row above
            cell = "" if row.cell(at) is MERGED else row.cell(at)
            goes_on = row.cell(at) is MERGED or (not any(row.cells[:at]) and at < stubs[-1])
            labels[at] = cell or (labels[at] if goes_on else "")
        heading = tuple(labels[at] for at in stubs if at not in kept and labels[at]) or (default,)
        columns.setdefault(heading, row.number)
        for at, year in years.items():
            record = records.setdefault((year, *(labels[k] for k in kept)), {})
            if heading in record:
                cause = f"{quoted(' '.join(heading))} is repeated for {year}. Keep one row for it."
                raise sheet.error(row, cause)
            record[heading] = row.cell(at), row.number
    limits.require_size(sheet.place, len(records), len(columns))
    rows = []
    for (year, *own), record in records.items():
        cells = [record.get(heading, ("", number)) for heading, number in columns.items()]
        if not all(is_missing(cell) for cell, _ in cells):
            first = min(number for _, number in record.values())
            places = [(top.number, year), *((first, top.cells[at]) for at in kept)]
            places += [(number, year) for _, number in cells]
            rows.append(Row(first, [year, *own, *(cell for cell, _ in cells)], places))
    if not rows:
        raise InputError(f"{sheet.place}: no data below the years in row {top.number}.")
    names = [(wanted.spelling("year"),), *((top.cells[at],) for at in kept), *columns]
    places = [(top.number, "")] * (1 + len(kept)) + [(number, "") for number in columns.values()]
    header = Header.of(sheet, Row(top.number, [], places), names, wanted)
    above = sheet.rows[:index]
    titles = [sheet.name, *map(sheet.text, above), *(top.cells[at] for at in stubs)]
    left_out = [describe(sheet, row) for row in above + notes]
    others = _other_columns(sheet, top, stubs, [row for _, row in lines])
    left_out += [f"column {quoted(title)}, which is no year" for title in others]
    doubts = [
        f"column '{t}' is not read, since it is no year." for t in others if not is_summary(t)
    ]
    return Block(sheet, header, rows, titles, [*map(sheet.text, notes)], left_out, doubts)


def _lines(sheet: Sheet, index: int) -> tuple[Row, list[tuple[dict[int, str], Row]], list[Row]]:
    """The header; each row of data, with its years by position; and the notes."""
    body = sheet.rows[index:]
    # R leaves out the corner above its row names.
    short = years_across(body[0])[0] == 0 and any(len(r.cells) > len(body[0].cells) for r in body)
    lines, notes = [], []
    top = body[0]._replace(cells=[""] * short + body[0].cells)
    start, years = years_across(top)[0], {}
    for row in body:
        again = row._replace(cells=[""] * short + row.cells)
        same = [*map(header_key, again.cells[:start])] == [*map(header_key, top.cells[:start])]
        if row is body[0] or (same and (start or short) and years_across(again)):
            years = {at: again.cells[at] for at in years_across(again)}  # they go on in a new block
        elif (
            (is_note(row) and not all(is_number(row.cell(at)) for at in years))
            or row.cells[0].startswith("#")
            or not any(re.search(r"\d", row.cell(a)) for a in years)
        ):
            notes.append(row)
        elif sheet.separator and (
            any(row.cells[len(top.cells) :])
            or (sheet.separator == " " and len(row.cells) <= max(years))
        ):
            cause = f"{len(row.cells)} cells, but the row of years has {len(top.cells)}."
            raise sheet.error(row, f"{cause} Give each year one cell.")
        else:
            lines.append((years, row))
    return top, lines, notes


def _naming_stub(sheet: Sheet, wanted: Wanted, top: Row, stubs: list[int], rows: list[Row]) -> int:
    """The column of labels that is headed as the classes, or that names most wanted columns."""

    def merit(at: int) -> tuple[bool, int, bool, int]:
        classes = sheet.options.classes
        found = wanted.matches([(label,) for label in {row.cell(at) for row in rows} if label])
        return (
            classes is not None and classes[0] in wanted.matches([(top.cells[at],)]),
            sum(wanted.columns[name].is_numeric for name in found),
            not wanted.matches([(top.cells[at],)]),
            at,
        )

    return max(stubs, key=merit, default=-1)


def _other_columns(sheet: Sheet, top: Row, stubs: list[int], rows: list[Row]) -> list[str]:
    """The headers of the columns of numbers, among the years, that are no year."""
    titles = []
    for at in sorted(set(range(len(top.cells))) - {*stubs, *years_across(top)}):
        title = top.cells[at]
        if any(is_number(row.cell(at)) for row in rows):
            if not is_summary(title) and not re.search(r"[^\W\d]{2}|%", title):
                cause = "has numbers, but is headed by no year."
                raise cell_error(sheet.place, top.number, title or str(at + 1), cause)
            titles.append(title)
    return titles


def with_year_named(sheet: Sheet, wanted: Wanted) -> tuple[Sheet, str] | None:
    """The sheet with a header for its first column, if that holds years, and the old header.

    The corner of a table is often blank, or reads 'Year/Age', or R has left it out.
    """
    rows = sheet.rows
    start = next(
        (i for i, row in enumerate(rows[: limits.HEADER_ROWS]) if years_of(row.cells[0])), 0
    )
    if not start or "year" in wanted.rename or len(rows[start].filled) < 2:
        return None
    above = rows[start - 1]
    short = sheet.separator is not None and len(above.cells) == len(rows[start].cells) - 1
    named = above._replace(cells=["year", *above.cells[not short :]])
    corner = "" if short else above.cells[0]
    if re.search("class|cohort|brood", corner, re.IGNORECASE):
        return None
    return replace(sheet, rows=[*rows[: start - 1], named, *rows[start:]]), corner


def class_columns(header: Header, name: str) -> dict[int, tuple[str, str, str]]:
    """The columns headed by an age or a length: each one's label, unit and group header."""
    found: dict[int, tuple[str, str, str]] = {}
    labels = {header.positions[other] for other in header.named("integer", "text", "flag")}
    for at, heading in enumerate(header.headings):
        for level, part in enumerate(heading):
            label, unit = _class_of(part, name)
            if name == "age" and at - 1 in found and _PLUS_GROUP.fullmatch(part):
                oldest = re.findall(r"\d+", found[at - 1][0])[-1]
                label = f"{int(oldest) + 1}+"
            if label and (at not in labels or level):
                found[at] = (
                    label,
                    " ".join([unit, *heading[level + 1 :]]).strip(),
                    " ".join(heading[:level]),
                )
                break
    return found


def _class_of(text: str, name: str) -> tuple[str, str]:
    """The label and the unit in a header such as 20-24, L20, X20 (from R), 45+ or Age 3 (kg)."""
    match = _CLASS_HEADING.fullmatch(" ".join(unmarked(text).split()))
    if match is None:
        return "", ""
    prefix, rest = folded(match["prefix"]), match["rest"].strip(" ._")
    named = prefix in ("", "x", name[0]) or mentions(prefix, name)
    aside = not rest or rest[0] in "([" or unit_named(rest) or mentions(rest, "year")
    return (match["label"].strip(), rest) if named and aside else ("", "")


def melted(block: Block, name: str, value: str) -> Block:
    """A row for each class of each row, if ages or lengths head the columns."""
    header = block.header
    classes = class_columns(header, name)
    if not classes or header.positions.get(name, next(iter(classes))) not in classes:
        return block
    seen: dict[str, str] = {}
    for at, title in enumerate(header.titles):
        if at in classes:
            if (other := seen.setdefault(label_key(classes[at][0]), title)) is not title:
                cause = f"columns '{other}' and '{title}' are the same class."
                raise block.error(header.row, None, cause)
        elif re.search(r"\d", title) and at in header.spare() and not is_summary(title):
            cause = f"this is no {name} class. A class is headed as in 20, 20-24 or 45+."
            raise block.error(header.row, at, cause)
    limits.require_size(block.sheet.place, len(block.rows) * len(classes), 1)
    kept = [at for at in range(len(header.titles)) if at not in classes]
    matches = {
        other: match._replace(position=kept.index(match.position))
        for other, match in header.matches.items()
        if match.position in kept
        and (header.wanted.columns[other].kind != "number" or other in header.wanted.required)
    }
    above = "; ".join(dict.fromkeys(group for _, _, group in classes.values()))
    matches[name] = Match((False, 0, 0), len(kept), "", above)
    matches[value] = Match((False, 0, 0), len(kept) + 1, "", above)
    names: list[Heading] = [*(header.headings[at] for at in kept), (name,), (value,)]
    names += [("unit",)] * any(unit for _, unit, _ in classes.values())
    heads = _places(header.row, header.titles)
    rows = []
    for row in block.rows:
        cells, places = [row.cell(at) for at in kept], _places(row, header.titles)
        own = [places[at] for at in kept]
        for at, (label, unit, _) in classes.items():
            where = [*own, heads[at], places[at], heads[at]]
            rows.append(Row(row.number, [*cells, label, row.cell(at), unit], where))
    long = Header(Row(header.row.number, []), names, header.wanted, matches)
    return replace(block, header=long, rows=rows)


def _places(row: Row, titles: Sequence[str]) -> Sequence[tuple[int, str]]:
    return row.places or [(row.number, title) for title in titles]
