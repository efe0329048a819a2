"""The two Lowestoft layouts: a table by year and age, and a file of surveys."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from mse.support.errors import InputError
from mse.support.files import PathLike
from operating_models.tables import read_text

_MOST_YEARS, _MOST_AGES = 5_000, 500
_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eEdD][-+]?\d{1,3})?", re.ASCII)
_GROUPED = re.compile(r"[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_MISSING = {"na", "nan", "#n/a", "n/a", "-", ".", ""}
_ROW_PER_YEAR, _ONE_ROW, _ONE_NUMBER, _NUMBER_PER_YEAR = 1, 2, 3, 5


@dataclass(frozen=True, eq=False, kw_only=True)
class AgeTable:
    """``values`` is (year, age), with NaN for NA. ``code`` is the data type that line 2 claims.

    ``by_age`` is false where the file gives one number a year, which is then repeated at each age.
    """

    path: Path
    title: str
    years: range
    ages: range
    values: np.ndarray = field(repr=False)
    code: int | None = None
    by_age: bool = True
    notes: tuple[str, ...] = ()

    def over(self, years: Sequence[int], ages: Sequence[int]) -> np.ndarray:
        """The values for these years and ages, with NaN where the table has none."""
        padded = np.pad(self.values, (0, 1), constant_values=np.nan)
        rows = [year - self.years[0] if year in self.years else -1 for year in map(int, years)]
        columns = [age - self.ages[0] if age in self.ages else -1 for age in map(int, ages)]
        return padded[np.ix_(rows, columns)]


@dataclass(frozen=True, eq=False, kw_only=True)
class SurveyTable(AgeTable):
    """One survey, named by its ``title``. Values are per unit effort; negative ones are NaN.

    It runs from ``start`` to ``end``, as shares of the year. A biomass index has the one age −1.
    """

    start: float
    end: float

    @property
    def timing(self) -> float:
        return (self.start + self.end) / 2

    @property
    def is_biomass(self) -> bool:
        return self.ages[0] < 0


class Lines:
    """The lines after a file's title that are not blank, with their numbers in the file."""

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)
        title, *rest = read_text(path).split("\n")
        self.title = title.strip(' \t,;"')
        self.rows = [(n, line) for n, line in enumerate(rest, 2) if line.strip(' \t,;"\xa0')]
        numeric = [line.partition("#")[0] for _, line in self.rows if starts_with_number(line)]
        # A spreadsheet separates every line alike. Otherwise a comma may be a decimal mark.
        self._separator = next((s for s in ";," if sum(s in x for x in numeric[:3]) > 1), None)
        if self._separator is None and any(re.search(r",(\s|$)", line) for line in numeric):
            self._separator = ","
        self._commas = [] if self._separator == "," else re.findall(r"\S*,\S*", self._bare(numeric))
        self._decimal_comma = not all(map(_GROUPED.fullmatch, self._commas))

    @staticmethod
    def _bare(lines: list[str]) -> str:
        words = " ".join(lines).replace(";", " ").replace('"', " ").split()
        return " ".join(word for word in words if "," in word and len(word) < 50)

    def error(self, number: int, cause: str) -> InputError:
        return InputError(f"{self.path}, line {number}: {cause}.")

    def words(self, line: str) -> list[str]:
        line = re.sub("#(?!N/A).*", "", line).replace('"', "")
        if self._separator is None or self._separator not in line:
            return line.split()
        cells = line.rstrip(f"{self._separator} \t").split(self._separator)
        return [word for cell in cells for word in cell.split() or [""]]

    def numbers(self, row: tuple[int, str], most: int | None = None) -> list[float]:
        return [self._number(word, row[0]) for word in self.words(row[1])[:most]]

    def _number(self, word: str, line: int) -> float:
        if word.lower() in _MISSING:
            return math.nan
        if "," in word and not self._decimal_comma:
            raise self.error(
                line, f"the comma in '{word}' could mark decimals or thousands; write it without"
            )
        plain = word.replace(",", ".").replace("−", "-")
        if _NUMBER.fullmatch(plain) and math.isfinite(value := float(re.sub("[dD]", "e", plain))):
            return value
        raise self.error(line, f"'{word[:40]}' is not a number")

    def span(self, row: tuple[int, str], what: str, least: int, most: int) -> range:
        ends = self.numbers(row, 2)
        if len(ends) < 2 or not all(end.is_integer() for end in ends):
            raise self.error(row[0], f"should give the first and last {what}")
        if not least <= ends[0] <= ends[1] < min(ends[0] + most, 10_000):
            raise self.error(row[0], f"the {what}s cannot run from {ends[0]:g} to {ends[1]:g}")
        return range(int(ends[0]), int(ends[1]) + 1)

    def block(
        self, rows: list[tuple[int, str]], after: int, shape: tuple[int, int]
    ) -> tuple[np.ndarray, tuple[str, ...]]:
        """The numbers below line ``after``, and a note if there are columns beyond them."""
        height, width = shape
        values = [self.numbers(row) for row in rows]
        if len(rows) > height and sum(map(len, values)) == height * width:  # long rows, wrapped
            ends = np.cumsum([len(each) for each in values])
            if np.isin(np.arange(1, height + 1) * width, ends).all():
                return np.concatenate(values).reshape(shape), ()
        if len(rows) != height:
            raise self.error(after, f"{height} rows of numbers should follow, but {len(rows)} do")
        for (number, _), each in zip(rows, values, strict=True):
            if len(each) < width:
                raise self.error(number, f"has {len(each)} values, where {width} are needed")
        note = f"{self.path.name} has columns beyond its stated ages, which are not read."
        extra = any(value > 0 for each in values for value in each[width:])
        return np.array([each[:width] for each in values]), (note,) * extra


