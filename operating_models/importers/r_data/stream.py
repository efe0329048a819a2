"""R's serialisation format, versions 2 and 3 (R Internals, section 1.8).

Saved fits hold functions, environments and bytecode. These are walked over, only because the
format has no lengths by which to skip them. The rdata package stops at such bytecode, and has no
limits, which is why this parser exists.
"""

import codecs
import re
import struct
from collections.abc import Generator
from dataclasses import replace
from typing import Any

import numpy as np

from operating_models.importers.r_data.objects import NA_INTEGER, NULL, OTHER, RObject

MOST_ITEMS = 10_000_000
DEEPEST = 10_000

_SYMBOL, _PAIRLIST, _ENVIRONMENT, _CALL, _STRING = 1, 2, 4, 6, 9
_LOGICAL, _INTEGER, _REAL, _COMPLEX, _TEXT = 10, 13, 14, 15, 16
_BYTECODE, _POINTER, _WEAK, _RAW, _S4 = 21, 22, 23, 24, 25
_ALTREP, _SHARED_USE, _SHARED_CODE, _NIL, _REFERENCE = 238, 243, 244, 254, 255
_PAIRS = {_PAIRLIST, 3, 5, _CALL, 17}  # with closures, promises and dots
_PRIMITIVES, _LISTS = {7, 8}, {19, 20}
_NAMED_ENVIRONMENTS = {247, 248, 249}
_CONSTANTS = {241, 242, 250, 251, 252, 253}  # the global environment, a missing argument...
_CODE_WITH_ATTRIBUTES = {239, 240}
_CODE = {_PAIRLIST, _CALL, _SHARED_CODE, *_CODE_WITH_ATTRIBUTES}
_HAS_ATTRIBUTES, _HAS_TAG = 1 << 9, 1 << 10
_NULL_SLOT = "\x01NULL\x01"
_WORD = re.compile(rb"\s*(\S+)")

# A step yields the step that reads a part, and is sent that part. So nesting needs no recursion.
Step = Generator[Any, Any, Any]


class UnreadableError(Exception):
    """Says how the stream is damaged, or which limit it passes."""


class _Binary:
    def __init__(self, content: bytes | bytearray, at: int, order: str) -> None:
        self.content, self.at, self.order = content, at, order
        self._integer = struct.Struct(f"{order}i").unpack_from

    def _advance(self, size: int) -> int:
        if not 0 <= size <= len(self.content) - self.at:
            raise UnreadableError("it is cut short or damaged")
        self.at += size
        return self.at - size

    def integer(self) -> int:
        return int(self._integer(self.content, self._advance(4))[0])

    def numbers(self, count: int, kind: str) -> np.ndarray:
        dtype = np.dtype(self.order + kind)
        return np.frombuffer(self.content, dtype, count, self._advance(count * dtype.itemsize))

    def string(self, size: int) -> bytes:
        start = self._advance(size)
        return bytes(self.content[start : self.at])


class _Ascii(_Binary):
    def _word(self) -> bytes:
        if not (word := _WORD.match(self.content, self.at)):
            raise UnreadableError("it is cut short")
        self.at = word.end()
        return bytes(word[1])

    def integer(self) -> int:
        word = self._word()
        return NA_INTEGER if word == b"NA" else int(word)

    def numbers(self, count: int, kind: str) -> np.ndarray:
        if kind == "i4":
            return np.array([self.integer() for _ in range(count)], np.int32)
        words = (self._word().replace(b"NA", b"nan").decode() for _ in range(count))
        return np.array([float.fromhex(w) if "x" in w or kind == "u1" else float(w) for w in words])

    def string(self, size: int) -> bytes:
        escaped = self._word().replace(b"\\?", b"?") if size else b""
        return re.sub(rb"\\([0-7]{3}|.)", _unescape, escaped)


def _unescape(match: re.Match[bytes]) -> bytes:
    code = match[1]
    return bytes([int(code, 8) % 256]) if len(code) == 3 else code.translate(_ESCAPES)


_ESCAPES = bytes.maketrans(b"ntvbrfa", b"\n\t\v\b\r\f\a")


def unserialise(content: bytes | bytearray, at: int) -> RObject:
    """The object whose header starts at ``at``."""
    form = content[at : at + 1]
    source = (_Ascii if form == b"A" else _Binary)(content, at + 2, "<" if form == b"B" else ">")
    try:
        steps, part = [_Parser(source).whole()], None
        while steps:
            try:
                steps.append(steps[-1].send(part))
                part = None
            except StopIteration as done:
                steps.pop()
                part = done.value
            if len(steps) > DEEPEST:
                raise UnreadableError(f"it is nested more than {DEEPEST:,} deep")
    except (ValueError, OverflowError) as error:  # from text where a number should be
        raise UnreadableError("it is damaged") from error
    assert isinstance(part, RObject)
    return part


