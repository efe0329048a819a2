"""Results and operating models, as the terminal shows them."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from rich.text import Text

from mse.cli import terminal
from mse.cli.terminal import number
from mse.om.operating_model import OperatingModel
from mse.results.storage import failures
from mse.results.tables import POOLED, om_notes, risk_statement, verdicts
from mse.support.errors import unknown

_MOST_FAILURES = 5
_RATIOS = ("aav", "final_depletion", "lowest_depletion")


def print_results(results: xr.Dataset, metrics: Sequence[str] = ()) -> None:
    """The verdict on each procedure, then OM × procedure tables of these metrics or the usual."""
    known, attrs = results["metric"].values.tolist(), results.attrs
    for metric in metrics:
        if metric not in known:
            raise unknown("statistic", metric, known)
    terminal.say(attrs["title"], "bold")
    terminal.say(
        f"{results.sizes['om']} OM × {results.sizes['mp']} procedure grid, "
        f"{attrs['replicates']:,} replicates, {attrs['years']} years, seed {attrs['seed']}"
    )
    terminal.notes(attributed(note, *oms) for note, oms in om_notes(results).items())
    for stock in results["stock"].values.tolist():
        own = results.sel(stock=stock)
        prefix = f"{stock}: " if results.sizes["stock"] > 1 else ""
        for metric in metrics or ("final_depletion", attrs["risk_metric"]):
            _print_metric(own.sel(metric=metric), prefix)
        if not metrics:
            _print_verdicts(own, prefix)
    if not metrics:
        terminal.say(f"\n* Beyond the study's risk limit. {risk_statement(results)}.")
    failed = failures(results)
    more = len(failed) - _MOST_FAILURES
    rest = [f"{more} more cells; see the variable 'failure' in the results."] * (more > 0)
    terminal.notes([*failed[:_MOST_FAILURES], *rest], "Failed")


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

    rows = [
        [om, *map(shown, values, why)]
        for om, values, why, ksp in zip(
            own["om"].values.tolist(),
            *(own[name].values for name in ("statistic", "failure", "ksp")),
            strict=True,
        )
        if not np.isnan(ksp)
    ]
    if len(rows) > 1:
        rows.append([POOLED, *map(shown, own["pooled_statistic"].values)])
    title = own["metric_long_name"].item() + f", {window}" * bool(window)
    title += f" ({units})" * (units != "1")
    terminal.matrix(prefix + title, ["OM", *own["mp"].values.tolist()], rows)


def _print_verdicts(own: xr.Dataset, prefix: str) -> None:
    units = own["catch"].attrs["units"]
    terminal.table(
        f"{prefix}Procedures, over the weighted operating models",
        ["Procedure", "Risk", "OMs met", f"Catch ({units})", "AAV", "Final B/K", "Lowest B/K"],
        (
            [
                mp,
                Text("failed", "red") if row.failed else _risk(row.risk, own.attrs["max_risk"]),
                f"{row.oms_met} of {row.oms}",
                number(row.mean_catch),
                *("-" if row.failed else f"{row[name]:.2f}" for name in _RATIOS),
            ]
            for (mp, _), row in verdicts(own).iterrows()
        ),
    )


def print_om(om: OperatingModel) -> None:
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
    terminal.notes(om.notes)
