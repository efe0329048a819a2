"""``mse show`` and ``mse report``"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mse.cli import options
from mse.support.errors import InputError


def show(
    name: Annotated[str, Argument(metavar="RESULTS.nc|OM", help="Results, or an operating model.")],
    metric: Annotated[
        list[str] | None, Option(metavar="NAME", help="A statistic to tabulate. Repeat it.")
    ] = None,
    csv: Annotated[
        Path | None, Option(metavar="FILE.csv", help="Export the statistics as tidy CSV.")
    ] = None,
    trajectories_csv: Annotated[
        Path | None, Option(metavar="FILE.csv", help="Export the yearly percentiles as tidy CSV.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Print the tables of a results file, or describe an operating model.

    \b
    Examples:
      mse show results/horse-mackerel.nc
      mse show results/horse-mackerel.nc --metric mean_catch_midwater --metric p_below_bmsy
      mse show results/horse-mackerel.nc --csv statistics.csv
      mse show BC
    """
    import mse
    import operating_models
    from mse.cli import summaries, terminal
    from mse.om.storage import KIND
    from mse.results.tables import Table
    from mse.support.netcdf import kind_of

    if name in operating_models.names() or not Path(name).suffix or kind_of(name) == KIND:
        if metric or csv or trajectories_csv:
            raise InputError(f"{name}: statistics and CSV come from results; run it first.")
        om = operating_models.load(name)
        terminal.print_json(om.summary()) if as_json else summaries.print_om(om)
        return
    results = mse.open_results(name)
    asked: dict[Table, Path | None] = {"statistics": csv, "trajectories": trajectories_csv}
    exports = {t: options.output_file(file, [name], ".csv") for t, file in asked.items() if file}
    if len({file.resolve() for file in exports.values()}) < len(exports):
        raise InputError(f"{csv}: --csv and --trajectories-csv each need a file of their own.")
    if as_json:
        terminal.print_json(summaries.as_json(results, metric or ()))
    else:
        summaries.print_results(results, metric or ())
    for table, file in exports.items():
        mse.save_csv(results, file, table)
        with terminal.stdout_kept_clear(as_json):
            terminal.say(f"The {table} are in {file}")


def report(
    results: Annotated[Path, Argument(metavar="RESULTS.nc", help="What mse run wrote.")],
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE.html", help="By default, beside the results."),
    ] = None,
) -> None:
    """Write one self-contained HTML page for the working group.

    \b
    Example:
      mse report results/horse-mackerel.nc -o report.html
    """
    import mse

    opened = mse.open_results(results)
    output = options.output_file(output or results.with_suffix(".html"), [results], ".html")
    mse.write_report(opened, output)
    print(f"The report is in {output}")
