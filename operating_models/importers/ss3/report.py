"""Report.sso as named sections and tables, whatever the version calls their columns."""

import gzip
import hashlib
import itertools
import math
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from mse.om.arrays import Array
from mse.support.errors import InputError
from mse.support.files import PathLike
from operating_models.tables.files import decode

Integers = NDArray[np.int64]
Line = tuple[int, list[str]]  # its number in the file, and its words

FILE_NAMES = ("report.sso", "report.sso.gz")
_VERSIONS = ("3.24", "3.30")
_REQUIRED = (
    "DEFINITIONS",
    "PARAMETERS",
    "TIME_SERIES",
    "SPAWN_RECRUIT",
    "AGE_SELEX",
    "NUMBERS_AT_AGE",
    "CATCH_AT_AGE",
)
_OPTIONAL = (
    "LIKELIHOOD",
    "DERIVED_QUANTITIES",
    "Kobe_Plot",
    "INDEX_2",
    "LEN_SELEX",
    "BIOLOGY",
    "Natural_Mortality",
    "Biology_at_age",
    "Dynamic_Bzero",
    "Z_AT_AGE_Annual_1",
)
# A heading at the start of a line, or "report:N" after any heading, ends the section before it.
_HEADING = re.compile(
    rf"\s*(?:({'|'.join(_REQUIRED + _OPTIONAL)})(?:_in_endyr\S*)?(?:\s|$)|\S+\s+report:\d)"
)
_SYNONYMS = {
    "year": "yr",
    "gender": "sex",
    "int_age": "age",
    "yr.s": "time",
    "yr.frac": "time",
    "spawn_bio": "spawnbio",
    "with_env": "with_regime",
    "low": "len_lo",
}


def number(word: str) -> float:
    """NaN for the marks that stand for no value: _, NA, -1.#IND and so on."""
    try:
        return float(word)
    except ValueError:
        return math.nan


def _is_number(word: str) -> bool:
    return math.isfinite(number(word))


@dataclass(frozen=True)
class Table:
    """Rows under a header, whose names are lower case and as version 3.30 spells them."""

    place: str
    header: list[str]
    rows: list[Line]

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")

    def words(self, column: str) -> list[str]:
        if column not in self.header:
            raise self.error(f"there is no column '{column}'.")
        at = self.header.index(column)
        return [words[at] if at < len(words) else "" for _, words in self.rows]

    def values(self, column: str) -> Array:
        """A column that may have gaps, which are NaN."""
        return np.array([number(word) for word in self.words(column)])

    def complete(self, column: str) -> Array:
        values = self.values(column)
        for at in np.flatnonzero(~np.isfinite(values)):
            raise InputError(
                f"{self.place}, line {self.rows[at][0]}: "
                f"'{self.words(column)[at]}' in column '{column}' is not a number."
            )
        return values

    def integers(self, column: str) -> Integers:
        return self.complete(column).clip(-1e9, 1e9).astype(np.int64)

    def positions(self, column: str, labels: Integers) -> Integers:
        """Where each row's entry lies among ``labels``, which ascend."""
        found = self.integers(column)
        for at in np.flatnonzero(~np.isin(found, labels)):
            raise InputError(
                f"{self.place}, line {self.rows[at][0]}: {column} {found[at]} is not in the rest "
                "of the report. The file is damaged."
            )
        return np.searchsorted(labels, found)

    def only(self, keep: NDArray[np.bool_] | list[bool]) -> Self:
        return replace(self, rows=list(itertools.compress(self.rows, keep)))

    def where(self, column: str, word: object) -> Self:
        return self.only([found == str(word) for found in self.words(column)])

    @property
    def bins(self) -> list[str]:
        """The ages or lengths that head the last columns."""
        return [name for name in self.header if _is_number(name)]

    def by_bin(self, *, gaps: bool = False) -> Array:
        """The columns of `bins`, (row, bin)."""
        count = len(self.bins)
        for line, words in self.rows:
            if len(words) != len(self.header):
                raise InputError(
                    f"{self.place}, line {line}: {len(words)} entries under a header of "
                    f"{len(self.header)}. The file is damaged."
                )
        values = np.array([[number(word) for word in words[-count:]] for _, words in self.rows])
        values = values.reshape(len(self.rows), count)
        for row, at in () if gaps else np.argwhere(~np.isfinite(values)):
            line, words = self.rows[row]
            raise InputError(
                f"{self.place}, line {line}: '{words[at - count]}' is not a number. The file is "
                "damaged, or the assessment failed."
            )
        return values


