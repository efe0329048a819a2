"""Finding an assessment in a file of R objects, and recording which file it was."""

import hashlib
from collections.abc import Callable, Mapping
from pathlib import Path

from mse.support.errors import InputError
from operating_models.importers.r_data import RObject, choose, search


def _has(*names: str) -> Callable[[RObject], bool]:
    return lambda found: found.kind in ("list", "s4") and all(name in found for name in names)


KINDS = {  # by command: what it is called, and how it is known
    "sam": ("SAM fit", _has("pl", "conf", "data")),
    "flr": ("FLStock", _has("stock.n", "harvest", "mat", "range")),
    "asap": ("ASAP result", _has("N.age", "F.age", "parms")),
    "wham": ("WHAM fit", _has("rep", "years", "ages.lab")),
}


def find(
    kind: str, objects: Mapping[str, RObject], path: Path, name: str | None
) -> tuple[str, RObject]:
    """The assessment of this kind among the file's objects, and a name for its model."""
    what, fits = KINDS[kind]
    if not any(search(objects, fits)):
        for command, (other, is_other) in KINDS.items():
            if any(search(objects, is_other)):
                raise InputError(
                    f"{path}: holds no {what}, but has what `mse import {command}` reads: {other}."
                )
    own, found = choose(objects, fits, what, path, name)
    return name or own, found


def provenance(path: Path) -> dict[str, str]:
    if not path.is_file():
        return {"file": path.resolve().name}
    with path.open("rb") as file:
        return {"file": path.name, "sha256": hashlib.file_digest(file, "sha256").hexdigest()}