class _Parser:
    def __init__(self, source: _Binary) -> None:
        self.source, self.integer = source, source.integer
        self.references: list[RObject] = []
        self.items = 0
        self.encoding = "cp1252"  # of text that is not UTF-8

    def whole(self) -> Step:
        version, _, _ = self.integer(), self.integer(), self.integer()
        if version not in (2, 3):
            raise UnreadableError(f"its format version is {version}, where 2 and 3 are known")
        if version == 3:
            native = self.source.string(self.integer()).decode("ascii", "replace")
            if re.fullmatch(r"(?i)cp125[0-8]|cp9(32|36|49|50)|iso-?8859-[1-9]", native):
                self.encoding = codecs.lookup(native.lower().replace("iso8", "iso-8")).name
        return (yield self.item())

    def _count(self, items: int) -> int:
        if items < 0:
            raise UnreadableError("it is damaged")
        self.items += items
        if self.items > MOST_ITEMS:
            raise UnreadableError(f"it is damaged, or has more than {MOST_ITEMS:,} parts")
        return items

    def _length(self) -> int:
        length = self.integer()
        if length == -1:  # a long vector
            length = (self.integer() << 32) + self.integer() % 2**32
        if length < 0:
            raise UnreadableError("it is damaged")
        return length

    def _string(self, flags: int) -> str:
        if flags & 0xFF != _STRING:
            raise UnreadableError("it is damaged")
        size = self.integer()
        raw = b"" if size == -1 else self.source.string(size)
        try:
            return raw.decode()
        except UnicodeDecodeError:
            return raw.decode("cp1252" if flags & 1 << 14 else self.encoding, "replace")

    def _strings(self, count: int) -> list[str]:
        return [self._string(self.integer()) for _ in range(self._count(count))]

    def _remember(self, found: RObject) -> RObject:
        self.references.append(found)
        return found

    def item(self, flags: int | None = None) -> Step:
        flags = self.integer() if flags is None else flags
        kind = flags & 0xFF
        self._count(1)
        if kind == _NIL:
            return NULL
        if kind in _CONSTANTS:
            return OTHER
        if kind == _REFERENCE:
            number = flags >> 8 or self.integer()
            if not 0 < number <= len(self.references):
                raise UnreadableError("it is damaged")
            return self.references[number - 1]
        if kind == _SYMBOL:
            name = self._string(self.integer())
            return self._remember(NULL if name == _NULL_SLOT else RObject("text", [name]))
        if kind in _NAMED_ENVIRONMENTS:
            self.integer()
            self._strings(self.integer())
            return self._remember(OTHER)
        if kind == _ENVIRONMENT:
            self.integer()
            self._remember(OTHER)
            for _ in ("enclosure", "frame", "hash table", "attributes"):
                yield self.item()
            return OTHER
        if kind in _PAIRS:
            return (yield from self._pairs(flags))
        if kind == _ALTREP:
            found = _expand((yield self.item()), (yield self.item()))
        else:
            found = yield from self._content(flags)
            if not flags & _HAS_ATTRIBUTES:
                return found
        attributes = yield self.item()
        if attributes.kind != "list":
            return found
        return replace(
            found, attributes=dict(zip(attributes.names, attributes.value, strict=False))
        )

    def _content(self, flags: int) -> Step:
        kind, source = flags & 0xFF, self.source
        if kind in (_LOGICAL, _INTEGER, _REAL):
            return RObject(
                "numbers", source.numbers(self._length(), "f8" if kind == _REAL else "i4")
            )
        if kind == _TEXT:
            return RObject("text", self._strings(self._length()))
        if kind in _LISTS:
            elements = []
            for _ in range(self._length()):
                elements.append((yield self.item()))
            return RObject("list", elements)
        if kind == _S4:
            return RObject("s4")
        if kind == _STRING:
            return RObject("text", [self._string(flags)])
        if kind == _COMPLEX:
            source.numbers(2 * self._length(), "f8")
        elif kind == _RAW:
            source.numbers(self._length(), "u1")
        elif kind in _PRIMITIVES:
            source.string(self.integer())
        elif kind in (_POINTER, _WEAK):
            self._remember(OTHER)
            for _ in ("protected", "tag") if kind == _POINTER else ():
                yield self.item()
        elif kind == _BYTECODE:
            self.integer()
            yield self._bytecode()
        else:
            raise UnreadableError(f"it is damaged: R has no type {kind}")
        return OTHER

    def _pairs(self, flags: int) -> Step:
        """A pairlist, as a named list. Functions and calls are stored in the same way."""
        is_data, names, elements = flags & 0xFF == _PAIRLIST, [], []
        while flags & 0xFF in _PAIRS:
            if flags & _HAS_ATTRIBUTES:
                yield self.item()
            tag = (yield self.item()) if flags & _HAS_TAG else NULL
            names.append(_word(tag))
            elements.append((yield self.item()))
            flags = self.integer()
        yield self.item(flags)
        return RObject("list", elements, {"names": RObject("text", names)}) if is_data else OTHER

    def _bytecode(self) -> Step:
        yield self.item()  # the instructions; their constants follow
        for _ in range(self.integer()):
            kind = self.integer()
            yield self._bytecode() if kind == _BYTECODE else self._code(kind)

    def _code(self, kind: int) -> Step:
        """Calls within bytecode have a layout of their own, so that they can be shared."""
        while kind in _CODE:
            if kind == _SHARED_CODE:
                self.integer()
                kind = self.integer()
            if kind in _CODE_WITH_ATTRIBUTES:
                yield self.item()
            yield self.item()  # the tag
            yield self._code(self.integer())
            kind = self.integer()
        if kind == _SHARED_USE:
            self.integer()
        else:
            yield self.item()


def _word(symbol: RObject) -> str:
    is_word = symbol.kind == "text" and isinstance(symbol.value, list) and len(symbol) == 1
    return symbol.value[0] if is_word else ""


def _expand(about: RObject, state: RObject) -> RObject:
    """The vector that one of base R's compact forms (ALTREP) stands for."""
    form = _word(about.value[0]) if about.kind == "list" and len(about) else ""
    if form.startswith("compact_") and state.kind == "numbers" and len(state) == 3:
        count, start, step = map(int, state.value)
        if max(abs(start), abs(count)) > 2**53 or abs(step) != 1:
            raise UnreadableError("it is damaged")
        return RObject("numbers", range(start, start + count * step, step))
    inner = state.value[0] if state.kind == "list" and len(state) else OTHER
    if form == "deferred_string" and inner.kind == "numbers":
        return RObject("text", inner.value)  # made text when it is asked for
    return RObject(inner.kind, inner.value) if form.startswith("wrap_") else OTHER
