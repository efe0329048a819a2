"""Length classes, from their labels: 20, 20-24, <20 or 45+."""

import numpy as np

from mse.om.arrays import Array
from operating_models.tables import Table
from operating_models.tables.classes_across import CLASS
from operating_models.tables.numerals import unmarked

_RULE = "A class is named by its smallest length, as in 20, 20-24 or 45+."
_ROUNDING = 1e-9


def with_smallest_lengths(table: Table, step: float) -> Table:
    """The table, with each label in its column of lengths as that class's smallest, in cm."""
    labels, which = np.unique(table["length"], return_inverse=True)
    numbers, signs = [], []
    for i, label in enumerate(labels.tolist()):
        if not (match := CLASS.fullmatch(unmarked(label).removesuffix("cm").strip())):
            cause = f"{label!r:.60} is not a length class. {_RULE}"
            raise table.error(int((which == i).argmax()), "length", cause)
        numbers.append(float(match["smallest"].replace(",", ".")))
        signs.append(match["sign"] or "")
    table = table.with_values("length", np.array(numbers)[which]).converted("length", "cm")
    sign, lengths = np.array(signs, dtype=str)[which], table["length"]
    next_step = (np.floor(lengths / step + _ROUNDING) + 1) * step
    lengths = np.where(np.isin(sign, ("≤", "<=", ">")), next_step, lengths)
    below = np.isin(sign, ("<", "≤", "<="))  # these give their upper end
    following = lengths[~below].min(initial=np.inf)
    for row in np.flatnonzero(below & ~np.isclose(lengths, following))[:1]:
        cause = f"after '{labels[which[row]]}', the next class must start at {lengths[row]:g}."
        raise table.error(row, "length", f"{cause} {_RULE}")
    return table.with_values("length", np.where(below, 0.0, lengths))


def warn_of_midpoints(table: Table, lengths: Array, step: float) -> None:
    """Classes of whole centimetres have whole smallest lengths, but often not whole midpoints."""
    steps = lengths / step
    for length in lengths[abs(steps - steps.round()) > 1e-6][:1]:
        table.warn(
            f"{length:g} is read as the smallest length of its class, though the "
            f"model's lengths go in steps of {step:g}. If it is a midpoint, give the smallest "
            "length instead; if not, lower length_step.",
        )
