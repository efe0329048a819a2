"""Reading numbers and years as people write them."""

import math
import re
from functools import lru_cache

from operating_models.tables.names import RAISED
from operating_models.tables.sheet import Stored
from operating_models.tables.units import clauses

MARKS = {".": "point", ",": "comma"}

# Not Unicode's compatibility form, which would turn a footnoted 582¹ into 5821.
_PLAIN = (
    {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # full-width characters
    | dict.fromkeys(map(ord, "−–‒‐‑"), ord("-"))
    | dict.fromkeys(map(ord, "\xa0\u2007\u2009\u200a\u202f\u3000"), ord(" "))
    | dict.fromkeys(map(ord, "’‘ʼ´"), ord("'"))
)
_FORCED_TEXT = re.compile(r"""="(.*)"|'([^0].*|0[.,].*|0)""")  # how spreadsheets mark a text
_MARK = (
    rf"[*†‡§#{RAISED}ᵃ-ᶻ⁽⁾]+\)?|\^\{{?\w\}}?"  # raised, or as if
    r"|[(\[](?:[a-z\d*]|(?:est|prov|prelim|rev)\w*\.?)[)\]]"
    r"|[a-fprEFPR]\)?"  # letters that are no unit or multiplier; p for provisional, r for revised
)
_FOOTNOTE = re.compile(rf"^\*+ ?|(?<=[\d%+])(?:[ ,]?(?:{_MARK})| \d\)){{1,3}}$")
_YEAR = re.compile(
    r"(?:[XxYy]|FY ?)?\[?(1[6-9]\d\d|2[01]\d\d)(?: ?[-/_] ?(\d{4}|\d\d?))?\]?(?:\d\))?(.*)"
)


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<group>[ '{thousands}])\d{{3}}(?:(?P=group)\d{{3}})*"
    fraction = rf"[{decimal}]\d*"
    plain = rf"(?:\d+(?:{fraction})?|[{decimal}]\d+)(?:[eE][-+]?\d{{1,3}})?"
    return re.compile(
        rf"(?P<number>[-+]?(?:{grouped}(?:{fraction})?|{plain}))(?P<percent> ?%)?", re.ASCII
    )


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_USUAL = re.compile(r"\d{1,20}(?:\.(?!\d{3}$)\d+)?", re.ASCII)  # a short cut for most cells


@lru_cache(maxsize=1 << 16, typed=True)
def readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark with which it is a finite number."""
    if isinstance(cell, Stored):
        return dict.fromkeys(MARKS, float(cell)) if math.isfinite(float(cell)) else {}
    if _USUAL.fullmatch(cell):
        return {".": float(cell)} if "." in cell else dict.fromkeys(MARKS, float(cell))
    text = unmarked(cell)
    if forced := _FORCED_TEXT.fullmatch(text):
        text = forced[1] or forced[2] or ""
    values = {}
    for mark, grammar in _GRAMMARS.items():
        if match := grammar.fullmatch(text):
            digits = match["number"].replace(match["group"] or " ", "").replace(mark, ".")
            mantissa, _, exponent = digits.lower().partition("e")
            # Shifting the exponent makes 29% the very same float as 0.29.
            value = float(f"{mantissa}e{int(exponent or 0) - (2 if match['percent'] else 0)}")
            if math.isfinite(value):
                values[mark] = value
    return values


def unmarked(cell: str) -> str:
    """The cell in plain characters, without footnote marks. 10³ is not a 10 with a mark."""
    text = cell.translate(_PLAIN)
    return text if len(text) > 40 or re.match(rf"10[{RAISED}^]", text) else _FOOTNOTE.sub("", text)


def is_marked(cell: str) -> bool:
    return not _USUAL.fullmatch(cell) and unmarked(cell) != cell.translate(_PLAIN)


@lru_cache(maxsize=4096)
def years_of(cell: str) -> tuple[int, int] | None:
    """The first and last calendar year of 2021, 2021/22, X2021 or 2021 (provisional)."""
    match = _YEAR.fullmatch(unmarked(cell))
    if not match or any(set(clause.letters) != {"K"} for clause in clauses(match[3])):
        return None
    first, second = int(match[1]), match[2]
    if re.search(r"\d|^[^ (\[]", match[3]) or (second and not str(first + 1).endswith(second)):
        return None
    if second and len(second) == 1 and "/" not in cell:  # 2021-2 may be a quarter
        return None
    return first, first + bool(second)


def is_number(cell: str) -> bool:
    return bool(readings(cell) or years_of(cell))


def is_ambiguous(cell: str) -> bool:
    return len(set(readings(cell).values())) > 1
