"""A SAM fit's history, from its data, its settings and one set or many draws of its estimates."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mse.om.arrays import Array
from operating_models.importers import gaussian
from operating_models.importers.history import AssessmentHistory, Fleet, Survey, TotalIndex
from operating_models.importers.r_data import RObject

_CATCH, _AT_AGE, _TOTAL, _SUMMED = 0, 2, 3, 7  # fleet types
_OTHER_TYPES = {1: "catch per effort", 5: "tags", 6: "a larval index"}
_SPAWNING_BIOMASS, _BIOMASS, _NUMBERS = 0, 5, 6  # what a total index can measure
_MEASURES: dict[float, Any] = {
    _SPAWNING_BIOMASS: "spawners",
    _BIOMASS: "biomass",
    _NUMBERS: "numbers",
}
_MODELLED = {  # biology that newer versions can estimate: the switch, and the estimates
    "stockMeanWeight": ("stockWeightModel", "logSW"),
    "catchMeanWeight": ("catchWeightModel", "logCW"),
    "natMor": ("mortalityModel", "logNM"),
    "propMat": ("matureModel", "logitMO"),
}
DRAWN = ("logN", "logF", "logFpar", "logSdLogObs", "logSdLogN")


class FitReader:
    def __init__(self, fit: RObject, name: str) -> None:
        self.fit, self.name, self.data, self.conf = fit, name, fit["data"], fit["conf"]
        self.types = self.data["fleetTypes"].integers().ravel()
        self.years = self.data["years"].integers().ravel()
        self.ages = range(int(self.conf["minAge"].number()), int(self.conf["maxAge"].number()) + 1)
        if fit["pl"]["logN"].shape != (len(self.ages), len(self.years)) or not len(self.years):
            raise fit["pl"]["logN"].error("does not have the fit's ages and years")
        if fit["pl"]["logF"].shape[1:] != (len(self.years),):
            raise fit["pl"]["logF"].error("does not have the fit's years")
        self.catching = np.flatnonzero(self.types == _CATCH)
        if not len(self.catching):
            raise self.data.error("has no catch fleet")
        self.names = self._names()
        self.observed = self._observations()

    def _names(self) -> list[str]:
        given = self.data.attribute("fleetNames").strings()
        names: list[str] = []
        for at in range(len(self.types)):
            name = " ".join(given[at].split()) if at < len(given) else ""
            if len(self.catching) == 1 and at in self.catching:
                name = "fishery"
            name = f"{name} survey" if name == "catch" and at not in self.catching else name
            names.append(name if name and name not in names else f"{name or 'fleet'}_{at + 1}")
        return names

    def _observations(self) -> Array:
        """(fleet, year, age). A total is under the first age. Catches carry their multipliers."""
        labels, logs = self.data["aux"].array(), self.data["logobs"].vector()
        if labels.ndim != 2 or labels.shape[1] < 3 or len(labels) != len(logs):
            raise self.data["aux"].error("does not give each observation a year, fleet and age")
        year, fleet, age = np.nan_to_num(labels[:, :3], nan=-1).clip(-1, 1e6).astype(int).T
        observed = np.full((len(self.types), len(self.years), len(self.ages)), np.nan)
        at = np.array([fleet - 1, year - self.years[0], np.where(age < 0, 0, age - self.ages[0])])
        inside = ((at.T >= 0) & (observed.shape > at.T)).all(axis=1) & (logs < 700)
        observed[tuple(at[:, inside])] = np.exp(logs[inside])
        scaled = self.conf.get("keyScaledYears").vector()
        scaled = scaled[: int(self.conf.get("noScaledYears").number(0))]
        if len(scaled):
            keys = self._keys("keyParScaledYA", len(scaled))
            factors = np.exp(self._by_key(self.fit["pl"]["logScale"].vector(), keys, 0))
            for when, factor in zip(scaled, factors, strict=True):
                observed[np.ix_(self.catching, self.years == when)] *= factor
        return observed

    def _keys(self, name: str, rows: int | None = None) -> np.ndarray:
        keys = self.conf[name]
        if len(keys) != (rows := rows or len(self.types)) * len(self.ages):
            raise keys.error(f"should have {rows} rows of {len(self.ages)} ages")
        return np.nan_to_num(keys.vector(), nan=-1).astype(int).reshape(rows, -1, order="F")

    def _by_key(self, values: Array, keys: np.ndarray, unused: float) -> Array:
        """Along the last axis. SAM counts from 0, and −1 marks an age that has no parameter."""
        if keys.max() >= values.shape[-1]:
            raise self.conf.error("refers to more parameters than the fit has")
        filler = np.full((*values.shape[:-1], 1), unused)
        return np.concatenate([values, filler], axis=-1)[..., keys.clip(-1)]

    def _biology(self, name: str, fleet: int = 0, default: float | None = None) -> Array:
        """(year, age). Newer versions add an axis of catch fleets, and may add future years."""
        shape = len(self.years), len(self.ages)
        if default is not None and name not in self.data:
            return np.full(shape, default)
        switch, estimate = _MODELLED.get(name, ("", ""))
        is_modelled = self.conf.get(switch).number(0) > 0
        source = self.fit["pl"][estimate] if is_modelled else self.data[name]
        values = source.array()
        if is_modelled:
            values = 1 / (1 + np.exp(-values)) if name == "propMat" else np.exp(values)
        if values.ndim == 3 and values.size:
            values = values[..., min(fleet, values.shape[2] - 1)]
        if values.ndim != 2 or values.shape[1] != shape[1]:
            raise source.error("does not have a column for each age")
        labels = source.labels(0)
        late = int(labels[0]) - self.years[0] if labels and labels[0].isdecimal() else 0
        rows = np.arange(shape[0]) - late
        inside = (rows >= 0) & (rows < len(values))
        return np.vstack([values, np.full(shape[1], np.nan)])[np.where(inside, rows, -1)]

    def history(self, estimates: Mapping[str, Array]) -> AssessmentHistory:
        """``estimates`` are those of ``DRAWN``, each with or without a draw axis."""
        states = estimates["logF"].swapaxes(-1, -2)
        fishing = np.exp(self._by_key(states, self._keys("keyLogFsta")[self.catching], -np.inf))
        fishing = np.moveaxis(fishing, -2, 0)
        sd = np.exp(self._by_key(estimates["logSdLogObs"], self._keys("keyVarObs"), np.nan))
        q = np.exp(self._by_key(estimates["logFpar"], self._keys("keyLogFpar"), 0))
        before = sum(self._biology("propF", f, 0) * each for f, each in enumerate(fishing))
        total = fishing.sum(axis=0)
        span = self.conf["fbarRange"].integers().ravel()
        if len(span) != 2:
            raise self.conf["fbarRange"].error("should be two ages")
        history = AssessmentHistory(
            name=self.name,
            source="SAM",
            place=self.fit.place,
            first_year=int(self.years[0]),
            ages=tuple(self.ages),
            fbar_ages=(int(span[0]), int(span[1])),
            runs_ahead=not np.isfinite(self.observed[np.isin(self.types, (0, _SUMMED)), -1]).any(),
            numbers=np.exp(estimates["logN"].swapaxes(-1, -2)),
            natural_mortality=self._biology("natMor"),
            maturity=self._biology("propMat"),
            stock_weight=self._biology("stockMeanWeight"),
            f_before_spawning=(
                self._biology("propF", 0, 0) if len(fishing) == 1 else before / total.clip(1e-300)
            ),
            m_before_spawning=self._biology("propM", 0, 0),
            fleets=tuple(self._fleet(f, each, sd) for f, each in enumerate(fishing)),
            surveys=tuple(self._surveys(q, sd)),
            survival_sd=np.exp(
                self._by_key(estimates["logSdLogN"], self._keys("keyVarLogN", 1)[0], -np.inf)
            ),
            stated=self._stated(),
        )
        return replace(history, indices=tuple(self._indices(history)))

    def _fleet(self, number: int, fishing: Array, sd: Array) -> Fleet:
        at = self.catching[number]
        weight = self._biology("catchMeanWeight", number)
        return Fleet(
            name=self.names[at],
            fishing=fishing,
            catch_weight=weight,
            landed=self._biology("landFrac", number, 1),
            landings_weight=self._biology("landMeanWeight", number, np.nan),
            catch_numbers=self.observed[at],
            sd=sd[..., at, :] if self._has_plain_errors(at) else None,
            correlation=self._correlation(at),
        )

    def _has_plain_errors(self, fleet: int) -> bool:
        """False where weights or the size of the prediction scale the variance."""
        weights = self.data.get("weight").vector()
        own = self.data["aux"].array()[:, 1] == fleet + 1
        is_weighted = len(weights) == len(own) and np.isfinite(weights[own]).any()
        return not is_weighted and not self._uses("predVarObsLink", fleet)

    def _uses(self, key: str, fleet: int) -> bool:
        return key in self.conf and bool((self._keys(key)[fleet] >= 0).any())

    def _correlation(self, fleet: int) -> float:
        """The mean between neighbouring ages."""
        matrices = self.fit.get("rep").get("obsCov").elements()
        matrix = matrices[fleet].array() if fleet < len(matrices) else np.zeros((0, 0))
        if len(matrix) < 2 or not gaussian.is_covariance(matrix, len(matrix)):
            return 0.0
        sd = np.sqrt(matrix.diagonal()).clip(1e-150)
        return float((matrix.diagonal(1) / (sd[1:] * sd[:-1])).mean().clip(-1, 1))

    def _setting(self, source: RObject, fleet: int, default: float) -> float:
        values = source.vector()
        return float(values[fleet]) if fleet < len(values) else default

    def _surveys(self, q: Array, sd: Array) -> Iterator[Survey]:
        for at in np.flatnonzero(self.types == _AT_AGE).tolist():
            seen = np.flatnonzero(np.isfinite(self.observed[at]).any(axis=0))
            own = slice(seen.min(initial=len(self.ages)), seen.max(initial=0) + 1)
            is_linear = not self._uses("keyQpow", at)
            yield Survey(
                name=self.names[at],
                timing=self._setting(self.data["sampleTimes"], at, 0),
                ages=tuple(self.ages[own]),
                observed=self.observed[at, :, own],
                plus_group=self._setting(self.conf.get("maxAgePlusGroup"), at, 0) == 1,
                catchability=q[..., at, own] if is_linear else None,
                sd=sd[..., at, own] if is_linear and self._has_plain_errors(at) else None,
                correlation=self._correlation(at),
            )

    def _measure(self, fleet: int) -> float:
        return self._setting(self.conf.get("keyBiomassTreat"), fleet, _SPAWNING_BIOMASS)

    def _indices(self, history: AssessmentHistory) -> Iterator[TotalIndex]:
        mortality, weight = history.natural_mortality, history.stock_weight
        for at in np.flatnonzero(self.types == _TOTAL).tolist():
            timing, measure = self._setting(self.data["sampleTimes"], at, 0), self._measure(at)
            if measure == _SPAWNING_BIOMASS:
                timing = float(np.nan_to_num(self._biology("propF", 0, 0))[-2:].mean())
                each = history.maturity * weight * np.exp(-history.m_before_spawning * mortality)
            elif measure in (_BIOMASS, _NUMBERS):
                each = (weight if measure == _BIOMASS else 1) * np.exp(-timing * mortality)
            else:
                continue
            yield TotalIndex(
                name=self.names[at],
                fishing_before=timing,
                measure=_MEASURES[measure],
                weight=each,
                observed=self.observed[at, :, 0],
            )

    def _stated(self) -> dict[str, Array]:
        values = self.fit.get("sdrep").get("value")
        names = np.array(values.names, dtype=object)
        series = {"spawning biomass": "logssb", "Fbar": "logfbar"}
        return {
            quantity: np.exp(values.vector()[names == name][: len(self.years)])
            for quantity, name in series.items()
            if len(names) == len(values) and (names == name).sum() >= len(self.years)
        }

    def notes(self) -> Iterator[str]:
        for at, (kind, name) in enumerate(zip(self.types, self.names, strict=True)):
            if kind == _TOTAL and self._measure(at) not in _MEASURES:
                yield f"Left out: '{name}', an index of catch, F or fishable biomass."
            elif kind == _SUMMED:
                yield f"Left out: '{name}', a sum of fleets. Their fitted catches stand in for it."
            elif kind not in (_CATCH, _AT_AGE, _TOTAL):
                yield f"Left out: '{name}' ({_OTHER_TYPES.get(kind, f'fleet type {kind}')})."
            elif self._uses("keyQpow", at):
                yield f"'{name}' is taken as proportional to the stock, without the fit's power."
        if self._setting(self.conf.get("maxAgePlusGroup"), 0, 1) == 0:
            yield "The fit has no plus group, but in projections the last age is one."
        if self.fit.get("opt").get("convergence").number(0):
            yield "SAM reports that this fit did not converge."
