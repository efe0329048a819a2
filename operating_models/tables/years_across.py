"""Tables with years across the top, turned to have a row for each year.

A table that has no years, such as one of weights at age, may have its ages there instead.
"""

import re
from collections.abc import Iterator
from itertools import pairwise

from mse.support.errors import InputError
from operating_models.tables import limits
from operating_models.tables.classes_across import classes_in
from operating_models.tables.header import Block, Header, single
from operating_models.tables.headings import Heading, Wanted
from operating_models.tables.layout import is_note
from operating_models.tables.names import header_key, is_summary, mentions
from operating_models.tables.numerals import is_number, years_of
from operating_models.tables.sheet import MERGED, Row, Sheet, cell_error, is_missing, quoted


def step_columns(row: Row, step: str) -> list[int]:
    """The positions of the row's years or ages, if they run as those of a header do."""
    if step == "age":
        labels = classes_in(single(row), "age")
        ages = [label.removesuffix("+") for label, _, _ in labels.values()]
        runs = all(map(str.isdigit, ages)) and all(int(b) == int(a) + 1 for a, b in pairwise(ages))
        return list(labels) if runs else []
    years = {at: found[0] for at, cell in enumerate(row.cells) if (found := years_of(cell))}
    values = list(years.values())
    if any(is_number(cell) for at, cell in enumerate(row.cells) if at not in years):
        return []
    return list(years) if values in (sorted(values), sorted(values, reverse=True)) else []


def _step(wanted: Wanted) -> str:
    return "age" if "age" in wanted.required and "year" not in wanted.columns else "year"


def row_of_steps(sheet: Sheet, wanted: Wanted, header: tuple[range, Row] | None) -> int | None:
    """Which row has the years or ages across the top. ``header`` is any ordinary one."""
    step, rows, counts = _step(wanted), sheet.rows[: limits.HEADER_ROWS], {}
    for index, row in enumerate(rows if step in wanted.columns else ()):
        steps = step_columns(row, step)
        if header is None:  # one year is enough beside a wanted name, as in 'age, 2024'
            named = step == "year" and steps and steps[0] > 0 and wanted.matches(single(row))
            fits = len(steps) > 1 + (step == "age") or named
        else:  # the word Year stands in the corner, or alone above the years
            names = header[1]
            below = index > 0 and rows[index - 1] is names and len(names.filled) <= 2
            alone = below and sum(bool(names.cell(at)) for at in steps) <= 1
            fits = step == "year" and len(steps) > 1 and (row is names or alone)
        if fits:
            counts[index] = len(steps)
    return max(counts, key=counts.__getitem__, default=None)


def turned(sheet: Sheet, wanted: Wanted, index: int) -> Block:
    """A row for each year, and a column for each of the sheet's rows.

    The columns of labels are the stubs. One of them names the new columns. Others that are wanted,
    such as the stock, are kept as columns, and the rest join the names as a header's rows do.
    """
    step = _step(wanted)
    top, lines, notes = _lines(sheet, index, step)
    body = [row for _, row in lines]
    stubs = [*range(step_columns(top, step)[0])]
    stubs += [at for at, cell in enumerate(top.cells) if at > len(stubs) and mentions(cell, "unit")]
    naming = _naming_stub(sheet, wanted, top, stubs, body)
    found = wanted.matches([(top.cells[at],) if at != naming else () for at in stubs])
    kept = [stubs[m.position] for name, ties in found.items() if name != step for m in ties]
    unnamed = sheet.options.topic if sheet.options.topic in wanted.columns else "value"
    columns: dict[Heading, int] = {}  # each with the number of its first row
    records: dict[tuple[str, ...], dict[Heading, tuple[str, int]]] = {}  # by year and kept labels
    for (years, row), labels in zip(lines, _labels(body, stubs), strict=True):
        heading = tuple(labels[at] for at in stubs if at not in kept and labels[at]) or (unnamed,)
        columns.setdefault(heading, row.number)
        for at, year in years.items():
            record = records.setdefault((year, *(labels[k] for k in kept)), {})
            if heading in record:
                cause = f"{quoted(' '.join(heading))} is repeated for {year}. Keep one row for it."
                raise sheet.error(row, cause)
            record[heading] = row.cell(at), row.number
    limits.require_size(sheet.place, len(records), len(columns))
    rows = list(_rows(records, columns, top.number, [top.cells[at] for at in kept]))
    if not rows:
        raise InputError(f"{sheet.place}: no data below the {step}s in row {top.number}.")
    names = [(wanted.spelling(step),), *((top.cells[at],) for at in kept), *columns]
    places = [(number, "") for number in [top.number] * (1 + len(kept)) + [*columns.values()]]
    header = Header.of(sheet, Row(top.number, [], places), names, wanted)
    for name in (name for name in wanted.required if name not in header.positions):
        raise sheet.error(top, f"no row is called '{wanted.spelling(name)}'.")
    block = Block.around(sheet, header, rows, sheet.rows[:index] + notes, body[0].number)
    block.titles.extend(top.cells[at] for at in stubs)
    for title in _other_columns(sheet, top, stubs, body, step):
        block.left_out.append(f"column {quoted(title)}, which is no {step}")
        if not is_summary(title):
            block.doubts.append(f"column {quoted(title)} is not read, since it is no {step}.")
    return block


