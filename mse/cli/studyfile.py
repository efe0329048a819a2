"""The keys of a study file, and reading them. docs/studies.md describes the format."""

from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from mse.grid.runs import STUDY_SETTINGS
from mse.om.operating_model import OperatingModel
from mse.support import tomlfile
from mse.support.errors import InputError, unknown
from operating_models.tables import read_toml_text

FORMAT_VERSION = 1

Part = dict[str, Any]  # a class's name and its parameters


class _Keys(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, defer_build=True)


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str | dict) else value


Names = Annotated[list[str], BeforeValidator(_listed)]  # one may stand alone


class OmEntry(_Keys):
    """Any other key is a field of the operating model, to change as `Variant` does."""

    model_config = ConfigDict(extra="allow")

    name: str
    source: str = Field(alias="from")
    weight: float | None = None
    trials: Annotated[list[Part], BeforeValidator(_listed)] = []


class MpEntry(_Keys):
    name: str
    source: str | None = Field(None, alias="from")
    description: str | None = None
    rules: dict[str, list[Part] | Part] = {}
    parameters: dict[str, Any] = {}
    sweep: dict[str, Any] = {}
    tune: dict[str, Any] = {}
    data_lag: int | None = None
    interval: int | None = None
    share_years: int | None = None
    agreed: dict[str, list[float]] | None = None
    last_advice: dict[str, float] | None = None


class StudyKeys(_Keys):
    """Any other key is one of `mse.run`'s settings, which checks it."""

    model_config = ConfigDict(extra="allow")

    oms: Names = []
    mps: Names = []
    om: list[OmEntry] = []
    mp: list[MpEntry] = []
    statistics: Names = []
    windows: dict[str, Any] = {}
    weights: dict[str, float] = {}


_TOP_KEYS = [*dict.fromkeys([*StudyKeys.model_fields, *STUDY_SETTINGS])]
_OM_FIELDS = [each.name for each in fields(OperatingModel)]


def read(path: Path) -> StudyKeys:
    try:
        keys = StudyKeys.model_validate(tomlfile.parse(read_toml_text(path), path, FORMAT_VERSION))
    except ValidationError as error:
        raise _explained(error, path) from error
    for key in (keys.model_extra or {}).keys() - _TOP_KEYS:
        raise unknown("key", key, _TOP_KEYS, str(path))
    for number, entry in enumerate(keys.om, 1):
        for key in (entry.model_extra or {}).keys() - _OM_FIELDS:
            raise _misplaced(key, [*_keys_of(OmEntry), *_OM_FIELDS], f"{path}: om {number}")
    for key, value in keys.windows.items():
        if key in _TOP_KEYS and not isinstance(value, list):
            raise _misplaced(key, [], f"{path}: windows")
    return keys


def _keys_of(table: type[_Keys]) -> list[str]:
    return [field.alias or name for name, field in table.model_fields.items()]


def _misplaced(key: str, known: list[str], where: str) -> InputError:
    if key in _TOP_KEYS:
        return InputError(f"{where}: '{key}' belongs at the top, before the first table.")
    return unknown("key", key, dict.fromkeys(known), where)


def _explained(error: ValidationError, path: Path) -> InputError:
    # A misspelt key also leaves a key missing; the misspelling is the cause.
    fault = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    keys = [key for key in fault["loc"] if "[" not in str(key)]  # less pydantic's names of types
    if fault["type"] != "extra_forbidden":
        return InputError(f"{path}: {_place(keys)}: {_cause(fault)}.")
    return _misplaced(str(keys[-1]), _keys_of(MpEntry), f"{path}: {_place(keys[:-1])}")


def _place(keys: list[int | str]) -> str:
    return "".join(f" {key + 1}" if isinstance(key, int) else f", {key}" for key in keys)[2:]


def _cause(fault: Any) -> str:
    """One of pydantic's faults, in a few words."""
    if fault["type"].startswith("missing"):
        return "is missing"
    if fault["type"] == "list_type" and not isinstance(fault["input"], dict):
        return tomlfile.not_a_list(fault["input"])
    return f"{fault['msg'].removeprefix('Input ')}, not {fault['input']!r:.60}"
