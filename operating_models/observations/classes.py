"""Length classes as the headers of a wide table."""

import re

import numpy as np

from mse.om.arrays import Array
from mse.support.errors import InputError
from operating_models.observations import sources
from operating_models.tables import Table

_LENGTH = r"\d+(?:[.,]\d+)?"
_HEADER = re.compile(  # R puts an X before a header that is a number
    rf"(?:(?:x|l|len|length)[ _.]?|(?P<sign>[<≤>≥]|<=|>=) ?)?(?P<length>{_LENGTH}) ?"
    rf"(?:\+|(?:[-–]|to) ?{_LENGTH})? ?(?:cm|\(cm\))?",
    re.IGNORECASE,
)
_RULE = "A class is headed by its smallest length in cm, as in 20, 20-24 or 45+"
_ROUNDING = 1e-9


def classes_of(table: Table, step: float) -> dict[str, float]:
    """The smallest length under each header that is a class. No column is dropped unseen."""
    found: dict[str, float] = {}
    below = {}  # the classes that give their upper end: where the next must start
    others = []
    for header in table.unread:
        match = _HEADER.fullmatch(" ".join(header.split()))
        if match is None:
            others.append(header)
            continue
        length, sign = float(match["length"].replace(",", ".")), match["sign"]
        if sign in ("≤", "<=", ">"):
            length = (np.floor(length / step + _ROUNDING) + 1) * step
        if sign in ("<", "≤", "<="):
            below[header], length = length, 0.0
        for other in (other for other, same in found.items() if same == length):
            raise InputError(f"{table.path}: columns '{other}' and '{header}' are the same class.")
        found[header] = length
    if not found:
        return found
    for header in (header for header in others if re.search(r"\d", header)):
        raise InputError(f"{table.path}: column '{header}' is not a length class. {_RULE}.")
    for header, end in below.items():
        if not np.isclose(end, min(filter(None, found.values()), default=end)):
            cause = f"after column '{header}', the next class must start at {end:g}"
            raise InputError(f"{table.path}: {cause}. {_RULE}.")
    sources.warn_left_out(table, others, "it is no length class")
    return found


def warn_of_midpoints(table: Table, lengths: Array, step: float) -> None:
    """Classes of whole centimetres have whole smallest lengths, but often not whole midpoints."""
    steps = lengths / step
    for length in lengths[abs(steps - steps.round()) > 1e-6][:1]:
        sources.warn(
            table,
            f"{length:g} is read as the smallest length of its class, though the "
            f"model's lengths go in steps of {step:g}. If it is a midpoint, give the smallest "
            "length instead; if not, lower length_step.",
        )
