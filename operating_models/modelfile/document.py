"""A model file as nested tables that remember where each key was written.

This needs neither the schema nor any array library, so that a stored fit is checked quickly.
"""

import hashlib
import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from mse.support.errors import InputError, unknown, warn
from mse.support.files import PathLike
from mse.support.tomlfile import parse
from operating_models.tables.files import read_bytes, read_toml_text, resolve

FORMAT_VERSION = 1
# Raise this whenever a change to the equations or the fitter changes what a model file gives.
MODEL_REVISION = 1
BUILTIN_FOLDER = Path(__file__).parent.parent / "builtin"
BUILTIN_NAMES = (
    *("VAR0", "VAR1a", "VAR1b", "VAR2"),
    *("BC", "Alt1", "Alt2", "Alt3", "Alt4", "Sen1", "Sen2", "Sen3", "BC-printed"),
    *("2011-1", "2011-2", "2011-3", "2011-4", "hake-2014"),
)
MOST_EXTENDS = 50
_NOT_INHERITED = ("name", "description")


class Origin(NamedTuple):
    file: str
    key: str  # dotted; empty for the file as a whole

    def __str__(self) -> str:
        return f"{self.file}: {self.key}" if self.key else self.file

    def child(self, key: object) -> "Origin":
        return Origin(self.file, f"{self.key}.{key}" if self.key else str(key))


class Node(dict[str, Any]):
    """A TOML table, with the origin of itself and of each of its keys."""

    def __init__(self, origin: Origin) -> None:
        super().__init__()
        self.origin = origin
        self.origins: dict[str, Origin] = {}
        self._warned: set[str] = set()

    def warn_once(self, message: str) -> None:
        """However often its table is read, by several series or in a retrospective analysis."""
        if message not in self._warned:
            self._warned.add(message)
            warn(message)

    def put(self, key: str, value: Any, origin: Origin) -> None:
        self[key], self.origins[key] = value, origin

    def place(self, *keys: object) -> Origin:
        """Where a key within this table was written, or else where it belongs."""
        node: Any = self
        origin = self.origin
        for key in map(str, keys):
            found = isinstance(node, Node) and key in node
            origin, node = (node.origins[key], node[key]) if found else (origin.child(key), None)
        return origin

    def only(self, keys: Any, *, without: bool = False) -> "Node":
        part = Node(self.origin)
        for key, value in self.items():
            if (key in keys) != without:
                part.put(key, value, self.origins[key])
        return part

    def leaves(self) -> Iterator[tuple[str, Any, Origin]]:
        for key, value in self.items():
            if isinstance(value, Node):
                yield from value.leaves()
            else:
                yield key, value, self.origins[key]


def merge(base: Node, over: Node) -> Node:
    """``over`` laid on ``base``: tables merge key by key, and ``false`` drops an inherited key."""
    merged = base.only((), without=True)
    merged.origin = over.origin
    for key, value in over.items():
        old = base.get(key)
        if value is False and key in base and not isinstance(old, bool):
            del merged[key]
        elif isinstance(old, Node) and isinstance(value, Node) and _same_kind(old, value):
            merged.put(key, merge(old, value), over.origins[key])
        else:
            merged.put(key, value, over.origins[key])
    return merged


def _same_kind(old: Node, new: Node) -> bool:
    """The keys of one form, or the options of one file, make no sense for another."""
    return all(new.get(key, old.get(key)) == old.get(key) for key in ("form", "file"))


def located(keys: dict[str, Any], path: Path) -> Node:
    """The keys of the file at ``path``, each knowing where it was written."""
    return _located(keys, Origin(str(path), ""), path.parent)


def _located(value: Any, origin: Origin, folder: Path) -> Any:
    """Tables become nodes, and a table's path becomes ``{file = Path}``."""
    if isinstance(value, list):
        return [_located(item, origin.child(i + 1), folder) for i, item in enumerate(value)]
    if not isinstance(value, dict):
        return value
    node = Node(origin)
    for key, item in value.items():
        place = origin.child(key)
        if (
            isinstance(item, str)
            and key == "file"
            and not origin.key.endswith((".where", ".rename", ".unit"))
        ):
            item = resolve(item, folder)
        elif isinstance(item, str) and (key == "table" or origin.key == "tables"):
            item = {"file": item}
        node.put(key, _located(item, place, folder), place)
    return node


def locate(name_or_path: PathLike, folder: Path = Path(), where: str = "") -> Path:
    """The model file of a built-in name, or a path from ``folder``."""
    if isinstance(name_or_path, str) and name_or_path in BUILTIN_NAMES:
        return BUILTIN_FOLDER / f"{name_or_path}.toml"
    given = Path(name_or_path).expanduser()
    path = folder / given
    if path.is_file():
        return path
    if given.suffix or len(given.parts) > 1 or path.is_dir():
        cause = "is a folder, not a file" if path.is_dir() else "no such file"
        raise InputError(f"{where + ': ' if where else ''}{path}: {cause}.")
    raise unknown("operating model", name_or_path, BUILTIN_NAMES, where)


def read_document(path: Path, descendants: tuple[Path, ...] = ()) -> Node:
    """A model file, laid on the files that it extends."""
    if path.resolve() in descendants:
        raise InputError(f"{path}: extends: the file ends up extending itself.")
    if len(descendants) > MOST_EXTENDS:
        cause = f"the chain of files is longer than the limit of {MOST_EXTENDS}"
        raise InputError(f"{descendants[0]}: extends: {cause}.")
    node = located(parse(read_toml_text(path), path, FORMAT_VERSION), path)
    parent = node.pop("extends", None)
    if parent is not None:
        where = str(node.origin.child("extends"))
        if not isinstance(parent, str):
            raise InputError(f"{where}: must be a built-in name or a path, in quotes.")
        base = read_document(locate(parent, path.parent, where), (*descendants, path.resolve()))
        node = merge(base.only(_NOT_INHERITED, without=True), node)
    node.setdefault("name", path.stem)
    node.origins.setdefault("name", node.origin.child("name"))
    return node


def fingerprint(document: Node) -> str:
    """A hash of all that a fit rests on: the keys, the tables' contents and the equations."""

    def contents(value: Any) -> str:
        if not isinstance(value, Path):
            return str(value)
        try:
            return hashlib.sha256(b"\n".join(read_bytes(value).splitlines())).hexdigest()
        except InputError:  # missing or too large: whatever reads the table will say so
            return "missing"

    text = json.dumps([MODEL_REVISION, document], default=contents)
    return hashlib.sha256(text.encode()).hexdigest()


def portable(held: Any) -> Any:
    """A document as JSON can hold it, with tables by file name and not by their place on disk."""
    if isinstance(held, dict):
        return {key: portable(item) for key, item in held.items()}
    if isinstance(held, list):
        return [portable(item) for item in held]
    if isinstance(held, Path):
        return held.name
    return str(held) if isinstance(held, float) and math.isinf(held) else held
