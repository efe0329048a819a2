"""``mse advise``"""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

from mse.cli import options
from mse.cli.forecast import print_options

if TYPE_CHECKING:
    from mse.decisions.advice import Advice

_CONTROLS = {
    "f": "F",
    "effort": "Effort, as a multiple of recent",
    "stock_catch": "Catch of a stock",
    "minimum_age": "Minimum age",
    "minimum_size": "Minimum size",
    "closed_areas": "Closed areas",
    "closed_seasons": "Closed seasons",
}


def advise(
    mp: options.Mp,
    study: options.StudyName = None,
    om: options.Oms = None,
    catch: Annotated[
        Path | None, Option(metavar="TABLE", help="New catches: year, fleet, catch.")
    ] = None,
    indices: Annotated[
        Path | None, Option(metavar="TABLE", help="New observations: year, index, value.")
    ] = None,
    samples: Annotated[
        list[Path] | None,
        Option(metavar="TABLE", help="New data by age or length: year, sample, age, value."),
    ] = None,
    past_limits: Annotated[
        Path | None,
        Option(metavar="TABLE", help="Limits set, if not as advised: year, fleet, limit."),
    ] = None,
    year: Annotated[
        int | None, Option(metavar="YEAR", help="By default, the last catch year plus the lag.")
    ] = None,
    probability: Annotated[
        float, Option(metavar="P", help="Of the interval predicted for each observation.")
    ] = 0.95,
    decimal: Annotated[
        Literal[".", ","] | None, Option(help="The tables' decimal mark, if in doubt.")
    ] = None,
    sheet: Annotated[str | None, Option(help="The workbooks' sheet, if in doubt.")] = None,
    encoding: Annotated[str | None, Option(help="The tables' code page, if in doubt.")] = None,
    unit: Annotated[
        str | None, Option(help="The unit of the catches and limits, if in doubt.")
    ] = None,
    split_year: Annotated[
        Literal["first", "last"] | None, Option(help="Which year 2021/22 is.")
    ] = None,
    seed: options.Seed = None,
    as_json: options.Json = False,
) -> None:
    """Run a procedure on real data for next year's limits.

    Shows each rule's step, and flags exceptional circumstances: new observations outside the
    interval that the study's operating models predict. Tables may instead have a column for each
    fleet or index.

    \b
    Examples:
      mse advise --om BC --mp RC
      mse advise my-study.toml --mp mine.py:candidate --catch catch.csv --indices indices.csv
    """
    import mse
    from mse.cli import terminal
    from mse.cli.observations import read_samples, read_series
    from mse.cli.study import Study
    from mse.cli.summaries import attributed

    reading: dict[str, Any] = {"decimal": decimal, "sheet": sheet, "encoding": encoding}
    reading["split_year"] = split_year
    tonnes = reading | {"stated_unit": unit}
    with terminal.stdout_kept_clear(as_json):
        chosen = Study(study, om, [mp], seed=seed)
        latest = max(chosen.oms, key=lambda each: each.first_projection_year)
        advice = mse.advise(
            chosen.oms,
            chosen.procedure,
            catch=read_series(catch, "fleet", "catch", latest.fleets, **tonnes),
            indices=read_series(indices, "index", "value", latest.index_names, **reading),
            samples=read_samples(samples or [], [s.name for s in latest.samples], **reading),
            past_limits=read_series(
                past_limits, "fleet", "limit", [*chosen.procedure.rules], **tonnes
            ),
            year=year,
            probability=probability,
            **{key: chosen.settings[key] for key in chosen.settings.keys() & {"weights", "seed"}},
        )
    caveats = [attributed(note, latest.name) for note in latest.notes]
    if as_json:
        steps = [step._asdict() for step in advice.steps]
        checks = [check._asdict() | {"outside": check.outside} for check in advice.checks]
        details = {"steps": steps, "checks": checks, "notes": [*advice.notes, *caveats]}
        if advice.options is not None:
            details["options"] = advice.options.reset_index().to_dict("records")
        head = {"year": advice.year, "limits": advice.limits, "controls": advice.controls}
        terminal.print_json(head | details | {"exceptional": advice.exceptional})
    else:
        _print(advice, chosen.procedure.name, latest.units["catch"], probability)
        terminal.notes([*advice.notes, *caveats])


def _control(value: float | list[Any] | dict[str, float]) -> str:
    if isinstance(value, dict):
        value = [f"{stock} {_control(tonnes)}" for stock, tonnes in value.items()]
    return ", ".join(map(str, value)) if isinstance(value, list) else f"{value:,.7g}"


def _print(advice: "Advice", procedure: str, units: str, probability: float) -> None:
    from mse.cli.terminal import number, say, table

    def amount(tonnes: float | None) -> str:
        if tonnes is None:
            return "skipped: needs the truth"
        unlimited = "none in tonnes" if advice.controls else "no limit"
        return unlimited if math.isinf(tonnes) else number(tonnes, 4)

    steps = ([step.chain, step.rule, amount(step.tonnes)] for step in advice.steps)
    table(f"Steps of {procedure}", ["Chain", "Rule", f"Result ({units})"], steps, left=(0, 1))
    limits = ([fleet, amount(limit)] for fleet, limit in advice.limits.items())
    table(f"Limits for {advice.year}", ["Fleet", f"Limit ({units})"], limits)
    if advice.controls:
        rows = (
            [chain, _CONTROLS[name], _control(value)]
            for chain, controls in advice.controls.items()
            for name, value in controls.items()
        )
        table(f"Other limits for {advice.year}", ["Chain", "Limit", "Value"], rows, left=(0, 1))
    if advice.options is not None:
        print_options(advice.options, advice.year, units)
    if not advice.checks:
        say("\nThere are no new observations to check for exceptional circumstances.")
        return
    table(
        f"New observations, and the {100 * probability:g}% interval predicted",
        ["Series", "Year", "Observed", "Low", "Median", "High", ""],
        (
            [c.name, str(c.year), *map(number, c[2:]), "OUTSIDE" if c.outside else ""]
            for c in advice.checks
        ),
    )
    if advice.exceptional:
        outside = sum(check.outside for check in advice.checks)
        say(
            f"\nExceptional circumstances: {outside} of {len(advice.checks)} observations outside, "
            f"where chance alone gives {len(advice.checks) * (1 - probability):.2g}. Review the "
            "operating models before using these limits.",
            "bold red",
        )
    else:
        say("\nNo exceptional circumstances.")
