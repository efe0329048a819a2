"""Whether a mark in a number is a decimal mark, a thousands mark or a footnote's."""

import re
from collections.abc import Iterable, Iterator, Sequence
from math import prod

from operating_models.tables.header import Block
from operating_models.tables.numerals import is_ambiguous, is_number, readings
from operating_models.tables.sheet import Row, Sheet, Stored, is_missing, quoted
from operating_models.tables.units import units_in


def decimal_mark(block: Block) -> str | None:
    """The decimal mark that the wanted numbers show, if they show one."""
    sheet, rows, columns = block.sheet, block.rows, [at for at, _ in block.header.numeric]
    shown = _evidence(rows, columns)
    if len(shown) > 1:
        (row, position), (later, at) = shown.values()
        raise block.error(
            later,
            at,
            f"{quoted(later.cell(at))} and {quoted(row.cell(position))} in row {row.number} "
            "cannot share a decimal mark. Write every number with a point, or all with a comma.",
        )
    mark = next(iter(shown), None)
    doubtful = set(filter(is_ambiguous, _cells(rows, columns)))
    if sheet.separator == "," and not any("," in cell for cell in doubtful):
        # Where commas separate cells, a stray "0,5" must not turn every 1.234 into 1234.
        return None if mark == "," and doubtful else mark or "."
    if mark or not doubtful:
        return mark
    if sheet.separator == "," and _groups_thousands(rows, columns):
        return "."
    width = max(len(row.cells) for row in rows)
    others = _evidence(rows, [at for at in range(width) if _holds_numbers(rows, at)])
    return next(iter(others)) if len(others) == 1 else None


def _cells(rows: Sequence[Row], positions: Iterable[int]) -> Iterator[str]:
    return (row.cell(position) for position in positions for row in rows)


def _evidence(rows: Sequence[Row], positions: Iterable[int]) -> dict[str, tuple[Row, int]]:
    """For each decimal mark, the first cell that is a number with that mark alone."""
    shown: dict[str, tuple[Row, int]] = {}
    for row in rows:
        for position in positions:
            if len(values := readings(row.cell(position))) == 1:
                shown.setdefault(next(iter(values)), (row, position))
    return shown


def _holds_numbers(rows: Sequence[Row], position: int) -> bool:
    """Mostly filled, and only with numbers: a lone '3.1' among notes is no evidence."""
    cells = [cell for cell in _cells(rows, [position]) if not is_missing(cell)]
    return len(cells) > len(rows) / 2 and all(map(is_number, cells))


def _groups_thousands(rows: Sequence[Row], positions: Iterable[int]) -> bool:
    """3,360 beside 445. A format with three decimals would have written 445,000, and one without
    would have dropped the last zero, and seldom given three decimals many times running.
    """
    columns = [set(_cells(rows, [position])) for position in positions]
    for cells in [*columns, set[str]().union(*columns)]:
        grouped = [cell for cell in cells if re.fullmatch(r"[1-9]\d{0,2},\d{3}", cell)]
        sure = len(grouped) >= 10 or (cells in columns and any(c[-1] == "0" for c in grouped))
        whole = r"[1-9]\d{0,2}" if cells in columns else r"[1-9]\d\d"
        if sure and any(re.fullmatch(whole, cell) for cell in cells):
            return True
    return False


def either(cell: str, sheet: Sheet) -> str:
    values, setting = readings(cell), sheet.options.setting
    return (
        f"{quoted(cell)} could be {values['.']:.10g} or {values[',']:.10g}, and the rest of the "
        f"file does not settle it. Set {setting('decimal', '.')} for the first or "
        f"{setting('decimal', ',')} for the second."
    )


def require_sure_marks(block: Block, rows: list[Row], decimal: str | None) -> None:
    """Ask about numbers that may be other than they seem, in each column and among the catches."""
    header, sheet = block.header, block.sheet
    columns = {name: header.positions[name] for name in header.named("number")}
    masses: dict[float, list[int]] = {}  # 1.177 kt beside 987 t is no cause for doubt
    for name, at in columns.items():
        if header.wanted.columns[name].unit == "t":
            size = prod(unit.size for unit in units_in(header.matches[name].beside))
            masses.setdefault(size, []).append(at)
    groups = [*([at] for at in columns.values()), *masses.values()]
    for group in () if sheet.options.decimal else groups:
        if _has_thousands_marks(block, rows, group, decimal or "."):
            break
    for at in columns.values() if sheet.separator is None else ():
        _require_no_raised_digit(block, rows, at)


def _has_thousands_marks(block: Block, rows: list[Row], group: list[int], decimal: str) -> bool:
    """1.177 beside 990, where every decimal could as well be a thousands mark.

    Text is refused. A workbook, which has dropped the last zero of 1.170, is warned of.
    """
    cells = {(row.cell(at), at): row for row in reversed(rows) for at in group}
    value = {cell: readings(cell)[decimal] for cell, _ in cells if decimal in readings(cell)}
    marked = [cell for cell in value if decimal in cell]
    whole = max((value[cell] for cell in value if decimal not in cell), default=0)
    if not marked:
        return False
    cell = min(marked, key=value.__getitem__)
    at = next(at for at in group if (cell, at) in cells)
    if whole >= 1000 and len(group) > 1:  # a table that marks its thousands has no 1177
        return False
    if all(map(is_ambiguous, marked)) and whole > 5 * value[cell]:
        raise block.error(cells[cell, at], at, either(cell, block.sheet))
    if not (50 * value[cell] < whole < 1000 and _were_grouped(marked)):
        return False
    options = block.sheet.options
    doubt = f"{cell} stands among numbers such as {whole:g}. If its point was a thousands mark, "
    doubt += f"type the numbers again; if not, set {options.setting('decimal', '.')}."
    options.warn(str(block.error(cells[cell, at], at, doubt)))
    return True


def _were_grouped(cells: list[str]) -> bool:
    found = [re.fullmatch(r"[1-9]\d{0,2}\.\d\d?(\d)?", cell) for cell in cells]
    return all(found) and sum(bool(each and each[1]) for each in found) > len(cells) / 2


def _require_no_raised_digit(block: Block, rows: list[Row], at: int) -> None:
    """Ask about a text cell among a workbook's numbers that is a digit longer than the rest."""
    filled = [row for row in rows if readings(row.cell(at))]
    texts = [i for i, row in enumerate(filled) if not isinstance(row.cell(at), Stored)]
    for i in texts if len(texts) <= len(filled) / 4 else ():
        cell = filled[i].cell(at)
        near = [row.cell(at) for row in filled[max(i - 2, 0) : i + 3]]
        largest = max((float(each) for each in near if isinstance(each, Stored)), default=0)
        if cell.isascii() and cell.isdigit() and float(cell) > 4 * largest > 0:
            raise block.error(
                filled[i],
                at,
                f"{quoted(cell)} is text among numbers, and far larger than those near it. Is its "
                "last digit a footnote mark? Type it again as a number.",
            )
