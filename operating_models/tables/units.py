"""Finding the units in a piece of text.

Each word of a clause gets a letter, so that a phrase is a pattern of letters:
U a unit, T a multiplier, N another number, I "in", O "of", P "per", R the -1 of a rate,
F a filler, K a known remark, and ? anything else.
"""

import re
from collections.abc import Iterator
from math import prod
from typing import NamedTuple

from operating_models.tables import vocabulary
from operating_models.tables.names import WORD, spelt_out
from operating_models.tables.vocabulary import CASED_UNITS, UNITS, folded

_YEAR = "(?:y|yr|(?:fishing |calendar )?year|a|annum|an|ano|año|jahr|år|season)"
_REWORDED = [  # before splitting into words
    (re.compile(pattern, re.IGNORECASE), plain)
    for pattern, plain in {
        r"_": " ",
        r"\bper ?cent\b": "%",
        r"\bm/t\b": "t",
        # Remarks that only look like units: no discards, n = 12, >100 t, and Divisions 7e-k.
        r"\bno (?=discard|by-?catch)|\bn ?= ?\d+": " ",
        r"[<>≤≥]=? ?\d+ ?\w*|\b7\.?[a-k]([-,+][a-k])*\b": " ",
        r"\bmil (?=toneladas)": "thousand ",  # in English, mil is a million
        r"\bkilo\b(?![ -]?t)": "kg",
        r"\b(short|us) tons?\b": "0.90718474 t",
        r"\b(long|imperial) tons?\b": "1.0160469088 t",
        r"\bmetric\b|\bm[ée]tri(ca|que)s?\b|(?<=00)['’]?s\b|\bx(?= ?\d)": " ",
        r"\b(nearest|TAC|quota|limit)( of| is| was)?( \d[\d, ]*\w+| tonne)|\blog[ -]normal": "",
        rf"(\b1 ?)?(/|\bp(er|or|ar|ro)\b) ?({_YEAR}|fleet|gear|fish|ind\w*)\b": "",
        rf"\b{_YEAR}\^?-1\b": "",
        r"^\W*\(in\)\W*$": "inches",
    }.items()
]
_TONS = {"0.90718474": 0.90718474, "1.0160469088": 1.0160469088}
_CLAUSE_END = re.compile(rf"[()\[\];]|,(?!\d{{3}})| (?:{'|'.join(vocabulary.AND)}) ")
_PHRASE = re.compile(r"[UT](?:[IO]?[UT])*")
_LETTERS = {
    **dict.fromkeys(vocabulary.REMARKS, "K"),
    **dict.fromkeys(vocabulary.FILLERS, "F"),
    **dict.fromkeys(vocabulary.IN, "I"),
    **dict.fromkeys(vocabulary.OF, "O"),
    **dict.fromkeys(vocabulary.PER, "P"),
}


class Unit(NamedTuple):
    kind: str  # one of the vocabulary's, or "rate"
    size: float
    text: str
    opened: bool = True  # no unknown word stands before it, which might be a multiplier
    closed: bool = True  # nor after it


class Clause(NamedTuple):
    words: list[str]
    letters: str

    @property
    def text(self) -> str:
        return " ".join(self.words)

    @property
    def is_strange(self) -> bool:
        """It has neither a unit nor a known remark, and so may be either."""
        unknown = (w for w, letter in zip(self.words, self.letters, strict=True) if letter == "?")
        return not re.search("[UTK]", self.letters) and any(
            len(word) > 1 or not word.isascii() for word in unknown
        )


def clauses(text: str) -> list[Clause]:
    text = spelt_out(text)
    for pattern, plain in _REWORDED:
        text = pattern.sub(plain, text)
    split = (WORD.findall(clause) for clause in _CLAUSE_END.split(text))
    return [Clause(words, "".join(map(_letter, words))) for words in split if words]


