"""The real data, and how data like them will be seen in the future."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mse.om.arrays import Array
from mse.om.history import Index
from mse.om.samples import AgeHistory, Sample
from operating_models.importers.conditioning.future import Future
from operating_models.importers.conditioning.recruitment import lag_one_correlation
from operating_models.importers.gaps import ratio
from operating_models.importers.history import AssessmentHistory, Fleet, Survey, TotalIndex
from operating_models.importers.remarks import Remark

CATCH = "catch"  # the name of the sample of all fleets' catch at age
_CATCH_SD, _SURVEY_SD = 0.2, 0.3  # where neither the source nor its residuals give one
_EXACT = 0.02  # residuals below this show a model that took the data as exact
_FEWEST, _FEWEST_NEIGHBOURS = 3, 10  # observations for an s.d., and for an autocorrelation
_MINOR = 0.1  # a missing cell that should hold less than this share of a sum counts as zero


def _ratios(observed: Array, expected: Array) -> Array:
    """In logs, with NaN where either is missing or zero."""
    is_seen = (observed > 0) & (expected > 0)
    return np.log(np.where(is_seen, observed, np.nan) / np.where(is_seen, expected, 1))


def _mean(values: Array, axis: int) -> Array:
    return ratio(np.nansum(values, axis=axis), np.isfinite(values).sum(axis=axis), np.nan)


def _spread(residuals: Array, fitted: int) -> Array:
    """Over the years, of the first axis. NaN where there are too few, or they are all but zero."""
    count = np.isfinite(residuals).sum(axis=0)
    sd = np.sqrt(np.nansum(residuals**2, axis=0) / np.maximum(count - fitted, 1))
    return np.where((count >= _FEWEST) & (sd > _EXACT), sd, np.nan)


def _sum(observed: Array, expected: Array, axis: int) -> Array:
    """NaN where too much is missing. Sources often mark a zero as missing."""
    missing = np.where(np.isfinite(observed), 0, expected).sum(axis=axis)
    is_whole = (missing <= _MINOR * expected.sum(axis=axis)) & np.isfinite(observed).any(axis=axis)
    return np.where(is_whole, np.nansum(observed, axis=axis), np.nan)


def catch_at_age(history: AssessmentHistory, fleet: Fleet) -> Array:
    """As observed, and by the catch equation where it was not."""
    fitted = history.killed(fleet)
    seen = fleet.catch_numbers
    return fitted if seen is None else np.where(seen >= 0, seen, fitted)


def catch(history: AssessmentHistory, fleet: Fleet) -> tuple[Array, Array]:
    """The weight killed and the weight landed, by year."""
    numbers = catch_at_age(history, fleet)
    killed = (numbers * fleet.catch_weight).sum(axis=-1)
    landed = (numbers * np.asarray(fleet.landed) * np.asarray(fleet.landings_weight)).sum(axis=-1)
    total = killed if fleet.catch is None else np.where(fleet.catch >= 0, fleet.catch, killed)
    return total, total * np.minimum(landed / killed.clip(1e-300), 1)


class Observations:
    """``best`` gives the real data and their residuals, and ``draws`` the uncertainty."""

    def __init__(self, best: AssessmentHistory, draws: AssessmentHistory, future: Future) -> None:
        self.best, self.draws, self.future = best, draws, future
        self.rows = len(best.catch_years) + 1
        self.errors: dict[str, str] = {}  # where each sample's errors came from
        self.notes: list[str] = []

    def fields(self) -> dict[str, Any]:
        samples, totals = [self._catch_sample()], {index.name: index for index in self.best.indices}
        for survey, drawn in zip(self.best.surveys, self.draws.surveys, strict=True):
            if found := self._survey_sample(survey, drawn):
                samples.append(found[0])
                totals.setdefault(found[1].name, found[1])
        indices = [index for total in totals.values() for index in self._index(total)]
        return {"samples": samples, "indices": indices, "age_history": self._age_history()}

    def _padded(self, values: Array) -> Array:
        """To the start of the first projection year."""
        gap = np.full((max(self.rows - len(values), 0), values.shape[1]), np.nan)
        return np.vstack([values[: self.rows], gap])

    def _sd(self, name: str, given: Array | None, residuals: Array, usual: float) -> Array:
        found = _spread(residuals, fitted=int(name != CATCH))
        if given is not None and np.isfinite(given).any():
            self.errors[name] = "the fit's"
            return np.where(np.isfinite(given), given, np.nan_to_num(found, nan=usual))
        is_known = np.isfinite(found)
        self.errors[name] = "from its residuals" if is_known.any() else f"{usual:g}, by default"
        return np.nan_to_num(found, nan=np.median(found[is_known]) if is_known.any() else usual)

    def _catch_sample(self) -> Sample:
        best, years = self.best, self.rows - 1
        expected = np.array([best.killed(fleet) for fleet in best.fleets])[:, :years]
        seen = [
            np.full(expected.shape[1:], np.nan)
            if f.catch_numbers is None
            else f.catch_numbers[:years]
            for f in best.fleets
        ]
        observed = _sum(np.where(np.array(seen) >= 0, seen, np.nan), expected, axis=0)
        residuals = _ratios(observed, expected.sum(axis=0))
        if not np.isfinite(observed).any():
            observed = expected.sum(axis=0)
        only = self.draws.fleets[0] if len(best.fleets) == 1 else None
        return Sample(
            name=CATCH,
            source="catch",
            sd=self._sd(CATCH, only.sd if only else None, residuals, _CATCH_SD),
            correlation=only.correlation if only else 0.0,
            observed=self._padded(observed),
        )

    def _survey_sample(self, survey: Survey, drawn: Survey) -> tuple[Sample, TotalIndex] | None:
        """The survey at age, and its biomass. Its ages beyond the plus group go into that."""
        best, ages = self.best, np.array(self.best.ages)
        own, observed = np.array(survey.ages, int), self._padded(survey.observed)
        if len(own) and own[-1] > ages[-1] >= own[0]:
            older = observed[:, own >= ages[-1]]
            observed = observed.copy()
            observed[:, own == ages[-1]] = _sum(older, np.zeros_like(older), axis=1)[:, None]
        years = len(best.years)
        kept = np.isin(own, ages) & (observed[:years] > 0).any(axis=0)
        if not kept.any():
            self.notes.append(f"Left out: '{survey.name}', which saw none of the stock's ages.")
            return None
        if own[0] < ages[0]:
            self.notes.append(Remark(f"Left out: the ages of '{survey.name}' below {ages[0]}."))
        key = np.equal.outer(ages, own).astype(float)
        key[ages > own[-1], -1] = survey.plus_group
        key, observed = key[:, kept], np.where(observed >= 0, observed, np.nan)[:, kept]

        def ratios(history: AssessmentHistory) -> Array:
            mortality = history.fishing + history.natural_mortality
            alive = history.numbers * np.exp(-survey.timing * mortality)
            return _ratios(observed[:years], alive @ key)

        def catchability(history: AssessmentHistory, given: Array | None) -> Array:
            fitted = np.nan_to_num(np.exp(_mean(ratios(history), axis=-2)))
            return fitted if given is None else given[..., kept]

        name = f"{survey.name} survey" if survey.name == CATCH else survey.name
        q = catchability(best, survey.catchability)
        given_sd = None if drawn.sd is None else drawn.sd[..., kept]
        sample = Sample(
            name=name,
            timing=survey.timing,
            classes=tuple(own[kept].tolist()),
            key=key,
            catchability=catchability(self.draws, drawn.catchability) @ key.T,
            sd=self._sd(name, given_sd, ratios(best) - np.log(q.clip(1e-300)), _SURVEY_SD),
            correlation=survey.correlation,
            observed=observed,
        )
        # A class is weighed as its youngest age, or counted if the stock has no weights for it.
        weights = best.stock_weight[:, key.argmax(axis=0)]
        is_biomass = bool((weights > 0).any(axis=1).all())
        weights = weights if is_biomass else np.ones_like(weights)
        each = (q * weights) @ key.T * np.exp(-survey.timing * best.natural_mortality)
        return sample, TotalIndex(
            name=name,
            fishing_before=survey.timing,
            measure="biomass" if is_biomass else "numbers",
            weight=each,
            observed=_sum(observed[:years] * weights, (each * best.numbers) @ key, axis=1),
        )

    def _index(self, total: TotalIndex) -> Iterator[Index]:
        """Catchability and errors are those that best fit the index to the history."""

        def ratios(history: AssessmentHistory) -> Array:
            left = history.numbers * np.exp(-total.fishing_before * history.fishing)
            return _ratios(observed, (np.nan_to_num(total.weight) * left).sum(axis=-1))

        years = self.rows - 1
        observed = np.where(total.observed > 0, total.observed, np.nan)[: len(self.best.years)]
        logs, by_draw = ratios(self.best), np.atleast_2d(ratios(self.draws))
        if not np.isfinite(logs[:years]).any():
            self.notes.append(f"Left out: the total of '{total.name}', which has no whole year.")
            return
        residuals, log_q = logs - _mean(logs, axis=0), _mean(by_draw, axis=1)
        sampling = (
            np.full(years, np.nan) if total.sampling_sd is None else total.sampling_sd[:years]
        )
        known = np.nan_to_num(_mean(sampling**2, axis=0))
        whole = np.nan_to_num(_spread(residuals, fitted=1), nan=0 if known else _SURVEY_SD)
        is_long = np.isfinite(np.diff(residuals)).sum() >= _FEWEST_NEIGHBOURS
        yield Index(
            name=total.name,
            fishing_before=total.fishing_before,
            measure=total.measure,
            weight=self.future.mean(np.nan_to_num(total.weight))[:, None, None],
            catchability=np.exp(log_q),
            extra_sd=np.sqrt(np.maximum(whole**2 - known, 0)),
            observed=observed[:years],
            sampling_sd=sampling,
            autocorrelation=lag_one_correlation(residuals).clip(0, 0.9)
            if is_long
            else np.zeros(()),
            last_residual=by_draw[:, years - 1] - log_q,
        )

    def _age_history(self) -> AgeHistory:
        best, years = self.best, self.rows - 1
        numbers = np.array([best.killed(fleet) for fleet in best.fleets]) + 1e-100
        killed = (numbers * [fleet.catch_weight for fleet in best.fleets]).sum(axis=0)
        landed = numbers * [np.asarray(f.landed) * f.landings_weight for f in best.fleets]
        own = (
            "natural_mortality maturity stock_weight f_before_spawning m_before_spawning "
            "numbers fishing"
        )
        arrays = {name: getattr(best, name) for name in own.split()} | {
            "catch_weight": (killed / numbers.sum(axis=0))[:years],
            "landed": np.minimum(landed.sum(axis=0) / killed.clip(1e-300), 1)[:years],
        }
        for name in ("f_before_spawning", "m_before_spawning"):
            arrays[name] = arrays[name].clip(0, 1)
        return AgeHistory(
            mean_years=len(self.future.biology_rows),
            settings=best.settings,
            **{name: self._padded(values) for name, values in arrays.items()},
        )
