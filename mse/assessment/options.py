"""The catch options of an advice sheet: what each choice of a year's fishing would leave."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mse.assessment.estimate import MOST_F, AgeEstimate, Estimate
from mse.om.arrays import Array
from mse.support.errors import LARGEST, InputError, require_number

if TYPE_CHECKING:
    import pandas as pd

# Values, any of which may have a name.
Options = float | Sequence[float | tuple[str, float]] | Mapping[str, float]
_MET = 1e-6


def catch_options(
    estimate: Estimate,
    *,
    f: Options = (),
    catch: Options = (),
    change: Options = (),
    biomass: Options = (),
    last_limit: float | None = None,
    f_after: float | None = None,
    next_year: AgeEstimate | None = None,
) -> "pd.DataFrame":
    """A row for each option in the estimate's year, as medians over its replicates.

    The columns are F, the catch, spawning biomass that year and the next, the change in it, and
    the change in catch from ``last_limit``. ``met`` is False where no F meets the option, and the
    row then shows the nearest that there is.

    The next year has the biology of ``next_year``, if given. Its spawning biomass is at
    ``f_after``, by default the latest F, but an option of no fishing stays at none.
    """
    import pandas as pd

    def left_by(rate: Array, stays_closed: bool = False) -> Array:
        after: Any = estimate.after(rate)
        if next_year is not None:
            after = dataclasses.replace(next_year, numbers=after.numbers)
        later = getattr(after, "f", 0.0) if f_after is None else f_after
        return np.asarray(after.spawning_biomass(np.where(stays_closed & (rate == 0), 0.0, later)))

    def row(rate: Array, column: str, wanted: float) -> dict[str, float]:
        now, taken = estimate.spawning_biomass(rate), estimate.catch_at(rate)
        after = left_by(rate, stays_closed=column != "bsp_next")
        columns = {"f": rate, "catch": taken, "bsp": now, "bsp_next": after}
        columns["bsp_change"] = after / np.where(now > 0, now, np.nan) - 1
        columns["catch_change"] = taken / (last_limit or np.nan) - 1
        medians = {name: float(np.median(values)) for name, values in columns.items()}
        return medians | {"met": abs(medians[column] - wanted) <= _MET * wanted}

    rows = {}
    for label, value in _named(f, "F", "F = {:g}", 0, MOST_F):
        rows[label] = row(np.full(len(estimate.biomass), value), "f", value)
    for label, value in _named(catch, "catch", "Catch = {:,.10g}", 0, LARGEST):
        rows[label] = row(estimate.f_for(value), "catch", value)
    for label, value in _named(change, "change (−0.15 is a cut of 15%)", "Catch {:+.0%}", -1, 4):
        if last_limit is None:
            raise InputError("an option by change in catch needs the last limit to change from.")
        tonnes = last_limit * (1 + value)
        rows[label] = row(estimate.f_for(tonnes), "catch", tonnes)
    form = f"Bsp {estimate.year + 1} = {{:,.10g}}"
    for label, value in _named(biomass, "biomass", form, 0, LARGEST):
        rows[label] = row(estimate.solve(left_by, value), "bsp_next", value)
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("option")


def _named(
    options: Any, what: str, form: str, least: float, most: float
) -> Iterator[tuple[str, float]]:
    if isinstance(options, Mapping):
        options = options.items()
    for option in options if np.iterable(options) else [options]:
        name, value = option if isinstance(option, tuple) else (None, option)
        require_number(f"each option by {what}", value, least, most)
        yield form.format(value) if name is None else f"{name} ({form.format(value)})", value
