"""An operating model's samples and indices, as the data of the state-space assessment."""

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np

from mse.assessment.state_space.arrays import Array, total
from mse.assessment.state_space.data import Biology, Kind, Observed, Series
from mse.assessment.state_space.settings import Settings
from mse.om.operating_model import TOTAL, Index, OperatingModel
from mse.om.samples import Sample
from mse.rules import biology
from mse.rules.protocol import Data
from mse.rules.series import limited_catch

CATCH, CATCH_WEIGHT = "catch", "catch without ages"
_FEWEST_YEARS = 5  # of real data, for a series to have a catchability and variance of its own
_MOST_AGES = 20
_CATCH_SD = 0.05  # of a total catch, in a year that has no ages


@dataclasses.dataclass(frozen=True)
class Records:
    """Each gives a series by name, as replicate × year (× class) from the first year of history."""

    sample: Callable[[str], Array]
    index: Callable[[str], Array]
    catch: Callable[[str], Array]

    @classmethod
    def real(cls, om: OperatingModel) -> "Records":
        samples = {sample.name: sample.observed[None] for sample in om.samples}
        indices = {index.name: index.observed[None] for index in om.indices}
        tonnes = limited_catch(om).sum(axis=-1)
        catches = dict(zip(om.fleets, tonnes.T[:, None], strict=True))
        catches[TOTAL] = tonnes.sum(axis=1)[None]
        return cls(samples.__getitem__, indices.__getitem__, catches.__getitem__)

    @classmethod
    def known(cls, data: Data) -> "Records":
        return cls(data.sample, data.index, data.catch)