def _lines(
    sheet: Sheet, index: int, step: str
) -> tuple[Row, list[tuple[dict[int, str], Row]], list[Row]]:
    """The header; each row of data, with its years by position; and the notes."""
    body = sheet.rows[index:]
    # R leaves out the corner above its row names.
    short = step_columns(body[0], step)[0] == 0 and any(
        len(r.cells) > len(body[0].cells) for r in body
    )
    top = body[0]._replace(cells=[""] * short + body[0].cells)
    corner = [*map(header_key, top.cells[: step_columns(top, step)[0]])]
    years: dict[int, str] = {}
    lines, notes = [], []
    for row in body:
        cells = [""] * short + row.cells
        again = corner and corner == [*map(header_key, cells[: len(corner)])]
        if (row is body[0] or again) and (found := step_columns(Row(0, cells), step)):
            years = {at: cells[at] for at in found}  # later years may go on in a block below
        elif _is_no_data(row, [row.cell(at) for at in years]):
            notes.append(row)
        else:
            too_few = sheet.separator == " " and len(row.cells) <= max(years)
            if too_few or (sheet.separator and any(row.cells[len(top.cells) :])):
                cause = f"{len(row.cells)} cells, but the row of {step}s has {len(top.cells)}."
                raise sheet.error(row, f"{cause} Give each {step} one cell.")
            lines.append((years, row))
    return top, lines, notes


def _is_no_data(row: Row, values: list[str]) -> bool:
    if row.cells[0].startswith("#") or not re.search(r"\d", "".join(values)):
        return True
    return is_note(row) and not all(map(is_number, values))


def _labels(rows: list[Row], stubs: list[int]) -> Iterator[dict[int, str]]:
    """Each row's stubs. One that is merged, or left blank at the margin, goes on from above."""
    labels = dict.fromkeys(stubs, "")
    for row in rows:
        for at in stubs:
            at_margin = not any(row.cells[: at + 1]) and at < stubs[-1]
            if not (row.cell(at) is MERGED or at_margin):
                labels = labels | {at: row.cell(at)}
        yield labels


def _rows(
    records: dict[tuple[str, ...], dict[Heading, tuple[str, int]]],
    columns: dict[Heading, int],
    top: int,
    kept: list[str],
) -> Iterator[Row]:
    """A row for each record with a value in it, its cells placed as the file has them."""
    for (year, *labels), record in records.items():
        cells, numbers = zip(*(record.get(h, ("", n)) for h, n in columns.items()), strict=True)
        if not all(map(is_missing, cells)):
            first = min(number for _, number in record.values())
            places = [(top, year), *((first, title) for title in kept)]
            yield Row(first, [year, *labels, *cells], places + [(n, year) for n in numbers])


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


def _other_columns(
    sheet: Sheet, top: Row, stubs: list[int], rows: list[Row], step: str
) -> list[str]:
    """The headers of the columns of numbers, among the years, that are no year."""
    titles = []
    for at in sorted(set(range(len(top.cells))) - {*stubs, *step_columns(top, step)}):
        title = top.cells[at]
        if any(is_number(row.cell(at)) for row in rows):
            if not is_summary(title) and not re.search(r"[^\W\d]{2}|%", title):
                cause = f"has numbers, but is headed by no {step}."
                raise cell_error(sheet.place, top.number, title or str(at + 1), cause)
            titles.append(title)
    return titles