class Report:
    """A whole Report.sso of a version that can be read."""

    def __init__(self, path: PathLike) -> None:
        self.path = _locate(Path(path))
        content = _read(self.path)
        self.sha256 = hashlib.sha256(content).hexdigest()
        self._lines = decode(content, self.path)[0].split("\n")
        self.version = self._read_version()
        self._sections = self._find_sections()
        self._require_whole()

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}: {cause}")

    def lines(self, section: str) -> Iterator[Line]:
        """The section's lines that are not blank, heading first; none if it is absent."""
        for at in self._sections.get(section, ()):
            if words := self._lines[at].split():
                yield at + 1, words

    def after(self, section: str, label: str) -> list[str]:
        """The words after the first that matches the pattern ``label``; none if none does."""
        pattern = re.compile(label, re.IGNORECASE)
        for _, words in self.lines(section):
            for at, word in enumerate(words):
                if pattern.fullmatch(word):
                    return words[at + 1 :]
        return []

    def value(self, section: str, label: str, default: float = math.nan) -> float:
        """The number that follows a label."""
        words = self.after(section, label)
        return number(words[0]) if words else default

    def find_table(self, section: str, *columns: str) -> Table | None:
        """The section's first table that has these columns."""
        lines = self.lines(section)
        for _, words in lines:
            header = [_SYNONYMS.get(word.lower(), word.lower()) for word in words]
            if set(columns) <= set(header):
                rows = itertools.takewhile(_is_row, lines)
                return Table(f"{self.path}: {section}", header, list(rows))
        return None

    def table(self, section: str, *columns: str) -> Table:
        table = self.find_table(section, *columns)
        if table is None or not table.rows:
            raise self.lacking(f"{section} table with columns {', '.join(columns)}")
        return table

    def opening(self, label: str) -> str:
        """The word after a label in the lines before the first section, or ''."""
        for line in self._lines[: self._sections["DEFINITIONS"].start]:
            if line.startswith(label):
                return next(iter(line.removeprefix(label).split()), "")
        return ""

    def _read_version(self) -> str:
        found = re.search(r"(?:#|SS-)V(\d\.\d\d[\d.]*[A-Za-z]{0,2})", " ".join(self._lines[:5]))
        if not found:
            raise self.error(
                "not a Stock Synthesis Report.sso: it does not open with a version line such as "
                "'#V3.30.22'."
            )
        if not found[1].startswith(_VERSIONS):
            raise self.error(
                f"written by Stock Synthesis {found[1]}; only versions {' and '.join(_VERSIONS)} "
                "can be read."
            )
        return found[1]

    def _find_sections(self) -> dict[str, range]:
        found = [(at, m[1]) for at, line in enumerate(self._lines) if (m := _HEADING.match(line))]
        sections: dict[str, range] = {}
        for (start, name), (stop, _) in itertools.pairwise([*found, (len(self._lines), "")]):
            sections.setdefault(name, range(start, stop))
        return sections

    def _require_whole(self) -> None:
        listed = {m[1] for line in self._lines if (m := re.match(r"[XY]\s+(\S+)", line))}
        if "DEFINITIONS" not in self._sections.keys() | listed:
            raise self.error(
                "written by Stock Synthesis, but it has no DEFINITIONS section: it is another of "
                "the run's files, or is cut off. Give the whole Report.sso."
            )
        *_, before, last = (line.split() for line in ("", "", *filter(str.strip, self._lines)))
        if self._lines[-1].strip() and _is_number(last[0]) and len(last) < len(before):
            raise self.error(f"cut off in the middle of line {len(self._lines)}. Copy it again.")
        if missing := [name for name in _REQUIRED if name not in self._sections]:
            raise self.lacking(", ".join(missing))
        if section := self._unfinished(listed, last):
            raise self.error(
                f"cut off: it stops before the end of {section}. Copy it again, or let the Stock "
                "Synthesis run finish."
            )

    def _unfinished(self, listed: set[str], last: list[str]) -> str | None:
        """A late section that lacks its closing line. An MCMC draw's report has none of them."""
        if last == ["end", "selex", "output"]:
            return None
        closed = any(words[0] == "Note:" for _, words in self.lines("Z_AT_AGE_Annual_1"))
        if "Dynamic_Bzero" in listed and not closed:
            return "Dynamic_Bzero"
        marks = {line[:7].rstrip() for line in self._lines} & {"SPRloop", "Finish"}
        return "SPR/YPR_Profile" if marks == {"SPRloop"} and self.version >= "3.30.12" else None

    def lacking(self, what: str) -> InputError:
        return self.error(
            f"has no {what}. Either it is cut off, or it was written with reduced detail: set "
            "'detailed output' to 1 in starter.ss and run Stock Synthesis again."
        )


def _is_row(line: Line) -> bool:
    words = line[1]
    return len(words) > 2 and not words[0].startswith("#") and any(map(_is_number, words[:3]))


def _locate(path: Path) -> Path:
    if not path.is_dir():
        return path
    try:
        files = {file.name.lower(): file for file in path.iterdir()}
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from error
    for name in FILE_NAMES:
        if name in files:
            return files[name]
    raise InputError(f"{path}: this folder has no Report.sso or Report.sso.gz.")


def _read(path: Path) -> bytes:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from error
    try:
        return gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content
    except (EOFError, OSError, zlib.error) as error:
        raise InputError(f"{path}: the gzip file is cut off or damaged: {error}.") from error
