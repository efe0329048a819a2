"""``mse search`` and ``mse information``"""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

from mse.cli import options
from mse.support.errors import InputError, require_unique
from mse.support.files import replacing

if TYPE_CHECKING:
    import pandas as pd

    from mse.decisions.searching import Search

_VARY = Option(metavar="NAME=LOW:HIGH", help="A rule parameter and its range. Repeat it.")
Stock = Annotated[str | None, Option(metavar="NAME", help="The one stock to judge.")]
_IMAGES = (".png", ".pdf", ".svg")


def _numbers(flag: str, text: str, example: str, separator: str = ",") -> list[float]:
    try:
        return [float(part) for part in text.split(separator)]
    except ValueError:
        raise InputError(f"{flag}: write it as in {example}, not '{text}'.") from None


def _named(flag: str, texts: Sequence[str], example: str) -> dict[str, list[float]]:
    """NAME=A or NAME=A:B, with as many numbers as the example has."""
    pairs = []
    for text in texts:
        name, _, value = text.rpartition("=")
        values = _numbers(flag, value, example, ":")
        if not name.strip() or len(values) != 1 + example.count(":"):
            raise InputError(f"{flag}: write it as in {example}, not '{text}'.")
        pairs.append((name.strip(), values))
    require_unique(flag, (name for name, _ in pairs))
    return dict(pairs)


def _image(path: Path | None) -> Path | None:
    if path and path.suffix.lower() not in _IMAGES:
        raise InputError(f"{path}: a plot's name must end in {', '.join(_IMAGES)}.")
    return path and options.output_file(path, [])


def _save(path: Path | None, plot: str, found: object) -> None:
    if path:
        from mse.plots import searches

        figure = getattr(searches, plot)(found)
        with replacing(path) as scratch:
            figure.savefig(scratch, format=path.suffix[1:].lower(), dpi=150)


def _records(table: "pd.DataFrame") -> Any:
    return table.reset_index(drop=table.index.name is None).to_dict("records")


def _table(title: str, table: "pd.DataFrame", style: Callable[[str, float], str]) -> None:
    from mse.cli import terminal

    rows = ([str(name), *map(style, row.index, row)] for name, row in table.iterrows())
    terminal.table(title, [str(table.index.name), *table.columns], rows)


