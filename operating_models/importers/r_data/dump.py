"""R objects written as text by ``dput``, or by ASAP in its .rdat file.

The text is R code, but it is only parsed. ``structure``, ``list``, ``c``, ranges and constants are
known, and any other call is refused.
"""

import math
import re
from dataclasses import replace

import numpy as np

from mse.support.errors import InputError
from operating_models.importers.r_data.objects import MOST_VALUES, NULL, RObject

_DEEPEST = 50
_MOST_IN_RANGES = MOST_VALUES // 10
_TOKEN = re.compile(
    r"""(?:\s|\#[^\n]*+)*+(?:
      (?P<number>[-+]?(?:\d\.\#[A-Z]+\d*(?:e[-+]\d+)?|(?i:nan\(ind\)|nan\b|inf\b)
                 |(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)L?)
    | (?P<text>"(?:[^"\\]|\\.)*+"|`[^`]*+`)
    | (?P<name>[A-Za-z.][\w.]*)
    | (?P<mark>\S|\Z))""",
    re.VERBOSE | re.ASCII | re.DOTALL,
)
_CONSTANTS = {"TRUE": 1.0, "T": 1.0, "FALSE": 0.0, "F": 0.0} | dict.fromkeys(
    ("NA", "NA_real_", "NA_integer_", "NA_character_"), math.nan
)
_EMPTY = ("numeric", "integer", "character", "logical")
_OLD_NAMES = {".Names": "names", ".Dim": "dim", ".Dimnames": "dimnames", ".Label": "levels"}

Value = RObject | float | str  # single values stay plain, since most are inside a long c()


def is_dump(text: str) -> bool:
    return bool(re.match(r"(?:\s|#[^\n]*+)*+(structure|list)\s*\(", text))


def parse_dump(text: str, place: str) -> RObject:
    parser = _Parser(text, place)
    found = _as_object(parser.value(0))
    if parser.word:
        raise parser.error("more follows the end of the object")
    return replace(found, place=place)


class _Parser:
    def __init__(self, text: str, place: str) -> None:
        self.text, self.place, self.tokens = text, place, _TOKEN.finditer(text)
        self.kind, self.word, self.at, self.in_ranges = "", "", 0, 0
        self.take()

    def take(self) -> tuple[str, str]:
        taken = self.kind, self.word
        if token := next(self.tokens, None):
            self.kind = str(token.lastgroup)
            self.word, self.at = token[self.kind], token.start(self.kind)
        return taken

    def error(self, cause: str) -> InputError:
        line = self.text.count("\n", 0, self.at) + 1
        return InputError(f"{self.place}, line {line}: {cause}.")

    def value(self, depth: int, token: tuple[str, str] | None = None) -> Value:
        kind, word = token or self.take()
        if kind == "number":
            return self._range(_number(word)) if self.word == ":" else _number(word)
        if kind == "text":
            return word[1:-1]
        if kind == "name" and self.word == "(":
            if word not in ("c", "list", "structure", *_EMPTY):
                raise self.error(f"calls {word[:40]}(), but only data are read, and no code is run")
            return self._call(word, self._arguments(depth + 1))
        if word in _CONSTANTS or word == "NULL":
            return _CONSTANTS.get(word, NULL)
        raise self.error(f"'{word[:40]}' is not data" if word else "the file is cut short")

    def _range(self, start: float) -> RObject:
        self.take()
        kind, word = self.take()
        end = _number(word) if kind == "number" else math.nan
        if not (start.is_integer() and 0 <= end - start <= _MOST_IN_RANGES - self.in_ranges):
            raise self.error("this range is too long, or not of whole numbers")
        self.in_ranges += int(end - start)
        return RObject("numbers", np.arange(start, end + 1))

    def _arguments(self, depth: int) -> list[tuple[str, Value]]:
        if depth > _DEEPEST:
            raise self.error(f"nested more than {_DEEPEST} deep")
        self.take()
        arguments = []
        while self.word != ")":
            token, name = self.take(), ""
            if self.word == "=":
                name, _, token = token[1].strip('"`'), self.take(), self.take()
            arguments.append((name, self.value(depth, token)))
            if self.word == ",":
                self.take()
            elif self.word != ")":
                raise self.error("a comma is missing" if self.word else "the file is cut short")
        self.take()
        return arguments

    def _call(self, function: str, arguments: list[tuple[str, Value]]) -> RObject:
        names, values = [name for name, _ in arguments], [value for _, value in arguments]
        if function in _EMPTY or not (arguments or function == "list"):
            return RObject("numbers")
        if function == "structure":
            base = _as_object(values[0])
            given = {_OLD_NAMES.get(name, name): _as_object(value) for name, value in arguments[1:]}
            kept = {name: value for name, value in given.items() if value is not NULL}
            return replace(base, attributes={**base.attributes, **kept})
        named = {"names": RObject("text", names)} if any(names) else {}
        if function == "list":
            return RObject("list", [_as_object(value) for value in values], named)
        if any(isinstance(value, str) for value in values):
            return RObject("text", [v if isinstance(v, str) else "" for v in values], named)
        if any(isinstance(v, RObject) and v.kind not in ("numbers", "null") for v in values):
            raise self.error("c() is read only with numbers or text in it")
        parts = [v.value if isinstance(v, RObject) else (v,) for v in values]
        return RObject("numbers", np.array([x for part in parts for x in part], float), named)


def _number(word: str) -> float:
    """Windows programs write 1.#INF, -1.#IND or -nan(ind) for what is not a number."""
    return math.nan if "#" in word or "(" in word else float(word.removesuffix("L"))


def _as_object(value: Value) -> RObject:
    if isinstance(value, RObject):
        return value
    return RObject("text", [value]) if isinstance(value, str) else RObject("numbers", [value])
