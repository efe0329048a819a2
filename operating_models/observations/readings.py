"""What a model took from its tables, and so what it left out.

Each reader leaves a record of each series on the table's part of the model file. One file may
serve several parts, so only all the records together show what nothing uses. A ``file``
is a checked model file, or anything else with `Source`s within it.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from operating_models.modelfile.curves import Source
from operating_models.modelfile.schema import Index
from operating_models.modelfile.values import within
from operating_models.tables import Table
from operating_models.tables.headings import spread_of
from operating_models.tables.names import header_key, is_summary, words
from operating_models.tables.sheet import quoted
from operating_models.tables.table import Unused

_JUMP = 300  # from one year to the next: about a thousand times, allowing for real change
_SAMPLE_SIZE = re.compile(r"n|neff|ess|samples?|hauls?|trips?|tows?|notes?|comments?|sources?")
_MOST_LISTED = 12


class Reading(NamedTuple):
    """One series, as it was understood."""

    kind: str
    name: str
    table: Table  # the rows in use
    columns: tuple[str, ...]  # the numbers in use, the series' own first
    steps: np.ndarray  # years, or ages
    values: np.ndarray
    unit: str = ""
    lacks_errors: Index | None = None  # a fitted index for which no CVs were found


def record(source: Source, reading: Reading) -> None:
    order = np.argsort(reading.steps, kind="stable")
    if len(order):
        ordered = reading._replace(steps=reading.steps[order], values=reading.values[order])
        source._readings[f"{reading.kind} {reading.name}"] = ordered


def _sources(file: object) -> list[Source]:
    return [part for part in within(file) if isinstance(part, Source)]


def of(file: object) -> list[Reading]:
    """Every series that has been read. A vector that stocks or sexes share comes once."""
    return list({k: r for source in _sources(file) for k, r in source._readings.items()}.values())


def _by_place(file: object) -> dict[str, list[Reading]]:
    grouped = defaultdict(list)
    for reading in of(file):
        grouped[reading.table.place].append(reading)
    return grouped


def _unused(readings: list[Reading], own: Reading) -> list[Unused]:
    """The columns in one series' rows that no series of the file uses."""
    used = {r.table.title(name) for r in readings for name in r.columns if name in r.table}
    return own.table.unused(used)


def _called(column: Unused) -> str:
    return f"column {quoted(column.title) if column.title else column.position + 1}"


def review(file: object) -> None:
    """Ask about, or warn of, each column of numbers that is not used, and each sudden jump."""
    ignored = {header_key(title) for source in _sources(file) for title in source.ignore}
    for readings in _by_place(file).values():
        told: set[str] = set()
        for reading in sorted(readings, key=lambda each: each.lacks_errors is None):
            if reading.kind in ("catch", "index"):
                _warn_of_jump(reading)
            for column in _unused(readings, reading) if reading.kind != "at age" else ():
                known = header_key(column.title) in ignored or _is_anothers(reading, column)
                if column.is_data and not known:
                    _require_no_errors(reading, column)
                    if _called(column) not in told and (doubt := _doubt(reading, column)):
                        told.add(_called(column))
                        reading.table.warn(doubt)


def _is_anothers(reading: Reading, column: Unused) -> bool:
    """Whether the column holds the sampling errors of another column, which it names."""
    table, (spread, rest) = reading.table, spread_of(column.title)
    others = {words(title) for title in table.headers} - {words(table.title(reading.columns[0]))}
    return bool(spread and words(rest)) and words(rest) in others


def _require_no_errors(reading: Reading, column: Unused) -> None:
    """Stop if an index without CVs has, in just its years, what look like sampling errors."""
    index, table, spread = reading.lacks_errors, reading.table, spread_of(column.title)[0]
    if index is None or not np.isfinite(column.values).all():
        return
    if "index" not in table and table.block.filled(column.position) > 1.25 * len(table):
        return
    if spread or ((column.values > 0) & (column.values < 1)).all():
        raise index.error(
            "",
            f"has no CVs, but {_called(column)} of {table.place} has a number for each of its "
            f'years. If those are its CVs, set cv_column = "{column.title}", and if its standard '
            f"errors, call the column {index.column or reading.name}_se. Otherwise set "
            'sampling_error = "none"',
        )


def _doubt(reading: Reading, column: Unused) -> str:
    if reading.lacks_errors:
        why = f'If it holds the CVs of an index, give that cv_column = "{column.title}"; if not'
    elif spread_of(column.title)[0]:
        return ""
    else:
        why = "Nothing in the model has that name. If that is meant"
    if is_summary(column.title) or any(map(_SAMPLE_SIZE.fullmatch, words(column.title))):
        return ""
    if not column.title:
        return f"{_called(column)} is not read, since it has no header."
    return f'{_called(column)} is not read. {why}, give the table ignore = ["{column.title}"].'


def _warn_of_jump(reading: Reading) -> None:
    steps, values = (each[reading.values > 0] for each in (reading.steps, reading.values))
    for i in np.flatnonzero(abs(np.diff(np.log(values))) > np.log(_JUMP))[:1]:
        reading.table.warn(
            f"the {reading.kind} of '{reading.name}' goes from {values[i]:,.6g} in {steps[i]} to "
            f"{values[i + 1]:,.6g} in {steps[i + 1]}. Is one of them out by a factor of a "
            "thousand, through another unit or a thousands mark?"
        )


def left_out(file: object) -> dict[str, list[str]]:
    """For each file or sheet, all that is in it but not in the model."""
    found = {}
    for place, readings in _by_place(file).items():
        lines = [line for reading in readings for line in reading.table.block.left_out]
        lines += [_called(c) for reading in readings for c in _unused(readings, reading)]
        found[place] = [*dict.fromkeys(lines), *_unused_rows(readings)]
    return {place: lines for place, lines in found.items() if lines}


def _unused_rows(readings: list[Reading]) -> Iterator[str]:
    """The rows that no series uses, by their labels, with their years or ages."""
    used = {(row.number, row.cells[0]) for reading in readings for row in reading.table.rows}
    block, by_label = readings[0].table.block, defaultdict(dict)  # type: ignore[var-annotated]
    header = block.header
    labels = [
        header.positions[name] for name in header.named("text") if name not in ("length", "gear")
    ]
    step = header.positions.get("year", header.positions.get("age"))
    for row in block.rows:
        if (row.number, row.cells[0]) not in used and step is not None:
            by_label[", ".join(filter(None, map(row.cell, labels)))][row.cell(step)] = None
    for label, steps in list(by_label.items())[: 4 * _MOST_LISTED]:
        first, *_, last = [*steps, *steps]
        few = len(steps) <= _MOST_LISTED
        when = ", ".join(steps) if few else f"{first} to {last} ({len(steps)})"
        yield f"the rows {f'of {quoted(label)} ' if label else ''}for {when}"
