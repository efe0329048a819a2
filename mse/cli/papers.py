"""``mse papers``"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mse.cli import options
from mse.support.errors import require_whole, unknown

YEARS = ("2021", "2016", "2011")


def papers(
    years: Annotated[
        list[str] | None,
        Argument(metavar="[YEAR]...", help="2021, 2016 or 2011; by default all three."),
    ] = None,
    output: Annotated[
        Path, Option("--output", "-o", metavar="FILE.html", help="The page to write.")
    ] = Path("papers.html"),
    replicates: options.Replicates = None,
) -> None:
    """Remake the horse mackerel papers' tables and figures.

    The models are fitted again from the papers' data, which takes about a minute. Each table has
    the published figure beside ours.

    \b
    Examples:
      mse papers
      mse papers 2021 -o results-2021.html
    """
    for year in years or ():
        if year not in YEARS:
            raise unknown("paper", year, YEARS)
    if replicates is not None:
        require_whole("--replicates", replicates, 1)
    output = options.output_file(output, [], ".html")

    from mse.cli import papers_page, terminal

    papers_page.remade([*dict.fromkeys(years or YEARS)], replicates).write(output)
    terminal.say(f"Wrote {output}")
