"""A first pass over the XML of an xlsx or ods file, for three things that calamine does not do.

It sets aside memory for the whole rectangle that a sheet spans, and ends the process if it cannot;
it returns error cells and formulas that were never calculated as blanks; and it runs a raised
footnote digit into the number before it.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from xml.etree import ElementTree
from xml.parsers import expat

from mse.support.errors import InputError
from operating_models.tables import limits
from operating_models.tables.names import RAISED, label_key
from operating_models.tables.sheet import Unreadable

Faults = dict[tuple[int, int], str]  # what to put in a cell, by row and column counted from 0

_UNCALCULATED = Unreadable(
    "a formula with no stored result. Open the file in a spreadsheet program and save it."
)
_RAISE = str.maketrans("0123456789-", RAISED + "⁻")
_ODS_RAISED = re.compile(rb'^[^>]*>\s*<style:text-properties[^>]*text-position="(?:super|[1-9])')
_RUN = re.compile(
    rb'(?P<start>vertAlign val="superscript"(?:[^<]*<(?!(?:\w+:)?t[ >])){0,20}[^<]*<[^<>]*>'
    rb'|<text:span text:style-name="(?P<style>[^"<]*)">)(?P<text>[^<]*)'
)


def survey(content: bytes, path: Path, sheet: str | None) -> dict[str, Faults]:
    """Refuse a workbook that is too large, and find each sheet's faulty cells."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > limits.UNPACKED_BYTES:
            raise InputError(
                f"{path}: too large: it unpacks to more than {limits.UNPACKED_BYTES / 1e6:,.0f} "
                "MB. Copy the table that the model needs to a new workbook."
            )
        if damaged := archive.testzip():  # which also proves the sizes that the archive states
            raise zipfile.BadZipFile(f"{damaged} fails its checksum")
        parts = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
        if "content.xml" in parts:
            return _OdsScan(path).run(archive, parts["content.xml"])
        if "xl/workbook.xml" not in parts:
            raise InputError(f"{path}: not an xlsx, xls or ods workbook. Save it as one, or CSV.")
        faults: dict[str, Faults] = {}
        for title, part in _xlsx_sheets(archive, parts):
            if sheet is None or label_key(sheet) == label_key(title):
                _require_few_rows(archive.read(part), f"{path}, sheet '{title}'")
                faults |= _XlsxScan(path, title).run(archive, part)
        return faults


