"""Which table holds what: as a listing says, or else by the names of files, sheets or columns."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator, TypeAdapter

from mse.support.errors import InputError, unknown
from mse.support.tomlfile import parse
from operating_models.importers.arrays import NEEDED, OPTIONAL
from operating_models.importers.lowestoft.folder import quantity_named
from operating_models.modelfile.curves import Source
from operating_models.modelfile.document import Node, located
from operating_models.modelfile.values import Number, Part, Switch, Whole, validated
from operating_models.tables import Column, read_table, read_text
from operating_models.tables.files import read_bytes

FORMAT_VERSION = 1
SUMMARY = "summary"  # the table of the assessment's own spawning biomass and Fbar
QUANTITIES = (*NEEDED, *OPTIONAL)
_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xls", ".ods")
_Share = Annotated[Number, Field(ge=0, le=1)]


def _table_or_numbers(given: Any) -> Any:
    if isinstance(given, Node):
        return Source.model_validate(given)
    values = TypeAdapter(list[Number]).validate_python(
        given if isinstance(given, list) else [given]
    )
    return values if isinstance(given, list) else values[0]


class SurveySource(Source):
    timing: _Share
    plus_group: Switch = False


class IndexSource(Source):
    timing: _Share = 0.0
    measure: Literal["biomass", "spawners", "numbers"] = "biomass"
    ages: tuple[Whole, Whole] | None = None


class Listing(Part):
    name: str
    fbar_ages: tuple[Whole, Whole] | None = None
    tables: dict[str, Annotated[Any, PlainValidator(_table_or_numbers)]]
    surveys: dict[str, SurveySource] = Field(default_factory=dict)
    indices: dict[str, IndexSource] = Field(default_factory=dict)

    def check(self) -> None:
        for key in self.tables.keys() - {*QUANTITIES, SUMMARY}:
            raise unknown("table", key, (*QUANTITIES, SUMMARY), self.place("tables"))
        if missing := [key for key in NEEDED if key not in self.tables]:
            raise self.error(
                "", f"has no table of {', '.join(missing)}. `mse new tables` writes an example"
            )
        for key in self.tables.keys() & {"numbers", SUMMARY}:
            if not isinstance(self.tables[key], Source):
                raise self.error(f"tables.{key}", "must be a file")


def read_listing(path: Path) -> tuple[Listing, list[str]]:
    """The listing, and notes of the files that it leaves out."""
    listings = sorted(path.glob("*.toml")) if path.is_dir() else []
    usual = [file for file in listings if file.stem == "assessment"] or listings
    if len(usual) > 1:
        raise InputError(f"{path}: has several listings: {', '.join(f.name for f in usual)}.")
    name = path.resolve().name if path.is_dir() else path.stem
    name = path.resolve().parent.name if path.name == "assessment.toml" else name
    unused: list[str] = []
    if usual or path.suffix.lower() == ".toml":
        path = usual[0] if usual else path
        keys = parse(read_text(path), path, FORMAT_VERSION)
    else:
        keys, unused = _by_name(path)
    notes = [f"Left out, as no table has such a name: {', '.join(unused)}."] * bool(unused)
    return validated(Listing, located({"name": name or "assessment"} | keys, path)), notes


def _by_name(path: Path) -> tuple[dict[str, Any], list[str]]:
    found: dict[str, dict[str, Any]]
    if path.is_dir():
        files = (file for file in sorted(path.iterdir()) if file.suffix.lower() in _SUFFIXES)
        found = {file.name: {"file": file} for file in files if file.name[0] not in ".~"}
    elif len(sheets := _sheets(path)) > 1:
        found = {sheet: {"file": path, "sheet": sheet} for sheet in sheets}
    else:
        headers = read_table(path, dict.fromkeys(("year", "age"), Column("integer"))).headers
        named = (header for header in headers if _quantity(header))
        found = {header: {"file": path, "rename": {"value": header}} for header in named}
    tables: dict[str, Any] = {}
    unused = []
    for label, source in found.items():
        quantity = _quantity(Path(label).stem if path.is_dir() else label)
        if quantity in tables:
            raise InputError(f"{path}: '{label}' is a second table of {quantity}. Keep one.")
        if quantity:
            tables[quantity] = source
        else:
            unused.append(label)
    return {"tables": tables}, unused


def _quantity(label: str) -> str | None:
    name = label.partition("(")[0].strip()  # without its unit
    quantity = SUMMARY if name.lower() == SUMMARY else quantity_named(name)
    return quantity if quantity in (*QUANTITIES, SUMMARY) else None


def _sheets(path: Path) -> list[str]:
    content = read_bytes(path)
    if not content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return []
    from operating_models.tables.sheet import Options
    from operating_models.tables.workbook import read_sheets  # loads calamine

    return [sheet.name for sheet in read_sheets(content, path, Options())]
