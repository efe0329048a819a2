"""``mse export``"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

from mse.cli import options

app = Typer(help="Write results for another tool.", no_args_is_help=True, rich_markup_mode=None)


@app.command()
def slick(
    results: Annotated[Path, Argument(metavar="RESULTS.nc", help="What mse run wrote.")],
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE.slick", help="By default, beside the results."),
    ] = None,
    stock: Annotated[
        str | None, Option(metavar="NAME", help="One stock, if not all of them.")
    ] = None,
    replicates: Annotated[
        int | None, Option(metavar="N", help="Only the first N of the kept replicates.")
    ] = None,
) -> None:
    """Write the file that the Slick app opens.

    \b
    Example:
      mse run --keep-replicates --replicates 200 -o results.nc
      mse export slick results.nc -o results.slick
    """
    import mse
    from mse.reporting.slick import save_slick

    opened = mse.open_results(results)
    output = options.output_file(output or results.with_suffix(".slick"), [results], ".slick")
    save_slick(opened, output, stock=stock, replicates=replicates)
    print(f"The Slick file is in {output}")
