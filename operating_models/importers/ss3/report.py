"""Report.sso as named sections and tables, whatever the version calls their columns."""

import gzip
import hashlib
import itertools
import math
import re
import zlib
from collections.abc import Iterator
from pathlib import Path

from mse.support.errors import InputError
from mse.support.files import PathLike
from operating_models.importers.ss3.table import Line, Table, is_number, number
from operating_models.tables.files import decode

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
    "RECRUITMENT_DIST_Bmark",
    "MOVEMENT",
    "EXPLOITATION",
    "Kobe_Plot",
    "INDEX_2",
    "LEN_SELEX",
    "BIOLOGY",
    "Natural_Mortality",
    "Biology_at_age",
    "Dynamic_Bzero",
    "Z_AT_AGE_Annual_1",
    "GLOBAL_MSY",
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
    "gpattern": "gp",
}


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

    def search(self, section: str, pattern: str) -> re.Match[str] | None:
        """The first match in any one line of the section."""
        found = (re.search(pattern, self._lines[at]) for at in self._sections.get(section, ()))
        return next(filter(None, found), None)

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
        if not table:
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
        if self._lines[-1].strip() and is_number(last[0]) and len(last) < len(before):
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


def default_name(path: Path) -> str:
    if path.name.lower() in FILE_NAMES:
        return path.absolute().parent.resolve().name or "ss3"
    return Path(path.name.removesuffix(".gz")).stem or "ss3"


def _is_row(line: Line) -> bool:
    words = line[1]
    return len(words) > 2 and not words[0].startswith("#") and any(map(is_number, words[:3]))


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
