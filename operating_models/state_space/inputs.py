"""Telling which inputs are for the state-space model, and reading any of them."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from mse.support.errors import unknown
from mse.support.files import PathLike
from operating_models.modelfile.document import BUILTIN_NAMES, read_document

if TYPE_CHECKING:
    from operating_models.state_space.source import Source

KIND = "state-space"
# How R's files start: compressed in four ways, or plain.
_R_STARTS = (b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"RDX", b"RDA", b"X\n", b"A\n")


def is_state_space(given: PathLike) -> bool:
    """Whether it is a folder, a Lowestoft index, a saved SAM fit or a model file of this kind."""
    path = Path(given).expanduser()
    if (isinstance(given, str) and given in BUILTIN_NAMES) or not path.exists():
        return False
    if _is_data(path):
        return True
    document = read_document(path)
    if document.get("model", KIND) != KIND:
        raise unknown("model", document["model"], [KIND], str(document.place("model")))
    return "model" in document


def read(given: PathLike) -> "Source":
    from operating_models.state_space.saved import read_saved
    from operating_models.state_space.source import checked
    from operating_models.state_space.tables import read_folder

    path = Path(given).expanduser()
    if is_from_r(path):
        return checked(read_saved(path))
    if _is_data(path):
        return checked(read_folder(path).source())
    from operating_models.state_space.model_file import read_model_file

    return checked(read_model_file(path))


def is_from_r(path: Path) -> bool:
    return _start(path).startswith(_R_STARTS) or path.suffix.lower() in (".rds", ".rdata", ".rda")


def _is_data(path: Path) -> bool:
    """An index file is a list of names, where a model file has keys."""
    is_index = path.suffix.lower() in (".txt", ".dat", ".idx", ".ind") and b"=" not in _start(path)
    return path.is_dir() or is_from_r(path) or is_index


def _start(path: Path) -> bytes:
    if path.is_file():
        with suppress(OSError), path.open("rb") as file:
            return file.read(4096)
    return b""