def search(
    mp: options.Mp,
    vary: Annotated[list[str], _VARY],
    study: options.StudyName = None,
    best: Annotated[
        str | None, Option(metavar="STATISTIC", help="To make best; by default the mean catch.")
    ] = None,
    limit: Annotated[
        list[str] | None,
        Option(metavar="STATISTIC=VALUE", help="Repeat it. By default the study's limit on risk."),
    ] = None,
    levels: Annotated[
        str | None,
        Option(metavar="A,B,...", help="Also search at these values of the first limit."),
    ] = None,
    grid: Annotated[
        int | None, Option(metavar="N", help="Try N values of each parameter, not the optimiser.")
    ] = None,
    evaluations: Annotated[
        int | None, Option(metavar="N", help="Candidates for the optimiser, at each level.")
    ] = None,
    frontier: Annotated[Path | None, Option(metavar="FILE.png", help="Plot the frontier.")] = None,
    map_file: Annotated[
        Path | None, Option("--map", metavar="FILE.png", help="Plot a map over two parameters.")
    ] = None,
    om: options.Oms = None,
    stock: Stock = None,
    replicates: options.Replicates = None,
    years: options.Years = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Find the rule parameters that give the most catch within limits.

    The winner is checked on fresh replicates. Exits 1 if no candidate meets the limits.

    \b
    Examples:
      mse search --mp RC --vary ConstantCatch.tonnes=20000:80000 --vary days=100:600
      mse search --mp RC --vary ConstantCatch.tonnes=20000:80000 --vary days=100:600 \\
          --grid 11 --map map.png --frontier frontier.png
    """
    ranges = _named("--vary", vary, "days=100:600")
    limits = {
        name: value for name, (value,) in _named("--limit", limit or [], "risk3=0.05").items()
    }
    others = _numbers("--levels", levels, "0.01,0.1") if levels else []
    frontier, map_file = _image(frontier), _image(map_file)
    if map_file and len(ranges) != 2:
        raise InputError(f"--map needs two parameters, not {len(ranges)}.")

    import mse
    from mse.cli import terminal
    from mse.cli.study import Study
    from mse.decisions import searching
    from mse.support.progress import progress_bar

    counts = {"replicates": replicates, "years": years, "seed": seed, "workers": workers}
    try:
        with terminal.stdout_kept_clear(as_json), progress_bar("Candidates") as watch:
            chosen = Study(study, om, [mp], scheduler=scheduler, keep_replicates=False, **counts)
            found = searching.search(
                chosen.oms,
                chosen.procedure,
                ranges,
                best=best,
                limits=limits or None,
                levels=others,
                grid=grid,
                evaluations=evaluations,
                stock=stock,
                watch=watch,
                **chosen.settings,
            )
    except mse.TargetOutOfReach as error:
        if as_json:
            terminal.print_json({"reached": False, "message": str(error)})
        else:
            terminal.say(f"Not found: {error}", "bold red")
        raise Exit(options.PARTLY_FAILED) from None
    if as_json:
        plain = {key: value for key, value in vars(found).items() if key != "results"}
        tables = {key: _records(plain[key]) for key in ("candidates", "levels")}
        tables["procedure"] = found.procedure.settings()
        terminal.print_json({"reached": True} | plain | tables)
    else:
        _show(found)
    _save(frontier, "frontier", found)
    _save(map_file, "parameter_map", found)


def _show(found: "Search") -> None:
    from mse.cli import terminal

    values = ", ".join(f"{name} = {value:.10g}" for name, value in found.values.items())
    terminal.say(f"The best of {len(found.candidates):,} candidates has {values}.", "bold")
    columns = (found.achieved, found.se, found.searched)
    rows = (
        [
            metric,
            f"{found.limits[metric]:,.10g}" if metric in found.limits else "",
            *(terminal.number(column[metric]) for column in columns),
        ]
        for metric in found.achieved
    )
    header = ["Statistic", "Limit", "On fresh replicates", "Standard error", "In the search"]
    terminal.table("The winner", header, rows)
    if len(found.levels) > 1:
        _table(
            f"The winner under each limit on {next(iter(found.limits))}, on fresh replicates",
            found.levels,
            lambda name, value: f"{value:.10g}" if name in found.values else terminal.number(value),
        )
    terminal.notes(found.notes)


def information(
    mp: options.Mp,
    study: options.StudyName = None,
    index: Annotated[str | None, Option(metavar="NAME", help="The survey to value.")] = None,
    vary: Annotated[list[str] | None, _VARY] = None,
    errors: Annotated[
        str, Option(metavar="A,B,...", help="Factors on the survey's error.")
    ] = "0.5,0",
    every: Annotated[str, Option(metavar="A,B,...", help="Years between surveys.")] = "2",
    repeats: Annotated[int, Option(metavar="N", help="Seeds on which to tune each design.")] = 3,
    plot: Annotated[Path | None, Option(metavar="FILE.png", help="Plot the result.")] = None,
    om: options.Oms = None,
    stock: Stock = None,
    replicates: options.Replicates = None,
    years: options.Years = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Show which uncertainty moves the outcome most, and what a survey is worth.

    With --index and --vary, the procedure is tuned to equal risk under each design of the survey.

    \b
    Examples:
      mse information --mp CC20 --om BC-draws.nc
      mse information my-study.toml --mp mine.py:candidate --index autumn --vary gain=0:2
    """
    ranges = _named("--vary", vary or [], "days=100:600")
    factors = _numbers("--errors", errors, "0.5,0") if errors else []
    gaps: list[Any] = _numbers("--every", every, "2,3") if every else []
    plot = _image(plot)

    from mse.cli import terminal
    from mse.cli.study import Study
    from mse.decisions.information import value_of_information
    from mse.support.progress import progress_bar

    counts = {"replicates": replicates, "years": years, "seed": seed, "workers": workers}
    with terminal.stdout_kept_clear(as_json), progress_bar("Searches") as watch:
        chosen = Study(study, om, [mp], scheduler=scheduler, **counts)
        found = value_of_information(
            chosen.oms,
            chosen.procedure,
            ranges or None,
            index=index,
            errors=factors,
            every=[int(gap) if gap.is_integer() else gap for gap in gaps],
            repeats=repeats,
            stock=stock,
            watch=watch,
            **chosen.settings,
        )
    if as_json:
        tables = {"surveys": _records(found.surveys), "quantities": _records(found.quantities)}
        terminal.print_json(vars(found) | tables)
    else:
        for title, table in (
            (f"Catch at equal risk, by the design of {index}", found.surveys),
            ("The change in the outcome, from a quantity's low half to its high", found.quantities),
        ):
            if len(table):
                _table(title, table, lambda _, value: terminal.number(value))
        terminal.notes(found.notes)
    _save(plot, "information", found)
