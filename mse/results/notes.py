"""The notes in results, each said once for all the cells that it concerns."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from mse.om.operating_model import caveats

_FIGURES = re.compile(r" \(([^()]*)\)\.$")  # how often it happened, which differs among cells
_MSY_METRICS = ("p_below_bmsy", "p_above_bmsy", "p_below_fmsy", "p_green")
_MOST_NAMES = 4

Names = tuple[str, str]  # of an operating model and a procedure


class Note(NamedTuple):
    text: str
    where: str
    cells: tuple[Names, ...]

    def __str__(self) -> str:
        return f"{self.where}: {self.text}"


def uses_msy(metric: str) -> bool:
    return metric.partition(":")[0].removesuffix("_dynamic") in _MSY_METRICS


def _listed(names: Sequence[str]) -> str:
    if len(names) > _MOST_NAMES + 1:
        return f"{', '.join(names[:_MOST_NAMES])} and {len(names) - _MOST_NAMES} more"
    return ", ".join(names)


def _where(cells: Sequence[Names], all_mps: int) -> str:
    oms, mps = ([*dict.fromkeys(names)] for names in zip(*cells, strict=True))
    if len(cells) < len(oms) * len(mps):
        return _listed([f"{mp} on {om}" for om, mp in cells])
    return (
        _listed(oms)
        if len(mps) == all_mps > 1 or mps == [""]
        else f"{_listed(mps)} on {_listed(oms)}"
    )


def grouped(notes: Mapping[Names, Sequence[str]]) -> list[Note]:
    """Notes that differ only in their closing figures count as one. Give every cell.

    A procedure named "" is not mentioned.
    """
    groups: dict[str, dict[Names, str]] = {}
    for cell, texts in notes.items():
        for text in texts:
            groups.setdefault(_FIGURES.sub(".", text), {})[cell] = text
    mps, found = len({mp for _, mp in notes}), []
    for stem, cells in groups.items():
        (om, mp), text = next(iter(cells.items()))
        if len(set(cells.values())) > 1:
            figures = _FIGURES.search(text)
            text = (
                f"{stem[:-1]} (for {f'{mp} on ' * (mps > 1)}{om}, {figures[1]})."
                if figures
                else stem
            )
        found.append(Note(text, _where([*cells], mps), tuple(cells)))
    return found


def cell_notes(results: xr.Dataset) -> list[Note]:
    """Each distinct note of the cells, in results or in a selection from them."""
    if "note" not in results:
        return []
    texts = results["note"]
    texts = texts.expand_dims([axis for axis in ("om", "mp") if axis not in texts.dims])
    texts = texts.squeeze([axis for axis in texts.dims if axis not in ("om", "mp")])
    by_cell = texts.transpose("om", "mp").to_series()
    return grouped({cell: str(text).splitlines() for cell, text in by_cell.items()})


def msy_notes(results: xr.Dataset) -> list[str]:
    """What to say beside any figure that uses MSY."""
    oms: dict[str, list[str]] = {}
    if "msy_note" in results:
        for om, text in zip(np.ravel(results["om"]), np.ravel(results["msy_note"]), strict=True):
            for line in str(text).splitlines():
                oms.setdefault(line, []).append(str(om))
    return [f"{_listed(names)}: {text}" for text, names in oms.items()]


def om_notes(results: xr.Dataset) -> dict[str, list[str]]:
    """Each caveat, and each warning from fitting, with the operating models that carry it."""
    described, notes = json.loads(results.attrs["operating_models"]), dict[str, list[str]]()
    for om in np.atleast_1d(results["om"]).tolist():
        for note in caveats(described[om]["notes"], described[om]["provenance"]):
            notes.setdefault(note, []).append(om)
    return notes
