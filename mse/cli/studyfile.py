"""The keys of a study file, and reading them. docs/studies.md describes the format."""

from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from mse.support import tomlfile
from mse.support.errors import InputError, unknown
from operating_models.tables import read_text

FORMAT_VERSION = 1

Part = dict[str, Any]  # a class's name and its parameters


class _Keys(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, defer_build=True)


class OmEntry(_Keys):
    name: str
    source: str = Field(alias="from")
    trials: list[Part] = []


class MpEntry(_Keys):
    name: str
    source: str | None = Field(None, alias="from")
    description: str | None = None
    rules: dict[str, list[Part] | Part] = {}
    parameters: dict[str, Any] = {}
    sweep: dict[str, Any] = {}
    data_lag: int | None = None
    interval: int | None = None
    share_years: int | None = None
    agreed: dict[str, list[float]] | None = None
    last_advice: dict[str, float] | None = None


class StudyKeys(_Keys):
    title: str | None = None
    oms: list[str] = []
    mps: list[str] = []
    om: list[OmEntry] = []
    mp: list[MpEntry] = []
    replicates: int | None = None
    years: int | None = None
    seed: int | None = None
    keep_replicates: bool | None = None
    percentiles: list[float] | None = None
    limit: float | None = None
    limit_of: Literal["ksp", "bsp_msy", "tonnes"] | None = None
    max_risk: float | None = None
    risk_metric: str | None = None
    statistics: list[str] = []
    windows: dict[str, list[int]] | None = None
    weights: dict[str, float] = {}


def read(path: Path) -> StudyKeys:
    try:
        return StudyKeys.model_validate(tomlfile.parse(read_text(path), path, FORMAT_VERSION))
    except ValidationError as error:
        raise _explained(error, path) from error


def _explained(error: ValidationError, path: Path) -> InputError:
    # A misspelt key also leaves a key missing; the misspelling is the cause.
    fault = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    keys = [key for key in fault["loc"] if "[" not in str(key)]  # less pydantic's names of types
    if fault["type"] != "extra_forbidden":
        return InputError(f"{path}: {_place(keys)}: {_cause(fault)}.")
    table = StudyKeys if len(keys) == 1 else OmEntry if keys[0] == "om" else MpEntry
    known = [field.alias or name for name, field in table.model_fields.items()]
    where = f"{path}: {_place(keys[:-1])}" if len(keys) > 1 else str(path)
    if len(keys) > 1 and keys[-1] in StudyKeys.model_fields:
        return InputError(f"{where}: '{keys[-1]}' belongs at the top, before the first table.")
    return unknown("key", keys[-1], known, where)


def _place(keys: list[int | str]) -> str:
    return "".join(f" {key + 1}" if isinstance(key, int) else f", {key}" for key in keys)[2:]


def _cause(fault: Any) -> str:
    """One of pydantic's faults, in a few words."""
    if fault["type"].startswith("missing"):
        return "is missing"
    return f"{fault['msg'].removeprefix('Input ')}, not {fault['input']!r:.60}"
