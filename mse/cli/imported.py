"""What the ``mse import`` commands share: their options, and how they show a model."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from mse.cli import options
from mse.support.errors import InputError

if TYPE_CHECKING:
    from mse.om.operating_model import OperatingModel

_INPUT_SUFFIXES = {".rds", ".rda", ".rdata", ".rdat", ".dat", ".txt", ".std", ".rep", ".par"}


def _text(metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text, show_default=False)


Output = Annotated[
    Path | None, Option("--output", "-o", metavar="OM.nc", help="Store the operating model.")
]
Name = Annotated[
    str | None, _text("OBJECT", "Which of the file's objects to take. It names the model too.")
]
Stock = Annotated[
    str | None, _text("NAME", "The stock's name, if not the model's. Models that share it pool.")
]
Draws = Annotated[
    int | None, _text("N", "Parameter draws: 1,000, or the source's own. 1 is the best estimate.")
]
Curves = Annotated[
    str | None,
    _text("A,B", "Curves for each draw to choose from: hockey-stick, ricker, beverton-holt."),
]
Breakpoint = Annotated[float | None, _text("T", "Fix the hockey-stick's break at this biomass.")]
RecruitmentYears = Annotated[
    str | None, _text("N|FIRST-LAST", "The recruitments that the curves are fitted to.")
]
Residuals = Annotated[
    str | None, _text("KIND", "Recruitment residuals: autocorrelated, independent or resampled.")
]
Bootstrap = Annotated[
    bool, Option(help="Refit the curves to a resample of the pairs in each draw.")
]
BiologyYears = Annotated[
    str | None, _text("N|FIRST-LAST", "The years that give future weights, maturity and M.")
]
SelectivityYears = Annotated[
    str | None, _text("N|FIRST-LAST", "The years that give future selectivity and discarding.")
]
Resample = Annotated[
    bool, Option("--resample/--mean", help="Draw one of those years each year, or use their mean.")
]
FbarAges = Annotated[str | None, _text("FIRST-LAST", "The ages of Fbar, if not the source's.")]
Seed = Annotated[int | None, _text("N", "Random seed of the draws.")]


def spans(**texts: str | None) -> dict[str, Any]:
    """Keywords for an importer, from options that give a number or a span such as 1998-2018."""
    return {key: span(f"--{key.replace('_', '-')}", text) for key, text in texts.items()}


def span(option: str, text: str | None) -> int | tuple[int, int] | None:
    if text is None:
        return None
    if not (match := re.fullmatch(r" *([0-9]{1,9})(?: *(?:[-–:,]|\.\.) *([0-9]{1,9}))? *", text)):
        raise InputError(f"{option} must be a number, or two as in 2-4 or 1998-2018, not {text!r}.")
    return (int(match[1]), int(match[2])) if match[2] else int(match[1])


def check_output(output: Path | None, inputs: Iterable[Path | None]) -> None:
    """Before any work. Files beside the one that is named may be inputs too."""
    if output is None:
        return
    options.output_file(output, inputs, ".nc")
    if output.suffix.lower() in _INPUT_SUFFIXES:
        raise InputError(
            f"{output}: this is written as a .nc file; name it {output.with_suffix('.nc')}."
        )


def show(
    om: "OperatingModel", output: Path | None, as_json: bool, extra: Mapping[str, Any] | None = None
) -> None:
    """Store the model, and print it with the choices made and the checks against its source."""
    import mse
    from mse.cli import summaries, terminal

    if output is not None:
        mse.save_om(om, output)
    recorded = {
        key: om.provenance[key]
        for key in ("choices", "stock_recruit", "checks", "remarks")
        if key in om.provenance
    }
    if as_json:
        terminal.print_json(om.summary() | recorded | dict(extra or {}))
        return
    summaries.print_om(om)
    if choices := recorded.get("choices"):
        terminal.say("\nHow the future is made (`--help` gives the options)", "bold")
        for label, text in choices.items():
            terminal.say(f"  {label}: {text}")
    for place, remark in enumerate(recorded.get("remarks", ())):
        terminal.say(f"{'' if place else chr(10)}Remark: {remark}")
    if checks := recorded.get("checks"):
        terminal.table(
            "Our figures beside the source's",
            ["Quantity", "Source", "Ours", "Difference", "Allowed", ""],
            map(_row, checks),
        )
        terminal.notes(f"{each['quantity']}: {each['remark']}" for each in checks if each["remark"])
    else:
        terminal.say("\nThe source states no spawning biomass or Fbar to check ours against.")
    terminal.say(f"\nThe operating model is in {output}" if output else "\nGive -o to store it.")


def _row(check: dict[str, Any]) -> list[str]:
    from mse.cli.terminal import number

    return [
        check["quantity"],
        *("-" if check[key] is None else number(check[key], 5) for key in ("file", "ours")),
        "-" if check["difference"] is None else f"{round(check['difference'], 5) + 0:+.3%}",
        f"{check['tolerance']:.1%}",
        {True: "agrees", False: "DIFFERS", None: "not checked"}[check["ok"]],
    ]
