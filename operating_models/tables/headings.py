"""Which wanted column a heading names.

A heading has a part for each row of the header. It names a column if it holds the name, or a
synonym, and the rest of it is a unit, a filler such as "landings", or in brackets.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple

from operating_models.tables.names import WORD, header_key, spelt_out, words
from operating_models.tables.units import clauses, unit_named
from operating_models.tables.vocabulary import SPREADS, SYNONYMS, folded

Heading = tuple[str, ...]
Kind = Literal["number", "integer", "text", "flag"]

_SPREADS = {
    spread: re.compile(rf"(?<![^\W_])(?:{pattern.replace(' ', '[ _.(-]{1,2}')})(?![^\W\d_])")
    for spread, pattern in ((s, p.replace(" ?", "[_.(\\s-]{0,2}")) for s, p in SPREADS.items())
}
_ASIDE = re.compile(r"\([^()]*\)?|\[[^\[\]]*\]?|, .*")
_WEIGHTS = ("weight", "wt", "mass", "peso", "poids", "gewicht", "in")
_MOST_WORDS = 16


@dataclass(frozen=True)
class Column:
    """A wanted column. ``required``: the file must have it. ``gaps``: its cells may be missing.

    Numbers come as floats, integers as int64, flags as booleans and text as strings. With gaps,
    integers and flags are floats too, so that a missing value is NaN; missing text is "".
    Numbers are converted to ``unit``, such as "t", "cm", "thousands" or "fraction". Without one
    they are taken as they stand.
    """

    kind: Kind
    required: bool = True
    gaps: bool = False
    unit: str | None = None

    @property
    def is_numeric(self) -> bool:
        return self.kind in ("number", "integer")


class Rank(NamedTuple):
    """How well a heading names a column. Lower is better."""

    group: bool  # the name may be that of a group of columns, as Catch is above Trawl and Line
    synonym: int  # 0 for the name itself
    looseness: int  # 0 for nothing but the name


class Match(NamedTuple):
    rank: Rank
    position: int
    beside: str  # what stands beside and below the name, where a unit is expected
    above: str  # the name itself and the group headers, where there may be one


@lru_cache(maxsize=4096)
def spread_of(text: str) -> tuple[str, str]:
    """The kind of sampling error that the text names, if any, and the rest of the text."""
    text = spelt_out(text)
    plain = "".join(folded(letter)[:1] or " " for letter in text)
    for spread, pattern in _SPREADS.items():
        if found := pattern.search(plain):
            percent = " %" * (found[0] == "pse")
            return spread, f"{text[: found.start()]} {text[found.end() :]}{percent}"
    return "", text


def _looseness(rest: str, name: str, column: Column) -> int | None:
    """1 if what is left of a heading is an aside or a unit, 2 with fillers, None if it is more.

    Only a measurement can have a unit, and a label no fillers: 'stock weight' is not 'stock'.
    """
    measured = column.kind == "number" or name == "length"
    looseness = 1
    for clause in clauses(_ASIDE.sub(" ", rest)):
        form = re.fullmatch(r"([FIOP]*)((?:[TIO]*U|T$).*)?", clause.letters)
        if form is None:
            return None
        fillers, unit = "F" in form[1], clause.words[len(form[1]) :]
        if unit and (not measured or unit[0].lower() in ("n", "m") or unit == ["100"]):
            return None  # survey_n is a sample size, and Length 100 a class
        if fillers and not (measured or column.is_numeric):
            return None
        looseness = 2 if fillers else looseness
    return looseness


def _unit_in_name(name: str) -> str:
    """A name's asides, and the unit that it ends in, as weight_kg does."""
    own = WORD.findall(_ASIDE.sub(" ", spelt_out(name)))
    tails = (" ".join(own[start:]) for start in range(1, len(own)))
    tail = next((each for each in tails if unit_named(each) and not each.isdigit()), "")
    if len(tail) == 1 and tail not in "t%" and folded(own[-2]) not in _WEIGHTS:
        tail = ""  # fleet G
    return " ".join([*_ASIDE.findall(name), f"({tail})"])