def starts_with_number(line: str) -> bool:
    first = re.split(r'[\s,;"]+', line.lstrip(' \t"'), maxsplit=1)[0]
    return bool(_NUMBER.fullmatch(first)) or first.lower() in _MISSING


def read_age_table(path: PathLike) -> AgeTable:
    lines = Lines(path)
    codes = [line for number, line in lines.rows[:1] if number == 2]
    rows = [row for row in lines.rows[len(codes) :] if lines.words(row[1])]
    if len(rows) < 4:
        raise InputError(
            f"{path}: not a Lowestoft table, which has a title, then lines for its codes, years, "
            "ages and format, then numbers."
        )
    years = lines.span(rows[0], "year", 0, _MOST_YEARS)
    ages = lines.span(rows[1], "age", 0, _MOST_AGES)
    shapes: dict[float, tuple[int, int]] = {
        _ROW_PER_YEAR: (len(years), len(ages)),
        _ONE_ROW: (1, len(ages)),
        _ONE_NUMBER: (1, 1),
        _NUMBER_PER_YEAR: (len(years), 1),
    }
    (form,) = lines.numbers(rows[2], 1)
    if form not in shapes:
        raise lines.error(rows[2][0], f"the format code must be 1, 2, 3 or 5, not {form:g}")
    values, notes = lines.block(rows[3:], rows[2][0], shapes[form])
    code = "".join(lines.words("".join(codes))[1:2])
    return AgeTable(
        path=lines.path,
        title=lines.title,
        years=years,
        ages=ages,
        values=np.broadcast_to(values, (len(years), len(ages))).copy(),
        code=int(code) if re.fullmatch("[0-9]{1,3}", code) else None,
        by_age=form != _NUMBER_PER_YEAR,
        notes=(*notes, *_code_note(lines)),
    )


def _code_note(lines: Lines) -> tuple[str, ...]:
    has_code = any(line.lstrip().startswith("#'") for _, line in lines.rows)
    return (f"{lines.path.name} has R code for SAM (#'), which is not run.",) * has_code


def read_surveys(path: PathLike) -> list[SurveyTable]:
    """Each line that is not numbers names a new survey. The count on line 2 is often wrong."""
    lines = Lines(path)
    groups: list[list[tuple[int, str]]] = []
    left = 0  # lines still due in this survey
    for row in lines.rows:
        is_numbers = starts_with_number(row[1])
        if (
            row[0] == 2
            or row[1].lstrip().startswith("#'")
            or (left > 0 and not lines.words(row[1]))
        ):
            continue
        if not groups or not is_numbers or (left <= 0 and _has_words(row[1])):
            if groups and len(groups[-1]) == 1:  # a remark, not a name
                groups.pop()
            groups.append([row])
            left = 0
        else:
            groups[-1].append(row)
            if len(groups[-1]) == 2:
                left = 3 + len(lines.span(row, "year", 0, _MOST_YEARS))
            left -= 1
    surveys = [_survey(lines, group) for group in groups if len(group) > 1]
    if not surveys:
        raise InputError(f"{path}: not a Lowestoft survey file: it holds no survey.")
    return surveys


def _has_words(line: str) -> bool:
    return not all(map(starts_with_number, re.split(r"[\s,;]+", line.partition("#")[0])))


def _survey(lines: Lines, rows: list[tuple[int, str]]) -> SurveyTable:
    name = " ".join(rows[0][1].strip(' \t,;"#').split())
    if len(rows) < 5:
        raise lines.error(rows[0][0], f"'{name}' needs lines of years, timing and ages, then data")
    years = lines.span(rows[1], "year", 0, _MOST_YEARS)
    times = lines.numbers(rows[2], 4)[2:]
    if len(times) < 2 or not 0 <= times[0] <= times[1] <= 1:
        raise lines.error(
            rows[2][0], "should give two codes, then the start and end as shares of the year"
        )
    is_biomass = lines.numbers(rows[3], 1)[0] < 0
    ages = range(-1, 0) if is_biomass else lines.span(rows[3], "age", 0, _MOST_AGES)
    block, notes = lines.block(rows[4:], rows[3][0], (len(years), 1 + len(ages)))
    effort, values = block[:, :1], block[:, 1:]
    return SurveyTable(
        path=lines.path,
        title=name,
        years=years,
        ages=ages,
        values=np.where(values >= 0, values, np.nan) / np.where(effort > 0, effort, np.nan),
        start=times[0],
        end=times[1],
        notes=(*notes, *_code_note(lines)),
    )
