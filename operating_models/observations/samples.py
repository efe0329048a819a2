"""Fish that were measured: length frequencies and age-length keys.

A class is named by its smallest length. It holds those of the model's lengths that are at least
that and less than the next class's.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mse.om.arrays import Array
from mse.support.errors import InputError
from operating_models.modelfile.curves import Source
from operating_models.modelfile.schema import SEXES, AgeLengthKeys, Lengths, Sample
from operating_models.observations import sources
from operating_models.observations.classes import warn_of_midpoints, with_smallest_lengths
from operating_models.observations.readings import Reading, record
from operating_models.observations.sources import (
    ANY_LABEL,
    ANY_NUMBER,
    INTEGER,
    Flags,
    Integers,
    Span,
    refuse,
)
from operating_models.tables import Column, Table
from operating_models.tables.names import header_key, label_key

SEX_LABELS = ("both", *SEXES)
_SHARED = {
    "year": INTEGER,
    "series": ANY_LABEL,
    "stock": ANY_LABEL,
    "sex": sources.ANY_TEXT,
    "used": sources.ANY_FLAG,
}
_SERIES_LABELS = ("fleet", "index", "survey")
_ROUNDING = 1e-9


class Frame(NamedTuple):
    """What a series of samples is read against."""

    source: Source
    label: str
    stock: str | None
    stocks: list[str]  # all of the model's
    span: Span
    ahead: bool  # whether it can be predicted in the year after the last catch
    sexes: int
    ages: Integers
    lengths: Array


class LengthData(NamedTuple):
    years: Integers  # (sample,)
    lengths: Array  # (class,) the smallest length in each
    sexes: tuple[str, ...]  # (class,) both, female or male
    members: Array  # (class, sex, length) 1 where the model's fish fall in the class
    present: Flags  # (sample, class): a year has either the sexed classes or the unsexed
    observed: Array  # (sample, class) proportions, summing to 1 in each sample


class KeyData(NamedTuple):
    """A row is the fish of one length class, sex, year and reader."""

    years: Integers  # (sample,)
    sample: Integers  # (row,) position in ``years``
    lengths: Array  # (row,)
    members: Array  # (row, sex, length)
    reader: Integers  # (row,) position in ``ageing_error``
    ageing_error: Array  # (reader, true age, read age)
    observed: Array  # (row, read age) numbers of fish


def _rows(sample: Sample, frame: Frame, columns: Mapping[str, Column], across: str) -> Table:
    """The series' rows in use. ``across``: the classes that may head the columns of counts."""
    topic = "length" if across == "length" else "age_length_keys"
    table = sources.read(frame.source, _SHARED | dict(columns), topic, classes=(across, "count"))
    if "series" in table:
        table = sources.labelled(table, "series", frame.label, sample.place())
    else:
        for header in [h for h in table.headers if header_key(h) in _SERIES_LABELS][:1]:
            table.warn(
                f"all rows are one series. If column '{header}' tells them apart, call it 'series'."
            )
    if "stock" in table and frame.stock is not None:
        table = sources.labelled(table, "stock", frame.stock, sample.place())
    elif len(frame.stocks) > 1:
        own = np.isin([*map(label_key, table["stock"])], [*map(label_key, frame.stocks)])
        cause = f"these are fish of '{{}}', but {sample.place()} is of all stocks. Give it a stock."
        refuse(table, own, "stock", cause)
    table = sources.in_use(table, frame.span, sample.years, frame.ahead)
    if not len(table) and not frame.span.cut:
        raise sample.error("", "has no observations in use")
    return sources.without_totals(table, "sex", SEX_LABELS)


def _counts(table: Table, column: str) -> Table:
    """In a grid of classes, a cell left empty is no fish, and a year left empty no sample."""
    if any(row.places for row in table.rows[:1]):
        table = table.select(np.isin(table["year"], table["year"][np.isfinite(table[column])]))
        for row in np.flatnonzero(np.isnan(table[column]))[:1]:
            table.warn(table.error(row, column, "this and any other empty cells are read as 0."))
        table = table.with_values(column, np.nan_to_num(table[column]))
    refuse(table, np.isnan(table[column]), column, "is missing. If it is zero, write 0.")
    refuse(table, table[column] < 0, column, "{} is negative.")
    return table


def _record(kind: str, sample: Sample, frame: Frame, table: Table, used: tuple[str, str]) -> None:
    """The series is shown by its mean length or age in each year."""
    (counts, classes), name = used, sample.key.partition(".")[2]
    years, year = np.unique(table["year"], return_inverse=True)
    mean = np.bincount(year, table[counts] * table[classes]) / np.bincount(year, table[counts])
    unit = "mean class, cm" if classes == "length" else "mean age"
    record(frame.source, Reading(kind, name, table, (*used, "length"), years, mean, unit))


