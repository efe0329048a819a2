"""What the state-space model's inputs were understood to hold, for `mse check` and the report."""

import numpy as np

from mse.assessment.state_space.arrays import Array
from mse.support.files import PathLike
from operating_models.checking import Series, Understood
from operating_models.state_space.inputs import read
from operating_models.state_space.source import Origin, Source

_UNITS = {"catch": "thousands", "catch_weight": "kg", "stock_weight": "kg"}
_KINDS = {"catch": "catch at age", "survey": "survey at age"}


def understood(path: PathLike) -> Understood:
    return described(read(path))


def described(source: Source) -> Understood:
    """A series at age is shown by its yearly total, and the biology by its mean over ages."""
    data, found = source.data, []
    years, every_age = np.array(data.years), f"{data.ages[0]}–{data.ages[-1]}"

    def add(kind: str, name: str, columns: str, values: Array) -> None:
        origin, kept = source.origins.get(name, Origin(source.place)), np.isfinite(values)
        found.append(
            Series(
                kind,
                name,
                origin.file,
                origin.sheet,
                [columns],
                years[kept].tolist(),
                values[kept].tolist(),
                _UNITS.get(name, ""),
                origin.stated_unit,
            )
        )

    for series in data.series:
        counted = np.array(data.ages)[series.key.any(axis=1)]
        totals = np.where(series.seen, series.values, 0)[0].sum(axis=1)
        when = f", at {series.timing:.3g} of the year" * (series.kind in ("survey", "biomass"))
        kind, columns = (
            f"index of {series.kind.replace('survey', 'numbers')}",
            f"ages {counted[0]}–{counted[-1]}",
        )
        if series.ages:
            plus = counted[-1] == data.ages[-1] and source.settings.plus_group
            kind, columns = (
                _KINDS[series.kind],
                f"sum of ages {series.ages[0]}–{series.ages[-1]}" + "+" * bool(plus),
            )
        add(kind, series.name, columns + when, np.where(totals > 0, totals, np.nan))
    for name, values in vars(data.biology).items():
        if name in source.origins or name in ("natural_mortality", "maturity", "stock_weight"):
            add("biology", name, f"mean of ages {every_age}", values.mean(axis=1))
    left_out = {source.place: [*source.notes]}
    for origin in source.origins.values():
        place = Series("", "", origin.file, origin.sheet, [], [], []).place
        left_out.setdefault(place, []).extend(origin.left_out)
    for series in data.series:
        if zeros := int((series.values == 0).sum()):
            left_out[source.place].append(
                f"Zeros in '{series.name}' ({zeros}) count as missing: they have no logarithm."
            )
    return Understood(
        source.name, found, {k: [*dict.fromkeys(v)] for k, v in left_out.items() if v}
    )
