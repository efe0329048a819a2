"""What study and model files share: TOML with a format version, and errors that name the cause."""

import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mse.support.errors import InputError, warn

MOST_CHARACTERS = 2_000_000
MOST_DEPTH = 30  # of dotted keys, and of tables and lists within each other
COMMA_HINT = "A comma parts numbers: write 38658 or 0.25, not 38,658 or 0,25"

_TEXT_OR_COMMENT = re.compile(
    r'"""[\s\S]*?"""|\'\'\'[\s\S]*?\'\'\'|"(?:[^"\\\n]|\\.)*+"|\'[^\'\n]*\'|#.*'
)
_LIST_OF_NUMBERS = re.compile(r"(?<![\w-])([\w-]*+) *+= *\[([-+\d\s.,_]*)\]")
_GROUPED = re.compile(r"(?<![\d.])[1-9]\d{0,2}(?:,\d{3})+(?!\d)")
_RANGES = ("bounds", "within", "normalise", "between", "ages", "percentiles")
_NAME = re.compile(r"\D.{0,58}")
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f]")
_FREE_TEXT = ("description", "notes", "title")  # these may run over several lines
_CAUSES = {  # what a faulty line looks like, without its texts and comment; the likeliest first
    r"[“”„‘’«»]": 'Use straight quotation marks ("), not those of a word processor.',
    r"[\xa0\u2007\u202f\u200b]": "It holds a no-break or invisible space. Type the spaces again.",
    r"[−–—]": "Use a plain hyphen (-) as the minus sign.",
    r"[\"']": "A quotation mark is not closed.",
    r"^\s*(//|;|%)": "A comment starts with #.",
    r"^\s*[\w.-]+\s*(:|<-)": "Write key = value.",
    r"^\s*\[*[\w.-]+ +\w[^=]*(=|\]\s*$)|^[^=]*[^\0-\x7f]": "Quote a name with spaces or accents.",
    r"=\s*$": "The value is missing.",
    r"[=,\[]\s*(True|False|TRUE|FALSE|[Yy]es|[Nn]o)\b": "Write true or false, in lower case.",
    r"=\s*(c\(|\(|\[?-?\d+[:-]-?\d)": "Write a list in square brackets, as in [1, 10].",
    r"=\s*-?\d+,\d|\d[ ,]0\d\d\b|=\s*\d+ \d{3}\b|\d\.\d{3}\.\d": (
        "Write a number with a decimal point and no thousands marks."
    ),
    r"\d\s*%": "Write a percentage as a fraction, as in 0.05.",
    r"(?<![\w.])\.\d|\d\.(?![\w.])": "A decimal point needs a digit on each side, as in 0.5.",
    r"\{[^}]*$": "A table in braces must end on the line where it starts.",
    r"^[^{]*=\s*[^\s\[{,]+\s*,[^=]*$": "Put a list in square brackets.",
    r"[=\[]\s*-?[\d.]+ *[a-df-zA-Z]": "Write the number without a unit.",
    r"\{[^}]*:": "Write key = value between the braces.",
    r"(=\s*\[?|,)\s*(?!true|false|inf|nan)[^\W\d][^=,\]}]*([,\]}]|$)": "Put text in quotes.",
    r"[§\d]\s+[§\d]": "A comma is missing between the items.",
}
_KNOWN = {  # by tomllib's own words
    "Cannot |Duplicate": (
        "This key or table is already given above. Give it once, or head each of several like "
        "tables with [[two brackets]]."
    ),
    "Unescaped|Invalid hex|Escaped character": "Write a path with / in place of \\.",
}


def parse(text: str, path: Path, newest: int) -> dict[str, Any]:
    """The file's keys, without ``format``. A file that states none is of format 1."""
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"{path}: is longer than the limit of {MOST_CHARACTERS:,} characters.")
    bare = _TEXT_OR_COMMENT.sub(_blanked, text)
    too_deep = InputError(f"{path}: its keys are nested more than the limit of {MOST_DEPTH} deep.")
    if any(key.count(".") >= MOST_DEPTH for key in re.split(r"[=,\n\[\]{}]", bare)):
        raise too_deep  # before parsing, whose memory grows as the square of a key's parts
    try:
        keys = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise _explained(str(error), text, bare, path) from error
    except RecursionError as error:
        raise too_deep from error
    except ValueError as error:  # a number of thousands of digits
        raise InputError(f"{path}: not valid TOML: a number is far too long.") from error
    for place, held in _contents(keys):
        if len(place) > MOST_DEPTH:
            raise too_deep
        _require_printable(place, held, path)
    _doubt_split_numbers(keys, bare, path)
    version = keys.pop("format", 1)
    if isinstance(version, bool) or not isinstance(version, int) or version < 1:
        raise InputError(f"{path}: format: must be {newest}, not {version!r}.")
    if version > newest:
        raise InputError(
            f"{path}: has format {version}, newer than format {newest} that this maasbanker "
            "reads. Upgrade maasbanker."
        )
    return keys