def _sex_of(table: Table, frame: Frame) -> Integers:
    """Positions in `SEX_LABELS`."""
    sex, stated = np.zeros(len(table), dtype=np.int64), table["sex"] != ""
    sex[stated] = sources.positions(table.select(stated), "sex", SEX_LABELS)
    refuse(table, (sex > 0) & (frame.sexes == 1), "sex", "'{}' needs sexes = 2 in the model file.")
    return sex


def _members(sex: Integers, lower: Array, upper: Array, frame: Frame) -> Array:
    lengths = frame.lengths + _ROUNDING
    inside = (lengths >= lower[:, None]) & (lengths < upper[:, None])
    of_sex = (sex[:, None] == 0) | (sex[:, None] == 1 + np.arange(frame.sexes))
    return (of_sex[:, :, None] & inside[:, None]).astype(float)


def _frequencies(sample: Lengths, frame: Frame) -> tuple[Table, str]:
    """A row for each class, with its smallest length, and the name of the column of fish."""
    columns = {"length": ANY_LABEL} | dict.fromkeys(("proportion", "count"), ANY_NUMBER)
    table = _rows(sample, frame, columns, "length")
    column = "proportion" if "proportion" in table else "count"
    if "length" not in table or column not in table:
        wanted = "columns 'length' and 'proportion' (or 'count'), or a column for each length"
        raise sources.no_column(table, wanted)
    table = with_smallest_lengths(table, frame.lengths[0])
    sources.refuse_repeats(table, ["year", "sex", "length"])
    return _counts(table, column), column


def _lower_edges(sample: Lengths, sex: str, labels: Array) -> Array:
    """The classes left after pooling into minus and plus groups and to a wider ``width``."""

    def of_sex(limit: float | dict[str, float] | None, default: float) -> float:
        return (limit.get(sex) if isinstance(limit, dict) else limit) or default

    minus = of_sex(sample.minus, labels[0])
    plus = of_sex(sample.plus, labels[-1])
    edges = labels[(labels > minus) & (labels < plus)]
    if sample.width and len(edges):
        groups = np.floor((edges - edges[0]) / sample.width + _ROUNDING)
        edges = edges[np.unique(groups, return_index=True)[1]]
    return np.unique(np.concatenate([labels[:1], edges, labels[labels >= plus][:1]]))


def read_lengths(sample: Lengths, frame: Frame) -> LengthData | None:
    """None if the data are cut before the first sample."""
    table, fish = _frequencies(sample, frame)
    if not len(table):
        return None
    lengths, values = table["length"], table[fish]
    warn_of_midpoints(table, lengths, frame.lengths[0])
    years, year = np.unique(table["year"], return_inverse=True)
    sex = _sex_of(table, frame)
    class_sex: list[int] = []
    lower, upper, column = [], [], np.empty_like(sex)
    for s in np.unique(sex):
        labels = np.unique(lengths[(sex > 0) == (s > 0)])
        edges = _lower_edges(sample, SEX_LABELS[s], labels)
        column[sex == s] = len(class_sex) + np.searchsorted(edges, lengths[sex == s], "right") - 1
        class_sex += [s] * len(edges)
        lower += [*edges]
        upper += [*edges[1:], np.inf]
    observed = np.zeros((len(years), len(lower)))
    np.add.at(observed, (year, column), values)
    sexed = np.bincount(year, sex > 0) > 0
    for faulty, cause in (
        (sexed[year] & (sex == 0), "has both sexed and unsexed fish. Give each its own series."),
        (observed.sum(axis=1)[year] == 0, "has no fish in any class. Remove its rows."),
    ):
        refuse(table, faulty, "year", "{} " + cause)
    sexes, smallest = np.array(class_sex), np.array(lower)
    first = np.diff(sexes, prepend=-1) > 0
    members = _members(sexes, np.where(first, 0, smallest), np.array(upper), frame)
    _require_members(sample, members, smallest, frame)
    if len(lower) < 2:
        raise sample.error("", "needs two or more length classes")
    _record("lengths", sample, frame, table, (fish, "length"))
    return LengthData(
        years,
        smallest,
        tuple(SEX_LABELS[s] for s in class_sex),
        members,
        sexed[:, None] == (sexes > 0),
        observed / observed.sum(axis=1, keepdims=True),
    )


