"""Changing an operating model's fields and parts from plain values, as a study file has them."""

import dataclasses
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from mse.om.arrays import freeze, layouts, shares
from mse.om.conditions import natural_mortality
from mse.om.equilibrium import unfished
from mse.om.history import Index
from mse.om.recruitment import Recruitment
from mse.om.structure import LISTS, PARTS, Structure
from mse.support.errors import InputError, unknown

_Model = TypeVar("_Model", bound=Structure)
_TIMING = {"spawning", "seasons"}


def _changed(kind: Any, part: Any, changes: Any, where: str) -> Any:
    """``part`` with a table of changes, or a new one from it if there was none."""
    if not isinstance(changes, Mapping):
        return None if changes is False else changes
    fields = {field.name: field for field in dataclasses.fields(kind)}
    for name in changes.keys() - fields.keys():
        raise unknown("field", name, fields, where)
    removed = {k: None for k, v in changes.items() if v is False and fields[k].default is None}
    if part is not None:
        return dataclasses.replace(part, **{**changes, **removed})
    for name, field in fields.items():
        if name not in changes and field.default is field.default_factory:  # neither is set
            raise InputError(f"{where}: needs {name}.")
    return kind(**{**changes, **removed})


def _changed_list(kind: Any, parts: tuple[Any, ...], changes: Any, where: str) -> Any:
    if not isinstance(changes, Mapping):
        return changes or ()
    by_name = {part.name: part for part in parts}
    for name, own in changes.items():
        named = {"name": name, **own} if isinstance(own, Mapping) else own
        try:
            by_name[name] = _changed(kind, by_name.get(name), named, f"{where}.{name}")
        except InputError as error:
            if name in by_name or not parts:
                raise
            raise InputError(f"{error} It is new; the model has {', '.join(by_name)}.") from error
    return tuple(part for part in by_name.values() if part is not None)


def varied(om: _Model, changes: Mapping[str, Any]) -> _Model:
    """A copy with the changes of a `Variant`, which its provenance lists."""
    where = f"operating model '{om.name}', Variant"
    fields = dict(changes)
    for name, own in changes.items():
        if name in PARTS:
            fields[name] = _changed(PARTS[name], getattr(om, name), own, f"{where}, {name}")
        elif name in LISTS:
            fields[name] = _changed_list(LISTS[name], getattr(om, name), own, f"{where}, {name}")
    _require_effect(om, changes, where)
    recruitment = changes.get("recruitment", {})
    if isinstance(recruitment, Mapping) and {"sigma", "residuals"} & {*recruitment} == {"sigma"}:
        fields["recruitment"] = _rescaled(om.recruitment, fields["recruitment"], om.sizes, where)
    listed = [*dict.fromkeys([*om.provenance.get("varied", []), *changes])]
    fields = {"provenance": {**om.provenance, "varied": listed}} | fields
    new: _Model = _changed(type(om), om, fields, where)
    if new.seasons and not om.seasons:
        new = dataclasses.replace(new, indices=tuple(_in_season(om, new, i) for i in new.indices))
    if _TIMING & changes.keys() and isinstance(recruitment, Mapping) and "ksp" not in recruitment:
        return _weighed_anew(om, new)
    return new


def _require_effect(om: Structure, changes: Mapping[str, Any], where: str) -> None:
    """Refuse a change to a field for which the projection would go on using varying values."""
    discards = changes.get("discards")
    changed = {*changes, *(discards if isinstance(discards, Mapping) else ())}
    for part in sorted({"varying_biology", "varying_selectivity"} - changes.keys()):
        for name, _ in layouts(getattr(om, part)) if getattr(om, part) else ():
            if ("weight" if name == "discard_weight" else name) in changed:
                raise InputError(
                    f"{where}: the projection takes its {name} from {part}. Change it there, set "
                    f"{part} to false, or use a trial such as MortalityChange."
                )


def _rescaled(old: Recruitment, new: Recruitment, sizes: dict[str, int], where: str) -> Recruitment:
    """Resampled residuals grow or shrink with σ."""
    if old.residuals is None:
        return new
    new = freeze(new, sizes | {"other_stock": sizes["stock"]}, where)
    ratio = new.sigma / np.where(old.sigma > 0, old.sigma, np.inf)
    smoothing = None if new.smoothing is None else new.smoothing * ratio
    return dataclasses.replace(new, residuals=old.residuals * ratio[:, None], smoothing=smoothing)


def _in_season(old: Structure, new: Structure, index: Index) -> Index:
    """An index of a model that has just been given seasons, at the same time of year as before."""
    was = old.index(index.name) if index.name in old.index_names else None
    as_before = was and (index.season, index.fishing_before) == (1, was.fishing_before)
    if not (as_before and new.seasons) or index.lag == 0:
        return index
    ends = np.cumsum(shares(new.seasons.durations))
    number = int(np.searchsorted(ends[:-1], index.fishing_before))
    start = ends[number - 1] if number else 0.0
    gone = sum(natural_mortality(new, new.natural_mortality, n) for n in range(number))
    return dataclasses.replace(
        index,
        season=number + 1,
        fishing_before=min(float((index.fishing_before - start) / (ends[number] - start)), 1.0),
        weight=index.weight * np.exp(gone),  # which held survival from the start of the year
    )


def _weighed_anew(old: _Model, new: _Model) -> _Model:
    """K^sp and past spawning biomass at the new spawning time, so that depletion is unchanged."""
    retimed = dataclasses.replace(
        new, natural_mortality=old.natural_mortality, fecundity=old.fecundity
    )
    ratio = unfished(retimed).spawning_biomass / unfished(old).spawning_biomass
    past = new.history.spawning_biomass * ratio[:, None]
    return dataclasses.replace(
        new,
        recruitment=dataclasses.replace(new.recruitment, ksp=new.recruitment.ksp * ratio),
        history=dataclasses.replace(new.history, spawning_biomass=past),
    )
