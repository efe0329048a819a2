"""A set of runs of one assessment, such as an uncertainty grid: their names and weights."""

import json
import math
import os
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from mse.support.errors import InputError, unknown
from operating_models.importers.ss3.report import FILE_NAMES, default_name
from operating_models.importers.ss3.table import number
from operating_models.tables import Column, read_table


def find_runs(paths: Sequence[Path]) -> dict[str, Path]:
    """Each report by a name that no other has, in the order given.

    A folder with no report of its own stands for all those in the folders below it.
    """
    reports = [report for path in paths for report in _reports_in(path) or [path]]
    for twice, count in Counter(report.resolve() for report in reports).items():
        if count > 1:
            raise InputError(f"{twice}: is given twice. To count it double, use --weights.")
    names = [default_name(report) for report in reports]
    if len({name.lower() for name in names}) < len(names):  # tell them apart by their folders
        places = [_place(report) for report in reports]
        shared = os.path.commonpath(places)
        names = ["-".join(p.relative_to(shared).parts) or p.name for p in places]
    for name, count in Counter(name.lower() for name in names).items():
        if count > 1:
            raise InputError(f"two of the runs would be named '{name}'. Rename one.")
    return dict(zip(names, reports, strict=True))


def stock_name(runs: Mapping[str, Path]) -> str:
    """That of the folder that holds them all."""
    return Path(os.path.commonpath([_place(report) for report in runs.values()])).name or "stock"


def _place(report: Path) -> Path:
    folder = report.absolute().parent.resolve()
    return folder if report.name.lower() in FILE_NAMES else folder / default_name(report)


def _reports_in(top: Path) -> list[Path]:
    reports = []
    for folder, below, files in os.walk(top):
        below[:] = sorted(name for name in below if not name.startswith("."))
        if own := sorted((name for name in files if name.lower() in FILE_NAMES), key=str.lower):
            reports.append(Path(folder, own[0]))
            below.clear()  # a run's own retrospectives and jitters are no part of the set
    return reports


def read_weights(given: str | None, names: Sequence[str]) -> dict[str, float]:
    """From numbers with commas between, or a table with the columns run and weight."""
    if given is None:
        return dict.fromkeys(names, 1.0)
    weights, runs, place = [number(word) for word in given.split(",")], [*names], "--weights"
    if math.isnan(weights[0]):
        table = read_table(given, {"run": Column("text"), "weight": Column("number")})
        weights, runs, place = table["weight"].tolist(), table["run"].tolist(), table.place
        for run in set(runs) - set(names):
            raise unknown("run", run, names, place)
    if len(weights) != len(names) or len(set(runs)) != len(names):
        raise InputError(f"{place}: give one weight for each of the runs: {', '.join(names)}.")
    if not (all(0 <= weight < math.inf for weight in weights) and any(weights)):
        raise InputError(f"{place}: weights must be numbers, none negative and not all zero.")
    return {name: dict(zip(runs, weights, strict=True))[name] for name in names}


def study_text(title: str, weights: Mapping[str, float]) -> str:
    """A study of these operating models, whose files lie beside it."""

    def quoted(text: str) -> str:
        return json.dumps(text, ensure_ascii=False)

    lines = [
        "format = 1",
        f"title = {quoted(title)}",
        'mps = ["status_quo", "f_msy"]',
        "oms = [",
        *(f"    {quoted(f'{name}.nc')}," for name in weights),
        "]",
        "",
        "[weights]",
        *(f"{quoted(name)} = {weight!r}" for name, weight in weights.items()),
    ]
    return "\n".join(lines) + "\n"