def with_raised_marks(content: bytes) -> bytes:
    """The workbook, with text that is formatted as raised written in raised characters."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    changed = {}
    for name, xml in parts.items():
        styles = (style for style in xml.split(b"<style:style ")[1:] if _ODS_RAISED.search(style))
        names = {found[1] for s in styles if (found := re.search(rb'style:name="([^"]*)"', s))}
        if names or b"superscript" in xml:
            changed[name] = _RUN.sub(partial(_raised, names), xml)
    if not changed:
        return content
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as archive:
        for name, xml in (parts | changed).items():
            archive.writestr(name, xml)
    return copy.getvalue()


def _raised(ods_styles: set[bytes], run: re.Match[bytes]) -> bytes:
    if run["style"] is not None and run["style"] not in ods_styles:
        return run[0]
    text = run["text"].decode().strip()
    marks = text.translate(_RAISE) if re.fullmatch(r"-?\d+", text) else "*" * bool(text)
    return run["start"] + marks.encode()


def _xlsx_sheets(archive: zipfile.ZipFile, parts: dict[str, str]) -> Iterator[tuple[str, str]]:
    links = ElementTree.fromstring(archive.read(parts["xl/_rels/workbook.xml.rels"]))
    targets = {link.get("Id"): link.get("Target", "").lower() for link in links}
    for sheet in ElementTree.fromstring(archive.read(parts["xl/workbook.xml"])).findall(
        "{*}sheets/{*}sheet"
    ):
        target = next(targets[link] for key, link in sheet.items() if key.endswith("}id"))
        yield sheet.attrib["name"], parts["xl/" + target.lstrip("/").removeprefix("xl/")]


def _require_few_rows(xml: bytes, place: str) -> None:
    """A glance at the last value's row spares the slow scan of a sheet that is far too long."""
    start = xml.rfind(b"<row ", 0, max(xml.rfind(b"</v>"), 0))
    if row := re.match(rb'<row r="(\d{1,9})"', xml[start : start + 20]):
        rows = int(row[1])
        limits.require_size(place, rows, xml.count(b"</v>") // max(rows, 1))


class _Scan:
    """Follows the cells of an XML stream. ``row`` and ``column`` count from 0."""

    def __init__(self, path: Path, title: str = "") -> None:
        self.path = path
        self.faults: dict[str, Faults] = {}
        self.error: list[str] | None = None  # the text so far, inside an error cell
        self.begin_sheet(title)

    def begin_sheet(self, title: str) -> None:
        self.title, self.row, self.column, self.height, self.width = title, -1, -1, 0, 0

    def run(self, archive: zipfile.ZipFile, part: str) -> dict[str, Faults]:
        parser = expat.ParserCreate()
        parser.StartElementHandler = lambda tag, keys: self.start(tag.rpartition(":")[2], keys)
        parser.EndElementHandler = lambda tag: self.end(tag.rpartition(":")[2])
        parser.CharacterDataHandler = self.text
        with archive.open(part) as stream:
            while block := stream.read(1 << 20):
                parser.Parse(block)
        parser.Parse(b"", True)
        return self.faults

    def reach(self, rows: int = 1, columns: int = 1) -> None:
        """Note that this many rows and columns, from the current cell on, are in use."""
        if self.row + rows > self.height or self.column + columns > self.width:
            self.height = max(self.height, self.row + rows)
            self.width = max(self.width, self.column + columns)
            limits.require_size(f"{self.path}, sheet '{self.title}'", self.height, self.width)

    def mark(self, fault: str, rows: int = 1, columns: int = 1) -> None:
        faults = self.faults.setdefault(self.title, {})
        for row in range(self.row, self.row + rows):
            for column in range(self.column, self.column + columns):
                faults[row, column] = fault

    def mark_error(self, rows: int = 1, columns: int = 1) -> None:
        if self.error is not None:
            self.mark("".join(self.error).strip() or "#VALUE!", rows, columns)
            self.error = None

    def text(self, text: str) -> None:
        if self.error is not None:
            self.error.append(text)

    def start(self, tag: str, keys: dict[str, str]) -> None:
        raise NotImplementedError

    def end(self, tag: str) -> None:
        raise NotImplementedError


class _XlsxScan(_Scan):
    kind = ""
    awaits_result = False
    in_value = False

    def start(self, tag: str, keys: dict[str, str]) -> None:
        if tag == "c":
            self.kind, self.awaits_result = keys.get("t", "n"), False
            self.column += 1
            if address := re.fullmatch(r"([A-Z]+)(\d+)", keys.get("r", "").upper()):
                self.row, self.column = int(address[2]) - 1, _column_number(address[1])
        elif tag in ("v", "is"):
            self.reach()
            self.in_value = True
            self.error = [] if self.kind == "e" else None
        elif tag == "f":
            self.reach()
            self.awaits_result = self.kind != "str"  # a text result may well be empty
        elif tag == "row":
            self.row, self.column = int(keys.get("r", self.row + 2)) - 1, -1

    def text(self, text: str) -> None:
        super().text(text)
        self.awaits_result &= not self.in_value

    def end(self, tag: str) -> None:
        if tag in ("v", "is"):
            self.in_value = False
            self.mark_error()
        elif tag == "c" and self.awaits_result:
            self.mark(_UNCALCULATED)


def _column_number(letters: str) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


class _OdsScan(_Scan):
    """An ods file writes a run of equal rows or cells once, with a count."""

    rows = columns = 1

    def start(self, tag: str, keys: dict[str, str]) -> None:
        if tag == "table":
            self.begin_sheet(keys.get("table:name", ""))
            self.row = 0
        elif tag == "table-row":
            self.rows, self.column = int(keys.get("table:number-rows-repeated", 1)), 0
        elif tag in ("table-cell", "covered-table-cell"):
            self.columns = int(keys.get("table:number-columns-repeated", 1))
            if any(key.endswith(("value", "value-type", "formula")) for key in keys):
                self.reach(self.rows, self.columns)
            if keys.get("calcext:value-type") == "error":
                self.error = []

    def end(self, tag: str) -> None:
        if tag == "table-row":
            self.row += self.rows
        elif tag in ("table-cell", "covered-table-cell"):
            self.mark_error(self.rows, self.columns)
            self.column += self.columns