def _meaning(word: str) -> tuple[str, float] | None:
    if not word[0].isdigit():
        like_one = ("unknown", 1.0) if vocabulary.LIKE_A_MASS.match(folded(word)) else None
        return CASED_UNITS.get(word) or UNITS.get(folded(word)) or like_one
    if power := re.fullmatch(r"(?:10\^|10?[eE]\+?)(\d\d?)", word):
        return "times", 10.0 ** int(power[1])
    if zeros := re.fullmatch(r"1(0{2,12})|(000|000000)", re.sub("[ ,.'’]", "", word)):
        return "times", 10.0 ** len(zeros[1] or zeros[2])
    if word in ("103", "106") or word.startswith("10^"):  # 103 was 10³ before it was pasted
        return "unknown", 1.0
    return ("times", _TONS[word]) if word in _TONS else None


def _letter(word: str) -> str:
    if meaning := _meaning(word):
        return "T" if meaning[0] == "times" else "U"
    if word[0].isdigit():
        return "K" if re.fullmatch(r"(19|20)\d\d", word) else "N"
    if word[0] in "^-":
        return "R"
    return _LETTERS.get(folded(word)) or ("K" if vocabulary.ADJECTIVE.search(folded(word)) else "?")


def units_in(text: str, prose: bool = False) -> Iterator[Unit]:
    """Each unit in the text. In ``prose``, amounts (12 000 t) and initials are not units."""
    for words, letters in clauses(text):
        for phrase in _PHRASE.finditer(letters):
            start, end = phrase.span()
            before, after = letters[:start][-1:], letters[end:]
            kind, size = _product(words[start:end])
            if before == "P" and start > 1 and (words[start - 1] != "/" or "U" in letters[:start]):
                continue  # what a rate is per
            if before == "N" and (kind != "mass" or (prose and words[:-1] != ["10"])):
                continue
            leads = before in ("", "I")
            if prose and (after or not leads) and _is_everyday(words[start:end], kind, leads):
                continue
            if after.startswith("P") or "R" in after[:3]:
                kind, end = "unknown" if after == "PT" else "rate", len(words)  # t/1000 is no rate
            opened = before not in ("?", "N", "O") and (prose or "?" not in letters[:start])
            closed = not re.match(r"I?\?", after)
            shown = " ".join(
                words[(start if opened else prose * (start - 1)) : end if closed else None]
            )
            yield Unit(kind, size, shown, opened, closed)


def _product(words: list[str]) -> tuple[str, float]:
    meanings = [meaning for meaning in map(_meaning, words) if meaning]
    times = prod(size for kind, size in meanings if kind == "times")
    units = [meaning for meaning in meanings if meaning[0] != "times"]
    units = [each for each in units if each[0] != "number"] or units[:1]  # as in tonnes of fish
    kind, size = units.pop() if units else ("times", 1.0)
    return ("unknown" if units else kind), size * times


def _is_everyday(words: list[str], kind: str, leads: bool) -> bool:
    """More often something else: the M of M. capensis, the No of No. 3, or a 100 mm mesh."""
    word = words[0]
    if len(words) > 1:
        return word == "100" and not leads
    if kind == "unknown":
        return not vocabulary.LIKE_A_MASS.match(folded(word))
    return (len(word) == 1 and word not in "t%т") or word in ("100", "miles") or kind == "number"


def unit_named(text: str) -> Unit | None:
    """The unit, if the text is one and nothing else. It may be a multiple, such as 25 kg."""
    amount = re.match(r"(?!0+\b)(\d+(?:\.\d{1,2})?) (?!\d)", text)
    rest = text[amount.end() :] if amount else text
    found = list(units_in(rest))
    if len(found) != 1 or any(re.search(r"[?N]", clause.letters) for clause in clauses(rest)):
        return None
    (unit,) = found
    size = unit.size * float(amount[1] if amount else 1)
    return None if unit.kind == "unknown" else unit._replace(size=size, text=text)
