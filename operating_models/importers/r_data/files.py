"""R data files, whatever their names and compression, and choosing among their objects."""

import bz2
import gzip
import lzma
import re
import sys
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

from mse.support.errors import InputError, unknown
from mse.support.files import PathLike
from operating_models.importers.r_data.objects import RObject
from operating_models.importers.r_data.stream import UnreadableError, unserialise
from operating_models.tables.files import read_bytes

UNPACKED_BYTES = 1_000_000_000
_LISTS_DEEP = 3  # how far into lists an object is looked for
_MOST_NAMED = 50
_HEADER = re.compile(rb"(?P<saved>RD[ABX][23]\r?\n)?(?=[BX]\n|A\r?\n[23]\r?\n)")


def _unpacking(file: IO[bytes]) -> tuple[Any, type[Exception]]:
    """The unpacked stream, and what it raises if it is damaged."""
    start = file.read(6)
    file.seek(0)
    if start.startswith(b"\x1f\x8b"):
        return gzip.open(file), zlib.error
    if start.startswith(b"BZh"):
        return bz2.open(file), OSError
    if start.startswith((b"\xfd7zXZ", b"]\0\0")):
        return lzma.open(file), lzma.LZMAError
    if start.startswith(b"\x28\xb5\x2f\xfd"):
        if sys.version_info >= (3, 14):
            from compression import zstd
        else:
            from backports import zstd
        return zstd.open(file), zstd.ZstdError
    return file, OSError


def _unpacked(path: Path, whole: bool) -> bytearray:
    """The file's content if it is R data; if not, or without ``whole``, only its start."""
    with ExitStack() as opened:
        try:
            if not path.is_file():
                raise FileNotFoundError
            stream, damage = _unpacking(opened.enter_context(path.open("rb")))
        except OSError:
            read_bytes(path)  # says why
            raise
        try:
            content = bytearray(opened.enter_context(stream).read(16))
            while whole and _HEADER.match(content) and (block := stream.read(1 << 20)):
                content += block
                if len(content) > UNPACKED_BYTES:
                    raise InputError(
                        f"{path}: too large: it unpacks to more than {UNPACKED_BYTES / 1e9:g} GB. "
                        "Save the assessment alone, with saveRDS."
                    )
        except (damage, OSError, EOFError) as error:
            raise InputError(f"{path}: cannot be unpacked: it is cut short or damaged.") from error
    return content


def is_r_data(path: PathLike) -> bool:
    return Path(path).is_file() and bool(_HEADER.match(_unpacked(Path(path), whole=False)))


def read_r_data(path: PathLike) -> dict[str, RObject]:
    """The objects that ``save`` wrote, by name, or the one of ``saveRDS`` under the file's."""
    path = Path(path)
    content = _unpacked(path, whole=True)
    if not (header := _HEADER.match(content)):
        raise InputError(f"{path}: not an R data file. Write one with R's saveRDS or save.")
    try:
        found = unserialise(content, header.end())
    except UnreadableError as error:
        raise InputError(f"{path}: cannot be read as R data: {error}.") from error
    objects = found.items() if header["saved"] else [(path.stem, found)]
    return {name: replace(each, place=f"{path}: {name}") for name, each in objects}


def search(
    objects: Mapping[str, RObject], fits: Callable[[RObject], bool], depth: int = _LISTS_DEEP
) -> Iterator[tuple[str, RObject]]:
    """The objects that fit, in lists and slots too, under names such as "stocks$cod"."""
    for name, each in objects.items():
        if fits(each):
            yield name, each
        elif depth:
            slots = ((key, each[key]) for key in each.attributes if key in each)
            inner = {
                f"{name}${k}": part for k, part in (slots if each.kind == "s4" else each.items())
            }
            yield from search(inner, fits, depth - 1)


def outermost(found: Mapping[str, RObject]) -> list[str]:
    """The names of those that are not inside another object."""
    return [name for name in found if "$" not in name]


def choose(
    objects: Mapping[str, RObject],
    fits: Callable[[RObject], bool],
    what: str,
    path: PathLike,
    name: str | None = None,
) -> tuple[str, RObject]:
    """The only object that fits, or the one called ``name``, with its name.

    An object in a list answers to its own name, as well as to "list$name". Where only one fits,
    any name that is not another object's will do. A fit saved beside lists of others, such as its
    retrospective runs, needs no name.
    """
    found = dict(search(objects, fits))
    if not found:
        held = [f"{key} ({(each.classes or [each.kind])[0]})" for key, each in objects.items()]
        raise InputError(
            f"{path}: holds no {what}. It has: {', '.join(held[:_MOST_NAMED]) or 'nothing'}."
        )
    short = {key.rpartition("$")[2]: each for key, each in found.items()}
    known = short if len(short) == len(found) else found
    if name in found or name in known:
        return name, (found | known)[name]
    if len(found) == 1 and (name not in objects or next(iter(found)).startswith(f"{name}$")):
        return next(iter(known.items()))
    if name is None and len(outer := outermost(found)) == 1:
        return outer[0], found[outer[0]]
    if name is None:
        raise InputError(
            f"{path}: holds more than one {what}. Choose with --name (in Python, name=): "
            f"{', '.join([*known][:_MOST_NAMED])}."
        )
    raise unknown(what, name, [*known][:_MOST_NAMED], str(path))
