"""Arguments that several commands share."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mse.support.errors import InputError
from mse.support.files import require_writable

PARTLY_FAILED = 1
_SUFFIXES = {".nc", ".html", ".csv", ".tsv", ".xlsx", ".pdf", ".py", ".toml", ".sso"}

StudyName = Annotated[
    str | None,
    Argument(metavar="STUDY", help="A built-in study, or a study file.", show_default=False),
]
Oms = Annotated[
    list[str] | None,
    Option(
        "--om",
        metavar="NAME|FILE",
        help="An operating model, in place of the study's: a name, OM.nc or MODEL.toml. Repeat it.",
    ),
]
Mp = Annotated[str, Option("--mp", metavar="NAME|FILE.py:NAME", help="The procedure.")]
Replicates = Annotated[int | None, Option(metavar="N", help="Replicates, if not the study's.")]
Years = Annotated[int | None, Option(metavar="N", help="Years to project, if not the study's.")]
Seed = Annotated[int | None, Option(metavar="N", help="Random seed, if not the study's.")]
Workers = Annotated[
    int | None, Option(metavar="N", help="Processes for a large run; by default all processors.")
]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]


def output_file(path: Path, inputs: Iterable[str | Path | None], suffix: str | None = None) -> Path:
    """A file that can be written, is none of the command's inputs, and is not named as a file of
    another kind than ``suffix``.
    """
    for given in inputs:
        if given and Path(given).is_file() and path.exists() and path.samefile(given):
            raise InputError(f"{path}: is also an input, and would be lost. Choose another name.")
    if suffix and path.suffix.lower() in _SUFFIXES - {suffix}:
        raise InputError(
            f"{path}: this is written as a {suffix} file; name it {path.with_suffix(suffix)}."
        )
    return require_writable(path)
