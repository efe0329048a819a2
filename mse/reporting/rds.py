"""Writing R's .rds format: version 2 of its XDR serialization (R Internals, section 1.8).

A str is a character vector of one, a list R's list, and a dict a named list. An array
is a character, integer or double vector by its type, with NaN as NA and its shape as ``dim``.
"""

import gzip
import struct
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mse.support.files import PathLike, replacing

_SYMBOL, _PAIR, _CHARACTERS, _INTEGERS, _DOUBLES, _STRINGS, _LIST, _S4 = 1, 2, 9, 13, 14, 16, 19, 25
_NULL = 254
_IS_OBJECT, _HAS_ATTRIBUTES, _HAS_TAG = 1 << 8, 1 << 9, 1 << 10
_UTF8, _IS_S4, _ASCII = 8 << 12, 16 << 12, 64 << 12
_NA = 0x7FF00000000007A2
_WRITTEN_AS, _READABLE_FROM = 0x040000, 0x020300  # versions of R


class Attributed(NamedTuple):
    value: Any
    attributes: Mapping[str, Any]


class S4(NamedTuple):
    package: str
    name: str
    slots: Mapping[str, Any]


def strings(texts: Sequence[str]) -> Any:
    return np.array(texts, object)


def data_frame(columns: Mapping[str, Sequence[str]]) -> Attributed:
    rows = np.arange(len(next(iter(columns.values())))) + 1
    described = {"names": strings([*columns]), "class": "data.frame", "row.names": rows}
    return Attributed([strings(column) for column in columns.values()], described)


def write(value: Any, path: PathLike) -> None:
    """As R's ``saveRDS``, atomically."""
    with replacing(path) as scratch, gzip.open(scratch, "wb", compresslevel=1) as file:
        file.write(b"X\n" + _whole(2, _WRITTEN_AS, _READABLE_FROM))
        file.writelines(_item(value, {}))


def _whole(*numbers: int) -> bytes:
    return struct.pack(f">{len(numbers)}i", *numbers)


def _characters(text: str) -> bytes:
    encoded = text.replace("\0", " ").encode(errors="replace")
    return _whole(_CHARACTERS | (_ASCII if encoded.isascii() else _UTF8), len(encoded)) + encoded


def _symbol(name: str) -> bytes:
    return _whole(_SYMBOL) + _characters(name)


def _attributes(attributes: Mapping[str, Any]) -> Iterator[bytes]:
    for name, value in attributes.items():
        yield _whole(_PAIR | _HAS_TAG) + _symbol(name)
        # No attribute can be NULL, so R has a stand-in for a slot that is.
        yield from [_symbol("\1NULL\1")] if value is None else _item(value, {})
    if attributes:
        yield _whole(_NULL)


def _item(value: Any, attributes: Mapping[str, Any]) -> Iterator[bytes]:
    flags = _HAS_ATTRIBUTES * bool(attributes) | _IS_OBJECT * ("class" in attributes)
    if isinstance(value, Attributed):
        yield from _item(*value)
    elif isinstance(value, S4):
        yield _whole(_S4 | _IS_S4 | _IS_OBJECT | _HAS_ATTRIBUTES)
        named = Attributed(value.name, {"package": value.package})
        yield from _attributes({**value.slots, "class": named})
    elif isinstance(value, dict):
        yield from _item([*value.values()], {"names": strings([*value]), **attributes})
    elif isinstance(value, list):
        yield _whole(_LIST | flags, len(value))
        for each in value:
            yield from _item(each, {})
        yield from _attributes(attributes)
    elif np.ndim(value) > 1 and "dim" not in attributes:
        yield from _item(value, {"dim": np.array(value.shape), **attributes})
    else:
        yield from _vector(np.atleast_1d(value), flags)
        yield from _attributes(attributes)


def _vector(values: Any, flags: int) -> Iterator[bytes]:
    kind = {"O": _STRINGS, "U": _STRINGS, "i": _INTEGERS, "f": _DOUBLES}[values.dtype.kind]
    yield _whole(kind | flags, values.size)
    if kind == _STRINGS:
        yield from map(_characters, values.tolist())
    elif kind == _INTEGERS:
        yield values.astype(">i4").tobytes("F")
    else:  # a large array goes a slice at a time; R's first axis runs fastest
        for part in values.T if values.ndim > 1 else [values]:
            doubles = part.astype(">f8")
            doubles.view(">u8")[np.isnan(part)] = _NA
            yield doubles.tobytes()