class Wanted:
    """The columns to look for. ``rename`` has the headers that the user says some of them have."""

    def __init__(self, columns: Mapping[str, Column], rename: Mapping[str, str]) -> None:
        self.columns, self.rename = columns, rename
        self.required = [n for n, column in columns.items() if column.required or n in rename]
        self._exact: dict[str, list[str]] = defaultdict(list)
        self._spelt: dict[tuple[str, str], list[tuple[str, int]]] = defaultdict(list)
        self._known: dict[Heading, dict[str, Match]] = {}
        for name in columns:
            self._exact[header_key(self.spelling(name))].append(name)
            spread, rest = spread_of(self.spelling(name))
            others = () if name in rename else SYNONYMS.get(name, ())
            for order, key in enumerate(["".join(words(rest)), *others]):
                self._spelt[spread, key].append((name, order))
        self._has_errors = any(spread for spread, _ in self._spelt)

    def spelling(self, name: str) -> str:
        return self.rename.get(name, name)

    def matches(self, headings: Sequence[Heading]) -> dict[str, list[Match]]:
        """The best headings for each column that is found: more than one is a tie.

        An optional column that several headings name only loosely is not there.
        """
        found: dict[str, list[Match]] = defaultdict(list)
        for position, heading in enumerate(self._with_owners(headings)):
            for name, match in self._named(heading).items():
                found[name].append(match._replace(position=position))
        best = {}
        for name, matches in found.items():
            rank = min(match.rank for match in matches)
            ties = [match for match in matches if match.rank == rank]
            if len(ties) == 1 or name in self.required or rank <= Rank(False, 0, 1):
                best[name] = ties
        return best

    def _with_owners(self, headings: Sequence[Heading]) -> list[Heading]:
        """In 'cpue, CV, survey, CV', each CV belongs to the column before it."""
        bare = {}  # by position
        for at, heading in enumerate(headings):
            text = re.sub(r"[._]+\d+$", "", "".join(heading))  # R numbers the repeats
            for spread in self._named((text,)).keys() & SPREADS.keys() if len(heading) == 1 else ():
                bare[at] = spread, text
        if len({spread for spread, _ in bare.values()}) == len(bare):
            return list(headings)
        owned, owner = [], ""
        for at, heading in enumerate(headings):
            owner = owner if at in bare else _ASIDE.sub("", " ".join(heading))
            owned.append((owner, bare[at][1]) if at in bare else heading)
        return owned

    def _named(self, heading: Heading) -> dict[str, Match]:
        """The columns that a heading names best."""
        if heading not in self._known:
            found = sorted(self._candidates(heading), key=lambda each: each[1].rank)
            self._known[heading] = {n: m for n, m in found if m.rank == found[0][1].rank}
        return self._known[heading]

    def _candidates(self, heading: Heading) -> Iterator[tuple[str, Match]]:
        whole = " ".join(heading)
        if not 0 < len(whole) < 200:
            return
        for name in self._exact.get(header_key(whole), ()):
            own = f"{name} {whole}" if name in SYNONYMS else whole  # a renamed catch may be 'kg'
            yield name, Match(Rank(False, 0, 0), 0, "", _unit_in_name(own))
        if not any(map(str.isalpha, whole)):
            return
        spreads, parts = zip(*map(spread_of, heading), strict=True)
        spread = next((each for each in reversed(spreads) if each), "")
        if remark := bool(spread) and not self._has_errors:  # 'trawl (SE)' may be of Sweden
            spread, parts = "", heading
        for level, part in enumerate(parts):
            upper, lower = "; ".join(parts[:level]), "; ".join(parts[level + 1 :])
            others = (*heading[:level], *heading[level + 1 :])
            for key, rest in _splits(part, inside=bool(spread)):
                for name, synonym in self._spelt.get((spread, key), ()):
                    if looseness := _looseness(rest, name, self.columns[name]):
                        general = name in SYNONYMS and self._names_a_series(others)
                        group = name != "year" and (general or remark or _is_a_name(lower))
                        rank = Rank(group, synonym + (not key), looseness)
                        above = f"{upper}; {_unit_in_name(self.spelling(name))}"
                        yield name, Match(rank, 0, f"{rest}; {lower}", above)

    def _names_a_series(self, parts: Heading) -> bool:
        """Whether one of them names a column such as trawl, beside which 'catch' is a filler."""
        return any(self._named((part,)).keys() - SYNONYMS.keys() for part in parts)


def is_a_quantity(text: str) -> bool:
    """Whether a heading has only such words as 'value', 'Weight (kg)' or 'tonnes'."""
    return bool(text) and _looseness(text, "", Column("number")) is not None


def _is_a_name(text: str) -> bool:
    """Whether the text is neither a unit nor a remark, and so may name a column of its own."""
    return any(clause.is_strange or clause.letters == "N" for clause in clauses(text))


def _splits(text: str, inside: bool) -> Iterator[tuple[str, str]]:
    """Each run of words as a key, with the rest of the text. ``inside``: as in 'CV (survey)'."""
    yield "", text
    found = list(WORD.finditer(text))[:_MOST_WORDS]
    asides = [aside.span() for aside in _ASIDE.finditer(text)]
    for first, start in enumerate(found):
        if inside or not any(low <= start.start() < high for low, high in asides):
            key = ""
            for end in found[first:]:
                key += folded(end[0])
                yield key, f"{text[: start.start()]} {text[end.end() :]}"
