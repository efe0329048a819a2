"""What a model file's tables were understood to hold, for `mse check` and the fit's report."""

from pathlib import Path
from typing import NamedTuple

from mse.support.errors import InputError
from operating_models.observations import readings
from operating_models.tables.units import unit_named

_NO_MODEL_FILES = (".nc", ".csv", ".tsv", ".xlsx", ".xls", ".ods")
HEADER = ["Series", "Columns", "Years", "Unit", "Range"]


class Series(NamedTuple):
    """One series as a user would want it described."""

    kind: str
    name: str
    file: str
    sheet: str | None
    columns: list[str]  # as the user headed them
    steps: list[int]  # the years, or ages, that have a value; rising
    values: list[float]
    unit: str = ""
    stated_unit: str | None = None  # what the file, or the key ``unit``, said that it was in
    by: str = "year"  # or "age"

    @property
    def place(self) -> str:
        return self.file + (f", sheet '{self.sheet}'" if self.sheet else "")

    @property
    def row(self) -> list[str]:
        """Under `HEADER`."""
        first, last, count = self.steps[0], self.steps[-1], len(self.steps)
        span = "ages " * (self.by == "age") + f"{first}" + f"–{last}" * (last > first)
        own, stated = unit_named(self.unit), unit_named(self.stated_unit or "")
        converted = self.stated_unit and not (stated and stated.size == (own.size if own else 1))
        return [
            f"{self.kind}: {self.name}",
            ", ".join(self.columns),
            span + f" ({count})" * (count <= last - first),
            f"{self.unit} (from {self.stated_unit})".lstrip() if converted else self.unit,
            f"{_amount(min(self.values))} to {_amount(max(self.values))}",
        ]

    def as_json(self) -> dict[str, object]:
        extremes = {"min": min(self.values), "max": max(self.values)}
        return self._asdict() | {"first": self.steps[0], "last": self.steps[-1]} | extremes


class Understood(NamedTuple):
    name: str
    series: list[Series]
    left_out: dict[str, list[str]]  # by `Series.place`


def understood(name: str, file: object) -> Understood:
    """From a checked model file whose tables have been read."""
    return Understood(name, [*map(_series, readings.of(file))], readings.left_out(file))


def check_model(model: str) -> Understood:
    """Read a model just as a fit does."""
    from operating_models.aspm.assessment import Model
    from operating_models.state_space.inputs import is_state_space

    if Path(model).suffix.lower() in _NO_MODEL_FILES:
        raise InputError(f"{model}: is no model file. Give the TOML file that names the tables.")
    if is_state_space(model):
        from operating_models.state_space import checking

        return checking.understood(model)
    read = Model.read(model)
    return understood(read.name, read.file)


def _series(reading: readings.Reading) -> Series:
    table = reading.table
    used = [name for name in dict.fromkeys(reading.columns) if name in table]
    columns = [table.title(name) for name in used]
    if "length" in used:
        lengths = table["length"]
        columns[used.index("length")] = f"classes {lengths.min():g}–{lengths.max():g} cm"
    return Series(
        reading.kind,
        reading.name,
        str(table.path),
        table.block.sheet.name or None,
        columns,
        reading.steps.tolist(),
        reading.values.tolist(),
        reading.unit,
        table.stated.get("length" if "length" in used else used[0]) or None,
        "age" if reading.kind in ("at age", "ageing error") else "year",
    )


def _amount(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