class AgeData:
    """Which series an assessor fits, and with what biology.

    The years start with the first catch at age. Fish older than the catch samples tell apart make
    one plus group. A sample of proportions is raised to numbers by its catch, or by its index.
    """

    def __init__(
        self,
        om: OperatingModel,
        surveys: Sequence[str] | None = None,
        natural_mortality: float | Sequence[float] | None = None,
    ) -> None:
        self.om, self._natural_mortality = om, natural_mortality
        aged = [s for s in om.samples if s.measure == "age" and _years_seen(s.observed)]
        catches = [s for s in aged if s.source == "catch"]
        self.catches = [s for s in catches if s.fleet is None][:1] or [
            *{s.fleet: s for s in catches}.values()
        ]
        self.surveys = [
            s
            for s in aged
            if s.source == "survey"
            and (s.error == "lognormal" or s.name in om.index_names)
            and _years_seen(s.observed) >= _FEWEST_YEARS
        ]
        by_age = [s.name for s in self.surveys]
        self.indices = [
            i
            for i in om.indices
            if i.name not in by_age and _years_seen(i.observed[:, None]) >= _FEWEST_YEARS
        ]
        self.offered = by_age + [index.name for index in self.indices]
        if surveys is not None:
            self.surveys = [s for s in self.surveys if s.name in surveys]
            self.indices = [i for i in self.indices if i.name in surveys]

    @cached_property
    def ages(self) -> range:
        om, oldest = self.om, int(min(max(s.classes) for s in self.catches))
        oldest = max(min(oldest, om.ages[0] + _MOST_AGES - 1), (om.fbar_ages or [0])[-1])
        return range(om.ages[0], max(min(oldest, om.ages[-1]), om.ages[1]) + 1)

    @cached_property
    def source_settings(self) -> Settings | None:
        """Those of the state-space fit that the operating model came from, if it did."""
        stored = self.om.age_history and self.om.age_history.settings.get("state_space")
        suits = stored and len(stored["f_states"]) == len(self.ages)
        return Settings.restored(stored) if stored and suits else None

    @cached_property
    def _skipped(self) -> int:
        return min(int(np.argmax((s.observed > 0).any(axis=1))) for s in self.catches)

    @cached_property
    def _pooling(self) -> Array:
        """Model age × assessed age: the weights of a mean, by the numbers now in the plus group."""
        om = self.om
        numbers = om.numbers.mean(axis=0).sum(axis=(0, 1)) + 1e-100
        member = np.equal.outer(np.minimum(om.ages, self.ages[-1]), self.ages) * numbers[:, None]
        return member / member.sum(axis=0)

    def true_biology(self, last_year: int) -> Biology:
        by_year = biology.Biology(self.om).until(last_year)._asdict()
        return Biology(**{k: v[self._skipped :] @ self._pooling for k, v in by_year.items()})

    @cached_property
    def real(self) -> Observed:
        return self._observed(Records.real(self.om), self._whole(Records.real(self.om)), None)

    def known(self, data: Data) -> Observed:
        records = Records.known(data)
        classes = {series.name: series.ages for series in self.real.series}
        return self._observed(records, self._whole(records), classes)

    def _observed(
        self, records: Records, whole: list[Series], classes: dict[str, tuple[int, ...]] | None
    ) -> Observed:
        """Each series keeps the span of classes that its real years have."""
        om, first = self.om, self.om.history.first_year + self._skipped
        if classes is None:
            ends = [np.flatnonzero(s.seen.any(axis=(0, 2))).max(initial=0) + 1 for s in whole]
            ends.append(len(om.history.catch) - self._skipped)
            classes = {s.name: _span_seen(s) for s in whole if s.seen.any()}
        else:
            ends = [s.values.shape[1] for s in whole]
        years = range(first, first + max(ends))
        series = []
        for each in (s for s in whole if s.name in classes):
            kept = np.isin(each.ages, classes[each.name]) if each.ages else slice(None)
            values, key = _padded(each.values[..., kept], len(years)), each.key[:, kept]
            weights = np.full(values.shape[1:], _CATCH_SD**-2) if each.known_variance else None
            series.append(
                dataclasses.replace(
                    each, values=values, key=key, ages=classes[each.name], weights=weights
                )
            )
        assumed = self.true_biology(years[-1])
        if self._natural_mortality is not None:
            given = np.broadcast_to(self._natural_mortality, len(om.ages)) @ self._pooling
            assumed = dataclasses.replace(
                assumed, natural_mortality=np.tile(given, (len(years), 1))
            )
        return Observed(
            years=years,
            ages=self.ages,
            biology=assumed,
            series=tuple(series),
            real_years=om.first_projection_year - first,
            closed=_padded(self._from_first(records.catch(TOTAL)), len(years)) <= 0,
        )

    def _whole(self, records: Records) -> list[Series]:
        catch = self._catch(records)
        tonnes = self._from_first(records.catch(TOTAL))
        unaged = ~_padded(catch.seen.sum(axis=-1) > 0, tonnes.shape[1], fill=False)
        weight = Series(
            name=CATCH_WEIGHT,
            kind="landings" if self.om.limits_landings else "catch weight",
            values=np.where(unaged, tonnes, np.nan)[..., None],
            key=np.ones((len(self.ages), 1)),
            known_variance=True,
        )
        return [catch, *self._surveys(records), *self._indices(records), weight]

    def _from_first(self, values: Array) -> Array:
        return values[:, self._skipped :]

    def _by_class(self, sample: Sample, values: Array, kind: Kind = "survey") -> Series:
        """With any classes beyond the plus group added to it."""
        labels = np.minimum(np.array(sample.classes).astype(int), self.ages[-1])
        ages, key = np.unique(labels), self._pooling.T @ sample.key.mean(axis=0)
        if len(ages) < len(labels):
            values, key = (
                np.stack([sum(each[..., c] for c in np.flatnonzero(labels == a)) for a in ages], -1)
                for each in (values, key)
            )
        return Series(
            name=CATCH if kind == "catch" else sample.name,
            kind=kind,
            values=self._from_first(values),
            key=np.where(key > 1e-3, key, 0.0),
            ages=tuple(ages.tolist()),
            timing=sample.timing,
        )

    def _catch(self, records: Records) -> Series:
        parts = [self._by_class(s, records.sample(s.name), "catch") for s in self.catches]
        if self.catches[0].fleet is None and self.catches[0].error == "lognormal":
            return parts[0]
        years = min(part.values.shape[1] for part in parts)
        known = self.true_biology(self.om.history.first_year + self._skipped + years - 1)
        counted = known.catch_weight * (known.landed if self.om.limits_landings else 1.0)

        def tonnes(fleet: str | None) -> Array:
            return _padded(self._from_first(records.catch(fleet or TOTAL)), years)[..., None]

        def weighed(numbers: Array, key: Array) -> Array:
            each = counted @ (key / key.sum(axis=0).clip(1e-9))
            return total(numbers * each, 2)[..., None]

        numbers = np.zeros((len(parts[0].values), years, len(parts[0].ages)))
        with np.errstate(all="ignore"):
            for sample, part in zip(self.catches, parts, strict=True):
                if part.ages == parts[0].ages:
                    shares = np.nan_to_num(part.values[:, :years])
                    numbers += np.nan_to_num(
                        shares * tonnes(sample.fleet) / weighed(shares, part.key)
                    )
            numbers *= tonnes(None) / weighed(numbers, parts[0].key)
        return dataclasses.replace(parts[0], values=numbers)

    def _surveys(self, records: Records) -> Iterator[Series]:
        for sample in self.surveys:
            values = records.sample(sample.name)
            if sample.error == "multinomial":
                # The index that one sampled fish of each class stands for.
                index = next(i for i in self.om.indices if i.name == sample.name)
                key = sample.key.mean(axis=0) * sample.catchability.mean(axis=0)[:, None]
                seen = sample.key.mean(axis=0).T @ (self._sensed(index) * self._of_each(index))
                each = seen / key.sum(axis=0).clip(1e-300)
                level = _padded(records.index(index.name), values.shape[1])
                with np.errstate(all="ignore"):
                    values = values * (level / total(values * each, 2))[..., None]
            series = self._by_class(sample, values)
            yield series if self.source_settings else self._with_known_dome(sample, series)

    def _with_known_dome(self, sample: Sample, series: Series) -> Series:
        """The oldest class's catchability keeps the source's ratio to that of the class before.

        The data can seldom tell it. Left free, it lets the estimate drift without limit toward a
        stock of old fish that nobody sees.
        """
        key = series.key.copy()
        q = sample.catchability.mean(axis=0) @ self._pooling @ key / key.sum(axis=0).clip(1e-300)
        if len(q) > 1 and q[-2:].all():
            key[:, -1] *= q[-1] / q[-2]
        return dataclasses.replace(series, key=key)

    def _indices(self, records: Records) -> Iterator[Series]:
        kinds: dict[str, Kind] = {"spawners": "spawning biomass", "numbers": "survey"}
        for index in self.indices:
            values = records.index(index.name)[..., None]
            if index.next_year:
                values = np.pad(values, ((0, 0), (1, 0), (0, 0)), constant_values=np.nan)
            key = np.ones(len(self.om.ages)) if index.measure == "spawners" else self._sensed(index)
            yield Series(
                name=index.name,
                kind=kinds.get(index.measure, "biomass"),
                values=self._from_first(values),
                key=(key @ self._pooling)[:, None],
                timing=index.fishing_before,
            )

    @cached_property
    def _future(self) -> biology.ByYear:
        return biology.Biology(self.om).until(self.om.first_projection_year + 1)

    def _of_each(self, index: Index) -> Array | float:
        return 1.0 if index.measure == "numbers" else self._future.stock_weight[-1]

    def _sensed(self, index: Index) -> Array:
        """The index's selectivity, which is taken as known."""
        alive = np.exp(-index.fishing_before * self._future.natural_mortality[-1])
        return index.weight.mean(axis=(0, 1, 2)) / (alive * self._of_each(index)).clip(1e-300)


def _years_seen(observed: Array) -> int:
    return int((observed > 0).any(axis=-1).sum())


def _span_seen(series: Series) -> tuple[int, ...]:
    seen = np.flatnonzero(series.seen.any(axis=(0, 1)))
    return series.ages[seen[0] : seen[-1] + 1]


def _padded(values: Array, years: int, fill: float = np.nan) -> Array:
    padded = np.full((len(values), years, *values.shape[2:]), fill)
    padded[:, : values.shape[1]] = values[:, :years]
    return padded
