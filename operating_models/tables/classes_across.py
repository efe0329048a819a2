"""Tables with ages or lengths across the top, rearranged to have a row for each class."""

import re
from collections.abc import Sequence
from dataclasses import replace

from operating_models.tables import limits
from operating_models.tables.header import Block, Header
from operating_models.tables.headings import Heading, Match, Rank
from operating_models.tables.names import is_summary, label_key, mentions
from operating_models.tables.numerals import unmarked
from operating_models.tables.sheet import Row
from operating_models.tables.units import unit_named
from operating_models.tables.vocabulary import folded

_AMOUNT = r"\d+(?:[.,]\d+)?"
CLASS = re.compile(
    rf"(?P<sign>[<≤>≥]|<=|>=)? ?(?P<smallest>{_AMOUNT}) ?(?:\+|(?:[-–]|to) ?{_AMOUNT})?", re.ASCII
)
_CLASS_HEADING = re.compile(rf"(?P<prefix>[^\W\d_]*)[ _.-]?(?P<label>{CLASS.pattern})(?P<rest>.*)")
_PLUS_GROUP = re.compile(r"\+ ?(gp|grp|group)?|plus[ _-]?(gp|group)?", re.IGNORECASE)


def classes_in(headings: Sequence[Heading], name: str) -> dict[int, tuple[str, str, str]]:
    """The headings that are an age or a length: each one's label, unit and group header."""
    found: dict[int, tuple[str, str, str]] = {}
    for at, heading in enumerate(headings):
        for level, part in enumerate(heading):
            label, unit = _class_of(part, name)
            if name == "age" and at - 1 in found and _PLUS_GROUP.fullmatch(part):
                oldest = re.findall(r"\d+", found[at - 1][0])[-1]
                label = f"{int(oldest) + 1}+"
            if label:
                unit = " ".join([unit, *heading[level + 1 :]]).strip()
                found[at] = label, unit, " ".join(heading[:level])
                break
    return found


def _class_of(text: str, name: str) -> tuple[str, str]:
    """The label and the unit in a header such as 20-24, L20, X20 (from R), 45+ or Age 3 (kg)."""
    match = _CLASS_HEADING.fullmatch(" ".join(unmarked(text).split()))
    if match is None:
        return "", ""
    prefix, rest = folded(match["prefix"]), match["rest"].strip(" ._")
    named = prefix in ("", "x", name[0]) or mentions(prefix, name)
    aside = not rest or rest[0] in "([" or unit_named(rest) or mentions(rest, "year")
    return (match["label"].strip(), rest) if named and aside else ("", "")


def melted(block: Block, name: str, value: str) -> Block:
    """A row for each class of each row, if ages or lengths head the columns."""
    header = block.header
    labels = {header.positions[other] for other in header.named("integer", "text", "flag")}
    classes = classes_in(header.headings, name)
    classes = {at: each for at, each in classes.items() if at not in labels or each[2]}
    if not classes or header.positions.get(name, next(iter(classes))) not in classes:
        return block
    seen: dict[str, str] = {}
    for at, title in enumerate(header.titles):
        if at in classes:
            if (other := seen.setdefault(label_key(classes[at][0]), title)) is not title:
                cause = f"columns '{other}' and '{title}' are the same class."
                raise block.error(header.row, None, cause)
        elif re.search(r"\d", title) and at in header.spare() and not is_summary(title):
            cause = f"this is no {name} class. A class is headed as in 20, 20-24 or 45+."
            raise block.error(header.row, at, cause)
    limits.require_size(block.sheet.place, len(block.rows) * len(classes), 1)
    kept = [at for at in range(len(header.titles)) if at not in classes]
    matches = {
        other: match._replace(position=kept.index(match.position))
        for other, match in header.matches.items()
        if match.position in kept
        and (header.wanted.columns[other].kind != "number" or other in header.wanted.required)
    }
    above = "; ".join(dict.fromkeys(group for _, _, group in classes.values()))
    matches[name] = Match(Rank(False, 0, 0), len(kept), "", above)
    matches[value] = Match(Rank(False, 0, 0), len(kept) + 1, "", above)
    names: list[Heading] = [*(header.headings[at] for at in kept), (name,), (value,)]
    names += [("unit",)] * any(unit for _, unit, _ in classes.values())
    heads = _places(header.row, header.titles)
    rows = []
    for row in block.rows:
        cells, places = [row.cell(at) for at in kept], _places(row, header.titles)
        own = [places[at] for at in kept]
        for at, (label, unit, _) in classes.items():
            where = [*own, heads[at], places[at], heads[at]]
            rows.append(Row(row.number, [*cells, label, row.cell(at), unit], where))
    long = Header(Row(header.row.number, []), names, header.wanted, matches)
    return replace(block, header=long, rows=rows)


def _places(row: Row, titles: Sequence[str]) -> Sequence[tuple[int, str]]:
    return row.places or [(row.number, title) for title in titles]
