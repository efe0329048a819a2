"""``mse new``"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from mse.cli.catalogue import STUDIES, STUDY_FOLDER
from mse.support.errors import InputError, unknown
from mse.support.files import replacing

_TEMPLATES = Path(__file__).parent / "templates"
_DEFAULT_PATHS = {
    "procedure": "my_procedure.py",
    "study": "my-study.toml",
    "model": "my-stock",
    "tables": "my-assessment",
}


def new(
    kind: Annotated[
        str,
        Argument(metavar="KIND", help="procedure, study, model (to fit) or tables (to import)."),
    ] = "procedure",
    path: Annotated[
        Path | None,
        Argument(help="The file to write; for a model or tables, a folder.", show_default=False),
    ] = None,
    source: Annotated[
        str | None, Option("--from", metavar="STUDY", help="Copy this built-in study.")
    ] = None,
) -> None:
    """Write a working procedure, study, model or set of tables to start from.

    \b
    Examples:
      mse new procedure mine.py
      mse new study mine.toml
      mse new study mine.toml --from horse-mackerel-2016
      mse new model my-stock
      mse new tables my-assessment
    """
    if kind not in _DEFAULT_PATHS:
        raise unknown("kind of file", kind, _DEFAULT_PATHS)
    if source is not None and kind != "study":
        raise InputError("--from copies a built-in study; a model file can use `extends`.")
    if source not in (None, *STUDIES):
        raise unknown("study", source, STUDIES)
    path = path or Path(_DEFAULT_PATHS[kind])
    if kind in ("model", "tables"):
        copies = _with_tables(kind, path)
        listing = next(file for file in copies if file.suffix == ".toml")
        command = f"fit {listing}" if kind == "model" else f"import tables {listing} -o om.nc"
    elif kind == "study":
        path = path if path.suffix == ".toml" else Path(f"{path}.toml")
        copies = {path: STUDY_FOLDER / f"{source}.toml" if source else _TEMPLATES / "study.toml"}
        command = f"run {path}"
    else:
        path = path if path.suffix == ".py" else Path(f"{path}.py")
        copies = {path: _TEMPLATES / "procedure.py"}
        command = f"run --om BC --mp RC --mp {path}:candidate"
    for file in copies:
        if file.exists() or file.is_symlink():
            raise InputError(f"{file}: exists already, and is left as it is. Choose another name.")
    for file, template in copies.items():
        with replacing(file) as scratch:
            scratch.write_bytes(template.read_bytes())
    print(f"Wrote {', '.join(map(str, copies))}\nTry it: mse {command}")


def _with_tables(kind: str, path: Path) -> dict[Path, Path]:
    """``path`` is a folder, or the TOML file with its tables to go beside it."""
    from operating_models.catalogue import STARTER_FOLDER
    from operating_models.importers import EXAMPLE_FOLDER

    folder, is_file = STARTER_FOLDER if kind == "model" else EXAMPLE_FOLDER, path.suffix == ".toml"
    beside = path.parent if is_file else path
    return {
        path if is_file and file.suffix == ".toml" else beside / file.name: file
        for file in sorted(folder.iterdir())
        if file.suffix in (".toml", ".csv")
    }
