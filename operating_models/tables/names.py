"""Splitting text into words, and when two spellings of a header or a label are the same name."""

import difflib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache

from operating_models.tables.vocabulary import REMAINDERS, SUMMARIES, SYNONYMS, folded

RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_LOWERED = str.maketrans(RAISED, "0123456789")
WORD = re.compile(
    r"10\^-?\d+|10?[eE]\+?\d+|\d{1,3}(?:[ ,.'’]\d{3})+(?!\d)|\d+(?:\.\d+)?"  # numbers
    r"|[^\W\d_]+|[%‰/]|(?<=[^\W\d_])\^?-[12]\b"  # words, signs, and the -1 of h-1
)


@lru_cache(maxsize=4096)
def label_key(label: str) -> str:
    """'DD CPUE', 'dd-cpue.' and 'dd_cpue' share a key."""
    plain = unicodedata.normalize("NFKC", label).casefold()
    return re.sub(r"[\s_]+|(?<=\w)-", " ", plain).strip().removesuffix(".")


@lru_cache(maxsize=4096)
def header_key(header: str) -> str:
    """As for a label, and 'C.V.', '# cv' and 'cv*' share a key too."""
    return re.sub(r"[ *:]|^#+|(?<!\d)\.|\.(?!\d)", "", label_key(header))


def spelt_out(text: str) -> str:
    """The text as `WORD` can split it: 10³ is 10^3, s.e. is se, and footnote marks are gone."""
    text = re.sub(
        rf"(?<!\d)10(?:\*\*|(?=[{RAISED}]))(\w+?)(?![\d{RAISED}])",
        lambda power: f"10^{power[1].translate(_LOWERED)}",
        text,
    )
    text = re.sub(rf"[{RAISED}ᵃ-ᶻ⁽⁾]", "", re.sub("⁻[¹²]", "-1", text))
    text = re.sub(r"(?<![^\W_])([^\W\d_])\.(?=[^\W\d_](?![^\W_]))", r"\1", text)
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", text))
    return " ".join(text.split())


@lru_cache(maxsize=4096)
def words(text: str) -> tuple[str, ...]:
    return tuple(map(folded, WORD.findall(spelt_out(text))))


def mentions(text: str, name: str) -> bool:
    """Whether a word of the text is ``name`` or one of its synonyms."""
    return not {name, *SYNONYMS.get(name, ())}.isdisjoint(words(text))


def is_summary(text: str) -> bool:
    """'Total', 'Mean 1990-2024' or '5-year average'."""
    own = {*words(text)} if len(text) < 60 else set()
    return text == "Σ" or bool(own & SUMMARIES and not own & REMAINDERS)


def slip_for(label: str, labels: Sequence[str]) -> tuple[int, str] | None:
    """The position of a label that occurs once and is nearly ``label``, and what to say of it."""
    lone = (each for each, count in Counter(labels).items() if count == 1)
    if near := nearest(label, (each for each in lone if label_key(each) != label_key(label)), 0.8):
        return labels.index(near), f"'{near}' has no other row. If it is '{label}', correct it."
    return None


def nearest(name: str, others: Iterable[str], likeness: float) -> str | None:
    lowered = {other.lower(): other for other in others}
    close = difflib.get_close_matches(name.lower(), lowered, n=1, cutoff=likeness)
    return lowered[close[0]] if close else None
