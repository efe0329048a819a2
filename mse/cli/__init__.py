"""The ``mse`` command: the one place where names become objects.

Each command imports what it needs when it is called, so that ``--help`` is quick.
"""

import atexit
import gc
import sys
import warnings

import typer

from mse.cli import (
    advise,
    catalogue,
    check,
    export,
    fit,
    forecast,
    importing,
    new,
    papers,
    refpoints,
    run,
    search,
    show,
    tune,
)
from mse.support.errors import InputError, printable
from mse.support.version import __version__

USERS_MISTAKE = 2

app = typer.Typer(
    name="mse",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
app.command()(run.run)
app.command()(show.show)
app.command()(show.report)
app.command()(tune.tune)
app.command()(search.search)
app.command()(search.information)
app.command()(advise.advise)
app.command()(forecast.forecast)
app.command()(refpoints.refpoints)
app.command()(check.check)
app.command()(fit.fit)
app.add_typer(importing.app, name="import")
app.add_typer(export.app, name="export")
app.command("list")(catalogue.catalogue)
app.command()(new.new)
app.command()(papers.papers)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"maasbanker {__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: bool = typer.Option(
        False, "--version", callback=_print_version, is_eager=True, help="Print the version."
    ),
) -> None:
    """Management strategy evaluation for fisheries.

    \b
    Examples:
      mse run                                 the horse mackerel study
      mse report results/horse-mackerel.nc    a page for the working group
      mse new procedure mine.py               a catch rule to start from
      mse run --om BC --mp RC --mp mine.py:candidate
      mse fit my-stock/model.toml -o om.nc    your own stock
    """


def main(arguments: list[str] | None = None) -> None:
    """Exit 0 on success, 1 if the work was done but not all of it succeeded, 2 for a mistake."""
    gc.set_threshold(100_000)  # imports make millions of objects, and none of them is garbage
    atexit.register(gc.freeze)  # nor worth the second that it takes to look through them on exit
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a Windows code page lacks the papers' Greek
            stream.reconfigure(errors="replace")
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: print(
            f"Warning: {printable(str(message))}", file=sys.stderr
        )
        try:
            app(arguments, prog_name="mse")
        except InputError as error:
            print(f"Error: {printable(str(error))}", file=sys.stderr)
            sys.exit(USERS_MISTAKE)
