"""Splitting text into cells."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from mse.support.errors import InputError
from operating_models.tables import limits
from operating_models.tables.files import decode
from operating_models.tables.numerals import is_number
from operating_models.tables.sheet import Options, Row, Sheet, cell_error, tidy

_SEPARATORS = ",;\t| "
_JOINED = re.compile(r"[\d.]*[,;\t| ][-\d.,;\t| ]*")
_DECLARED = re.compile(r'"?sep=([^"\n])"?[,;\t ]*\n', re.IGNORECASE)


def read_delimited(
    content: bytes, path: Path, options: Options, score: Callable[[Row], int]
) -> Sheet:
    """Split at the separator that finds a header, by its ``score``, and the most rows of data."""
    text, assumed = decode(content, path, options.encoding)
    if re.match(r"\s*<(!doctype|html|table|\?xml)", text, re.IGNORECASE):
        raise InputError(f"{path}: this is HTML or XML, not a table. Save it as xlsx or CSV.")
    limits.require_size(path, text.count("\n"), 1)
    start = text[:1_000_000]

    def merit(separator: str) -> tuple[bool, float, int, bool]:
        top: list[Row] = []
        with suppress(InputError):  # if this is the separator, reading it all raises that again
            top.extend(islice(_rows(start, separator, path), limits.HEADER_ROWS))
        split = [row for row in top if len(row.cells) > 1]
        best = max(map(score, split), default=0)
        data = sum(map(_is_cleanly_split, split)) / (2 if separator == " " else 1)
        return best > 0, data, best, separator != " " and len(split) > len(top) / 2

    if declared := _DECLARED.match(text):
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        separator = max((each for each in _SEPARATORS if each in start), key=merit, default=",")
    return Sheet(str(path), list(_rows(text, separator, path)), options, separator, assumed)


def _is_cleanly_split(row: Row) -> bool:
    """It has a number, and no two numbers that another separator would have parted."""
    others = [cell for cell in row.filled if not is_number(cell)]
    return len(others) < len(row.filled) and not any(map(_JOINED.fullmatch, others))


def _rows(text: str, separator: str, path: Path) -> Iterator[Row]:
    # With a blank line at the end, a quotation that is never closed always spans lines.
    text = text.rstrip("\n") + "\n\n"
    number, width, last = 1, 1, text.count("\n")
    try:
        reader = csv.reader(_lines(text, separator), delimiter=separator, skipinitialspace=True)
        for cells in reader:
            width = max(width, len(cells))
            limits.require_size(path, min(number, last - 1), width)
            if reader.line_num > number and (
                reader.line_num == last or _holds_rows(cells, separator)
            ):
                cause = 'a quotation mark (") opens here and takes in the rows below. Remove it.'
                raise cell_error(str(path), number, None, cause)
            row = Row(number, [tidy(cell) for cell in cells])
            if any(row.cells):
                yield row
            number = reader.line_num + 1
    except csv.Error as error:
        cause = f"cannot be split into cells ({error}). Is a quotation mark left open?"
        raise cell_error(str(path), number, None, cause) from error


def _lines(text: str, separator: str) -> Iterator[str]:
    for line in io.StringIO(text):
        if separator == " ":
            yield _with_brackets_joined(line.replace("\t", " ").strip()) + "\n"
        elif line.lstrip().startswith("#") and line.count('"') % 2:
            yield line.replace('"', "")  # a comment's lone quotation mark opens nothing
        else:
            yield line


def _with_brackets_joined(line: str) -> str:
    """Between spaces, 'trawl (1000 t)' is one cell."""
    return re.sub(r"(?<=\w) \([^()]{1,40}\)", lambda found: found[0].replace(" ", "\xa0"), line)


def _holds_rows(cells: list[str], separator: str) -> bool:
    """A cell may hold line breaks, but an inch or ditto mark must not swallow the rows below."""
    for cell in cells:
        for line in cell.split("\n")[1:]:
            parts = line.split(separator)
            numbers = sum(is_number(part.strip()) for part in parts)
            if numbers > 1 or (numbers and len(parts) >= max(2, len(cells) - 1)):
                return True
    return False
