"""A SHA-256 checksum as a file's last line, where readers of HDF5 and zip files ignore it."""

import hashlib
from pathlib import Path
from typing import BinaryIO

_MARK = b"\nmaasbanker sha256 "
SIZE = len(_MARK) + 65  # bytes


def _line(file: BinaryIO, size: int) -> bytes:
    """The checksum of the file's first so many bytes."""
    digest = hashlib.sha256()
    file.seek(0)
    while part := file.read(min(size - file.tell(), 2**20)):
        digest.update(part)
    return _MARK + digest.hexdigest().encode() + b"\n"


def append(path: Path) -> None:
    with path.open("r+b") as file:
        file.write(_line(file, path.stat().st_size))


def matches(path: Path) -> bool | None:
    """Whether a file is as it was written; None if it ends in no checksum."""
    with path.open("rb") as file:
        size = file.seek(max(path.stat().st_size - SIZE, 0))
        last = file.read()
        return last == _line(file, size) if last.startswith(_MARK) else None
