"""Results and operating models, as the terminal shows them."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from rich.text import Text

from mse.cli import terminal
from mse.cli.terminal import number
from mse.om.operating_model import TOTAL, OperatingModel
from mse.results.notes import Note, cell_notes, msy_notes, om_notes, uses_msy
from mse.results.storage import failures, upgraded
from mse.results.tables import POOLED, low_start_statements, risk_statement, tidy, verdicts
from mse.support.errors import unknown

_MOST_FAILURES = 5


def print_results(results: xr.Dataset, metrics: Sequence[str] = ()) -> None:
    """OM × procedure tables of these metrics, or the usual ones and the verdicts; then notes."""
    results = upgraded(results.drop_dims("replicate", errors="ignore"))
    known, attrs, notes = results["metric"].values.tolist(), results.attrs, cell_notes(results)
    _require_known(metrics, known)
    terminal.say(attrs["title"], "bold")
    terminal.say(
        f"{results.sizes['om']} OM × {results.sizes['mp']} procedure grid, "
        f"{attrs['replicates']:,} replicates, {attrs['years']} years, seed {attrs['seed']}"
    )
    terminal.notes(attributed(note, *oms) for note, oms in om_notes(results).items())
    table = None if metrics else verdicts(results)
    for stock in results["stock"].values.tolist():
        own = results.sel(stock=stock)
        prefix = f"{stock}: " if results.sizes["stock"] > 1 else ""
        for metric in metrics or ("final_depletion", attrs["risk_metric"]):
            _print_metric(own.sel(metric=metric), prefix)
            if uses_msy(metric):
                terminal.notes(msy_notes(own))
        if table is not None:
            _print_verdicts(own, table.xs(stock, level="stock"), notes, prefix)
    if not metrics:
        terminal.say(f"\n* Beyond the study's risk limit. {risk_statement(results)}.")
        for line in low_start_statements(results):
            terminal.say(line)
    for number_, note in enumerate(notes, 1):
        terminal.notes([str(note)], f"Note {number_}")
    failed = failures(results)
    more = len(failed) - _MOST_FAILURES
    rest = [f"{more} more cells; see the variable 'failure' in the results."] * (more > 0)
    terminal.notes([*failed[:_MOST_FAILURES], *rest], "Failed")


def _require_known(metrics: Sequence[str], known: Sequence[str]) -> None:
    for metric in metrics:
        if metric not in known:
            raise unknown("statistic", metric, known)


def as_json(results: xr.Dataset, metrics: Sequence[str] = ()) -> dict[str, Any]:
    """The verdicts, notes and failures, and the values of any ``metrics``."""
    results = upgraded(results.drop_dims("replicate", errors="ignore"))
    _require_known(metrics, results["metric"].values.tolist())
    settings = ("title", "replicates", "years", "seed", "limit", "limit_of", "risk_metric")
    rows = verdicts(results).reset_index().to_dict("records")
    return {
        **{name: results.attrs[name] for name in (*settings, "max_risk", "headline_fleet")},
        "weights": results["weight"].to_series().to_dict(),
        "verdicts": [row | {"notes": row["notes"].splitlines()} for row in rows],
        "statistics": tidy(results.sel(metric=[*metrics])).to_dict("records") if metrics else [],
        "notes": [
            {"text": note.text, "cells": [{"om": om, "mp": mp} for om, mp in note.cells]}
            for note in cell_notes(results)
        ],
        "msy_notes": msy_notes(results),
        "om_notes": [attributed(note, *oms) for note, oms in om_notes(results).items()],
        "failures": failures(results),
    }


def attributed(note: str, *oms: str) -> str:
    """A note with the names of the operating models that it concerns, unless it starts so."""
    names = ", ".join(oms)
    return note if note.startswith(f"{names} ") else f"{names}: {note}"


def _risk(value: float, most: float) -> Text:
    text = "-" if np.isnan(value) else f"{value:.3f}"
    return Text(f"*{text}", "bold red") if value > most else Text(text)


def _print_metric(own: xr.Dataset, prefix: str) -> None:
    units, window = own["metric_units"].item(), own["metric_window"].item()
    is_risk = own["metric"].item() == own.attrs["risk_metric"]
    places = 3 if own["metric_better"].item() == "lower" else 2  # risks are small numbers

    def shown(value: float, failure: str = "") -> terminal.Cell:
        if failure:
            return Text("failed", "red")
        if is_risk:
            return _risk(value, own.attrs["max_risk"])
        return f"{value:.{places}f}" if units == "1" and abs(value) < 10 else number(value)

    rows: dict[bool, list[list[terminal.Cell]]] = {True: [], False: []}
    columns = (own[name].values for name in ("om", "statistic", "failure", "ksp", "weight"))
    for om, values, why, ksp, weight in zip(*columns, strict=True):
        if not np.isnan(ksp):
            rows[bool(weight > 0)].append([str(om), *map(shown, values, why)])
    judged, trials = rows.values()
    if len(judged) > 1:
        judged.append([POOLED, *map(shown, own["pooled_statistic"].values)])
    if trials:
        judged += [[Text("Trials:", "dim"), *[""] * own.sizes["mp"]], *trials]
    title = own["metric_long_name"].item() + f", {window}" * bool(window)
    title += f" ({units})" * (units != "1")
    terminal.matrix(prefix + title, ["OM", *own["mp"].values.tolist()], judged)


def _print_verdicts(own: xr.Dataset, table: pd.DataFrame, notes: list[Note], prefix: str) -> None:
    metric, most, fleet = (
        own.attrs[name] for name in ("risk_metric", "max_risk", "headline_fleet")
    )
    weights = own["weight"].where(own["ksp"].notnull(), 0).to_series()
    judged = weights.index[weights > 0].tolist()

    def shown(column: str, form: str = ".2f") -> list[terminal.Cell]:
        return ["-" if np.isnan(value) else f"{value:{form}}" for value in table[column]]

    def of(part: str, whole: str) -> list[terminal.Cell]:
        return [f"{some} of {of}" for some, of in zip(table[part], table[whole], strict=True)]

    columns: dict[str, Sequence[terminal.Cell]] = {"Procedure": table.index.tolist()}
    columns["Risk"] = [
        Text("failed", "red") if row.failed else _risk(row.risk, most) for row in table.itertuples()
    ]
    if notes:
        noted = [{mp for _, mp in note.cells} for note in notes]
        columns["Notes"] = [
            Text(", ".join(str(n) for n, mps in enumerate(noted, 1) if mp in mps), "yellow")
            for mp in table.index
        ]
    for window in json.loads(own.attrs["windows"]) if ":" not in metric else ():
        risks = own["pooled_statistic"].sel(metric=f"{metric}:{window}").values
        columns[f"Risk, {window}"] = [_risk(risk, most) for risk in risks]
    if len(judged) > 1:
        columns["OMs met"] = of("oms_met", "oms")
    if table["trials"].any():
        columns["Trials met"] = of("trials_met", "trials")
    columns[f"Catch ({own['catch'].attrs['units']})"] = [*map(number, table["fleet_catch"])]
    columns["AAV"] = shown("fleet_aav")
    if table["fleet_largest_cut"].notnull().any():
        columns["Largest cut"] = shown("fleet_largest_cut", ".0%")
    columns |= {"Final B/K": shown("final_depletion"), "Lowest B/K": shown("lowest_depletion")}
    over = f"on {judged[0]}" if len(judged) == 1 else "over the weighted operating models"
    whose = f"; catches are those of {fleet}" * (fleet != TOTAL)
    rows = [*zip(*columns.values(), strict=True)]
    terminal.matrix(f"{prefix}Procedures, {over}{whose}", [*columns], rows)


def print_om(om: OperatingModel) -> None:
    from mse.grid import notes as grid_notes

    terminal.say(om.name + f": {om.description}" * bool(om.description), "bold")
    year = om.first_projection_year
    terminal.say(
        f"History {om.history.first_year}–{year - 1}; ages {om.ages[0]}–{om.ages[-1]}+; "
        f"{om.fishing} fishing" + f"; {om.draws:,} parameter draws" * (om.draws > 1)
    )
    terminal.say(f"Fleets: {', '.join(om.fleets)}")
    terminal.say(f"Indices: {', '.join(om.index_names) or 'none'}")
    rows = []
    for stock, figures in om.summary()["stocks"].items():
        now = figures["bsp"][str(year)]
        sizes = (figures["ksp"], now, now / figures["ksp"], figures["bsp_msy"], figures["msy"])
        rows.append([stock, *map(number, sizes)])
    terminal.table(
        f"Spawning biomass ({om.units['spawning_biomass']}) and MSY ({om.units['catch']})",
        ["Stock", "Ksp", f"B{year}", f"B{year}/Ksp", "Bmsy", "MSY"],
        rows,
    )
    terminal.notes([*om.notes, *om.disagreements, *grid_notes.msy_notes(om)])
