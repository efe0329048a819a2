"""Reading the sheets of xlsx, xls and ods files."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from python_calamine import CalamineSheet, CalamineWorkbook, PasswordError, SheetVisibleEnum

from mse.support.errors import InputError, unknown
from operating_models.tables import limits
from operating_models.tables.names import label_key
from operating_models.tables.sheet import MERGED, Options, Row, Sheet, Stored, tidy
from operating_models.tables.workbook_xml import Faults, survey, with_raised_marks


def read_sheets(content: bytes, path: Path, options: Options) -> Iterator[Sheet]:
    """The sheet that the options name, or else each visible sheet."""
    with _reporting_damage(path):
        faults: dict[str, Faults] = {}
        if content.startswith(b"PK"):
            faults = survey(content, path, options.sheet)
            content = with_raised_marks(content)
        with CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
            for title in _titles(book, path, options.sheet):
                place = f"{path}, sheet '{title}'"
                rows = _rows(book.get_sheet_by_name(title), place, faults.get(title, {}))
                yield Sheet(place, rows, options, name=title)


@contextmanager
def _reporting_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except PasswordError as error:
        raise InputError(f"{path}: the workbook has a password. Save it without one.") from error
    except (InputError, KeyboardInterrupt, GeneratorExit, SystemExit):
        raise
    except BaseException as error:  # a panic in calamine's Rust is not an Exception
        raise InputError(
            f"{path}: damaged, cut short or not a workbook ({error}). Save it again as xlsx or CSV."
        ) from error


def _titles(book: CalamineWorkbook, path: Path, name: str | None) -> list[str]:
    if name is None:
        return [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
    if name in book.sheet_names:
        return [name]
    if titles := [title for title in book.sheet_names if label_key(title) == label_key(name)]:
        return titles
    raise unknown("sheet", name, book.sheet_names, str(path))


def _rows(source: CalamineSheet, place: str, faults: Faults) -> list[Row]:
    last_row, last_column = source.end or (0, 0)
    limits.require_size(place, last_row + 1, last_column + 1)
    grid = [[_text(value) for value in row] for row in source.to_python(skip_empty_area=False)]
    for (top, left), (bottom, _) in source.merged_cell_ranges or ():
        if top <= last_row and left <= last_column and grid and grid[top][left]:
            for cells in grid[top + 1 : bottom + 1]:
                cells[left] = cells[left] or MERGED
    for (row, column), fault in faults.items():
        grid.extend([] for _ in range(row + 1 - len(grid)))
        grid[row].extend([""] * (column + 1 - len(grid[row])))
        grid[row][column] = fault
    rows = (Row(i, cells) for i, cells in enumerate(grid, 1))
    return [row for row in rows if any(c and c is not MERGED for c in row.cells)]


def _text(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Stored(repr(value).removesuffix(".0"))
    return tidy(str(value))
