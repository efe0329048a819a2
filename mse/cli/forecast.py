"""``mse forecast``"""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from mse.cli import options
from mse.support.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

Om = Annotated[str, Argument(metavar="OM", help="A name, OM.nc or MODEL.toml.")]


def _listed(metavar: str, what: str) -> object:
    return Option(metavar=f"[NAME=]{metavar}", help=f"An option by {what}. Repeat it.")


def forecast(
    om: Om,
    interim_catch: Annotated[
        float | None, Option(metavar="T", help="The catch in the interim year.")
    ] = None,
    interim_f: Annotated[
        float | None, Option(metavar="F", help="Or its F; by default the last three years' mean.")
    ] = None,
    recruits: Annotated[
        float | None, Option(metavar="N", help="By default the last ten years' geometric mean.")
    ] = None,
    f: Annotated[list[str] | None, _listed("F", "F")] = None,
    catch: Annotated[list[str] | None, _listed("T", "catch")] = None,
    change: Annotated[list[str] | None, _listed("C", "change in catch, as -0.15 or -15%")] = None,
    biomass: Annotated[list[str] | None, _listed("T", "the spawning biomass to leave")] = None,
    last_limit: Annotated[
        float | None, Option(metavar="T", help="Changes are from this, or the interim catch.")
    ] = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE.csv", help="Also write the table.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """The short-term forecast and catch options of an advice sheet.

    The model's first projection year is the interim year, and the options are for the year after.

    \b
    Examples:
      mse forecast BC --interim-catch 35000 --change -15% --change 15%
      mse forecast herring.nc --interim-catch 15817 --f Fmsy=0.26 --biomass Blim=33000 -o table.csv
    """
    import mse
    import operating_models
    from mse.cli import terminal
    from mse.results.tables import save_table

    file = output and options.output_file(output, [om], ".csv")
    with terminal.stdout_kept_clear(as_json):
        model = operating_models.load(om)
    made = mse.forecast(
        model,
        interim_catch=interim_catch,
        interim_f=interim_f,
        recruits=recruits,
        f=_values("--f", f),
        catch=_values("--catch", catch),
        change=_values("--change", change),
        biomass=_values("--biomass", biomass),
        last_limit=last_limit,
    )
    table = made.options.reset_index()
    if file:
        save_table(table, file)
    if as_json:
        terminal.print_json(vars(made) | {"options": table.to_dict("records")})
        return
    rows = ([name, terminal.number(value, 4)] for name, value in made.assumptions.items())
    terminal.table("Assumptions", ["", ""], rows)
    print_options(made.options, made.year, model.units["catch"])
    terminal.notes(model.notes)


def _values(option: str, texts: list[str] | None) -> list[float | tuple[str, float]]:
    values: list[float | tuple[str, float]] = []
    for text in texts or ():
        name, _, number = text.rpartition("=")
        try:
            value = float(number.removesuffix("%")) / (100 if number.endswith("%") else 1)
        except ValueError:
            raise InputError(
                f"{option}: '{text}' is not one number, or NAME=number. Repeat {option} for more."
            ) from None
        values.append((name, value) if name else value)
    return values


def print_options(table: "pd.DataFrame", year: int, units: str) -> None:
    from mse.cli import terminal

    def percent(change: float) -> str:
        return f"{change:+z.0%}" if math.isfinite(change) else "-"

    header = ["Option", "F", f"Catch ({units})", "Change", f"Bsp {year}", f"Bsp {year + 1}"]
    rows = (
        [
            f"{row.Index}{'' if row.met else ' *'}",
            f"{row.f:.3f}",
            terminal.number(row.catch, 4),
            percent(row.catch_change),
            terminal.number(row.bsp, 4),
            terminal.number(row.bsp_next, 4),
            percent(row.bsp_change),
        ]
        for row in table.itertuples()
    )
    terminal.table(f"Catch options for {year}", [*header, "Change"], rows)
    if not table["met"].all():
        terminal.say("* No F meets this option; the row shows the nearest.")