def _require_members(sample: Sample, members: Array, lengths: Array, frame: Frame) -> None:
    for length in lengths[~members.any(axis=(1, 2))][:1]:
        raise sample.error(
            "",
            f"the class from {length:g} cm holds none of the model's lengths, which run to "
            f"{frame.lengths[-1]:g} cm in steps of {frame.lengths[0]:g}. Are the lengths in cm? "
            "If so, raise max_length or lower length_step",
        )


def _age_of(table: Table, column: str, ages: Integers) -> Integers:
    """Positions among the ages. Older fish join the plus group."""
    cause = f"{{}} is below the model's youngest age, {ages[0]}."
    refuse(table, table[column] < ages[0], column, cause)
    return np.minimum(table[column], ages[-1]) - ages[0]


def read_keys(sample: AgeLengthKeys, frame: Frame) -> KeyData | None:
    """None if the data are cut before the first sample."""
    columns = {"reader": ANY_LABEL, "length": Column("number", unit="cm")}
    columns |= {"age": Column("integer", required=False), "count": ANY_NUMBER}
    table = _rows(sample, frame, columns, "age")
    if "age" not in table or "count" not in table:
        raise sources.no_column(table, "columns 'age' and 'count', or a column for each age")
    table = every_row = _counts(table.converted("count", "fish"), "count")
    sources.refuse_repeats(table, ["year", "sex", "reader", "length", "age"])
    gaps = np.diff(np.unique(table["length"]))
    width = sample.width or (gaps.min() if len(gaps) else frame.lengths[0])
    table = table.select(table["count"] > 0)
    if not len(table):
        return None
    warn_of_midpoints(table, table["length"], frame.lengths[0])
    sampled = every_row.select(np.isin(every_row["year"], table["year"]))
    _record("age-length keys", sample, frame, sampled, ("count", "age"))
    reader, ageing_error = _ageing_error(sample, frame, table)
    cells = np.column_stack([table["year"], _sex_of(table, frame), reader, table["length"]])
    distinct, row = np.unique(cells, axis=0, return_inverse=True)
    observed = np.zeros((len(distinct), len(frame.ages)))
    np.add.at(observed, (row, _age_of(table, "age", frame.ages)), table["count"])
    (year, sex, reader), lengths = distinct[:, :3].T.astype(np.int64), distinct[:, 3]
    members = _members(sex, lengths, lengths + width, frame)
    _require_members(sample, members, lengths, frame)
    years, in_year = np.unique(year, return_inverse=True)
    return KeyData(years, in_year, lengths, members, reader, ageing_error, observed)


def _ageing_error(sample: AgeLengthKeys, frame: Frame, keys: Table) -> tuple[Integers, Array]:
    """The reader of each row of ``keys``, and P(read age | true age) for each reader."""
    ages, one_reader = frame.ages, np.zeros(len(keys), dtype=np.int64)
    if sample.ageing_error is None:
        return one_reader, np.eye(len(ages))[None]
    columns = {"reader": ANY_LABEL, "stock": ANY_LABEL, "age": INTEGER, "read_age": INTEGER}
    table = sources.read(sample.ageing_error, columns | {"probability": sources.FRACTION}, "error")
    if "stock" in table and frame.stock is not None:
        table = sources.labelled(table, "stock", frame.stock, sample.place("ageing_error"))
    sources.refuse_repeats(table, ["age", "read_age", "reader"])
    refuse(table, table["probability"] < 0, "probability", "{} is negative.")
    table = table.select((table["age"] >= ages[0]) & (table["age"] <= ages[-1]))
    readers = list(dict.fromkeys(table["reader"].tolist())) or [""]
    if "reader" in table and "reader" not in keys:
        raise sources.no_column(keys, f"a column 'reader', as {table.path} has")
    matrices = np.zeros((len(readers), len(ages), len(ages)))
    read_age = np.clip(table["read_age"], ages[0], ages[-1]) - ages[0]
    cell = sources.positions(table, "reader", readers), table["age"] - ages[0], read_age
    np.add.at(matrices, cell, table["probability"])
    totals = matrices.sum(axis=2, keepdims=True)
    for r, a, _ in np.argwhere(abs(totals - 1) > 0.02)[:1]:
        whose = f" of reader '{readers[r]}'" if readers[r] else ""
        raise InputError(
            f"{table.path}: the probabilities{whose} for true age {ages[a]} sum to "
            f"{totals[r, a, 0]:.3g}, not 1. Every age of the model needs its rows."
        )
    right = np.diagonal(matrices, axis1=1, axis2=2).mean(axis=0)
    name, unit = sample.key.partition(".")[2], "chance of the true age"
    record(
        sample.ageing_error,
        Reading("ageing error", name, table, ("probability",), ages, right, unit),
    )
    reader = sources.positions(keys, "reader", readers) if "reader" in table else one_reader
    return reader, matrices / totals
