"""A model file for the state-space model: its data, settings and choices for the OM.

Its tables, surveys and indices are written as in the listing of `mse import tables`.
"""

import dataclasses
from pathlib import Path
from typing import Any

from mse.assessment.state_space.choices import SERIES_KEYS, chosen
from mse.support.errors import InputError, unknown
from operating_models.importers.conditioning.choices import Choices
from operating_models.modelfile.document import Node, read_document
from operating_models.modelfile.values import Part, Whole, validated
from operating_models.state_space.inputs import is_from_r
from operating_models.state_space.named_tables import SeriesKeys, add_series, add_table
from operating_models.state_space.saved import read_saved
from operating_models.state_space.source import Source
from operating_models.state_space.tables import TABLES, Tables, read_folder
from operating_models.tables import resolve


class Keys(Part):
    model: str
    name: str
    description: str = ""
    data: str | None = None
    years: tuple[Whole, Whole] | None = None
    tables: Node | None = None
    settings: Node | None = None
    catch: Node | None = None
    surveys: Node | None = None
    indices: Node | None = None
    operating_model: Node | None = None


def read_model_file(path: Path) -> Source:
    document = read_document(path)
    keys = validated(Keys, document.only(("format",), without=True))
    listed: dict[str, SeriesKeys] = {}
    choices: dict[str, Any] = {"catch": keys.catch or {}}
    for section, nodes in (("surveys", keys.surveys), ("indices", keys.indices)):
        for name, node in (nodes or {}).items():
            if not isinstance(node, Node) or name in ("catch", *TABLES, *listed):
                raise keys.error(section, f"'{name}' must be a table with a name of its own")
            listed[name] = SeriesKeys.of(node, by_age=section == "surveys")
            choices[name] = node.only(SERIES_KEYS)
    source = _data(path, keys, Path(document.place("data").file).parent, listed)
    series = {s.name: choices[s.name] for s in source.data.series if s.name in choices}
    given = {**(keys.settings or {}), "series": series}
    settings = chosen(source.settings, source.data, given, str(path))
    same = settings == source.settings
    return dataclasses.replace(
        source,
        name=keys.name,
        description=keys.description,
        place=str(path),
        settings=settings,
        files=(*source.files, *{Path(origin.file) for _, _, origin in document.leaves()}),
        start=source.start if same else None,
        objective=source.objective if same else None,
        conditioning=_conditioning(keys),
    )


def _conditioning(keys: Keys) -> dict[str, Any]:
    choices = dict(keys.operating_model or {})
    try:
        Choices.of(choices)
    except InputError as error:
        raise InputError(f"{keys.place('operating_model')}: {error}") from None
    return choices


def _data(path: Path, keys: Keys, folder: Path, listed: dict[str, SeriesKeys]) -> Source:
    data = resolve(keys.data, folder) if keys.data else None
    if data and not data.exists():
        raise keys.error("data", f"there is no {data}")
    if data and is_from_r(data):
        return _saved(data, keys, listed)
    tables = read_folder(data) if data else Tables(name="", place="")
    tables.place, tables.span = str(path), keys.years or tables.span
    for name, given in (keys.tables or {}).items():
        add_table(tables, name, given, keys.place("tables", name))
    for name, own in listed.items():
        add_series(tables, name, own)
    return tables.source()


def _saved(path: Path, keys: Keys, listed: dict[str, SeriesKeys]) -> Source:
    source = read_saved(path)
    names = [each.name for each in source.data.series[1:]]
    for key in ("tables", "years"):
        if getattr(keys, key) is not None:
            raise keys.error(key, "cannot change the data of a saved fit")
    for name, own in listed.items():
        if name not in names:
            raise unknown("survey", name, names, own.place())
        for key in own.model_fields_set - {"fit", "by_age"}:
            raise own.error(key, "cannot change the data of a saved fit")
    kept = [s for s in source.data.series if s.name not in listed or listed[s.name].fit]
    if len(kept) == len(source.data.series):
        return source
    data = dataclasses.replace(source.data, series=tuple(kept))
    settings = source.settings.covering(data)
    return dataclasses.replace(source, data=data, settings=settings, start=None, objective=None)