def not_a_list(given: object) -> str:
    """The cause, where a list was wanted."""
    example = f': write ["{given}"]' if isinstance(given, str) and _NAME.fullmatch(given) else ""
    return f"must be a list in square brackets, not {given!r:.60}{example}"


def _blanked(found: re.Match[str]) -> str:
    """A text becomes §, and a comment nothing. Lines keep their numbers."""
    return "" if found[0][0] == "#" else "§" + "\n" * found[0].count("\n")


def _contents(held: Any, place: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Every value with its place, each table and list before what is in it."""
    yield place, held
    if isinstance(held, dict | list):
        for key, item in held.items() if isinstance(held, dict) else enumerate(held, 1):
            yield from _contents(item, (*place, str(key)))


def _require_printable(place: tuple[str, ...], held: Any, path: Path) -> None:
    text = held if isinstance(held, str) else ""
    if any(key in _FREE_TEXT for key in place):
        text = re.sub(r"[\n\t]", " ", text)
    for name in filter(_CONTROL.search, [*place[-1:], text]):
        raise InputError(
            f"{path}: {'.'.join(place)!r:.80}: {name!r:.80} holds a control character. Type it "
            "again; in a path, write / in place of \\."
        )


def _doubt_split_numbers(keys: dict[str, Any], bare: str, path: Path) -> None:
    """[38,658] is valid TOML, but as two numbers. [100,200,300] is taken for the list it seems."""
    catches = [held for place, held in _contents(keys) if "agreed" in place]
    for found in _LIST_OF_NUMBERS.finditer(bare):
        items = found[2].strip()
        if grouped := _GROUPED.search(items):
            numbers = [int(part) for part in grouped[0].split(",")]
            line = bare.count("\n", 0, found.start(2)) + 1
            doubt = (
                f"{path}, line {line}: {grouped[0]} in a list is {len(numbers)} numbers. If one is "
                f"meant, write {grouped[0].replace(',', '')}; if not, put a space after each comma."
            )
            if re.search(r",\s+\S", items) or numbers in catches:
                raise InputError(doubt)
            pairs = re.fullmatch(r"\d+,\d+|(\d\d?,\d{3}\b,?)+", items)
            if pairs and found[1] not in _RANGES and any(number % 50 for number in numbers):
                warn(doubt)


def _explained(error: str, text: str, bare: str, path: Path) -> InputError:
    """The faulty line, with its likely cause."""
    lines, stripped = text.split("\n"), bare.split("\n")
    at = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)", error)
    number = int(at[1]) if at and at[1] else len(text.rstrip().split("\n"))
    cause = next((cause for words, cause in _KNOWN.items() if re.match(words, error)), "")
    if not cause:
        line = stripped[number - 1][:300]
        cause = next((cause for form, cause in _CAUSES.items() if re.search(form, line)), "")
    if (opened := _open_list(stripped, number)) and not cause:
        closed = bare.count("[") <= bare.count("]")
        cause = "A comma is missing before this line." if closed else "This [ is not closed."
        number = number if closed else opened
    cause = cause or f"{error.replace(at[0], '') if at else error}."
    shown = _CONTROL.sub(" ", lines[number - 1].strip()[:200])
    return InputError(f"{path}, line {number}: not valid TOML. {cause}\n    {shown}")


def _open_list(stripped: list[str], number: int) -> int | None:
    """The line on which a list starts that is still open where line ``number`` is."""
    opened: list[int] = []
    for at, line in enumerate(stripped[:number], 1):
        before = opened[:]
        for bracket in re.findall(r"[\[\]]", line):
            opened = [*opened, at] if bracket == "[" else opened[:-1]
    return next(iter(before or opened), None)
