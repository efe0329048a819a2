"""An age-structured production model as an assessment in the loop."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from mse.assessment import from_model
from mse.assessment.estimate import Estimate
from mse.om import conditions
from mse.om.arrays import TINY, Array
from mse.om.operating_model import OperatingModel
from mse.rules.assessment import Assessment, catches_so_far
from mse.rules.series import limited_catch
from mse.support.errors import InputError, unknown
from procedures import _checks

if TYPE_CHECKING:
    from procedures._aspm import Model

_LEAST_SD = 0.1  # of an index, and of recruitment
_CURVE = np.linspace(0, 4, 2001)  # B^sp/K^sp


@dataclass(frozen=True)
class AspmAssessment(Assessment):
    """Refit each stock's K^sp and its recent recruitment to the catches and indices.

    Weights, selectivity, the stock-recruitment curve, the first year's depletion and all variances
    are taken as known: they are the operating model's, as fitted to the real data. So are
    ``natural_mortality`` and ``steepness``, unless given. K^sp and each index's catchability have
    lognormal priors about the model's, whose standard deviations may be infinite. The second
    stands for the absolute survey or the lengths that gave the real assessment its scale.

    The model starts a lifespan before the first index. The real data are fitted once with a
    recruitment residual for every year. Each refit frees those of the last ``recruit_years`` and
    holds the older ones; with 0, recruitment follows the curve. ``indices`` default to all.
    """

    recruit_years: int = 10
    ksp_sd: float = 0.5
    catchability_sd: float = 0.05
    natural_mortality: float | None = None
    steepness: float | None = None
    indices: Sequence[str] = ()

    _slow = True

    def __post_init__(self) -> None:
        _checks.whole(self, "recruit_years", least=0)
        _checks.positive(self, "natural_mortality")
        _checks.number_or_infinity(self, "ksp_sd", "catchability_sd")
        _checks.number(self, "steepness", least=0.21, most=5)
        names = [self.indices] if isinstance(self.indices, str) else self.indices
        if not (isinstance(names, list | tuple) and all(isinstance(n, str) and n for n in names)):
            raise _checks.mistake(self, f"indices must be a list of names, not {self.indices!r}")
        self.__dict__["indices"] = tuple(names)

    def _check_on(self, om: OperatingModel, where: str) -> None:
        if not om.indices:
            raise InputError(f"{where}: AspmAssessment needs an index, and there is none.")
        for name in self.indices:
            if name not in om.index_names:
                raise unknown("index", name, om.index_names, f"{where}, AspmAssessment")

    def assess(self, data: Any) -> Estimate:
        from procedures._aspm import fit_all  # Numba is slow to import

        state, om = data.state, data._archive.om
        catch, log_index = _catch_by_fleet(data, om), self._log_index(data, om)
        first = self._first_year(om)
        catch, log_index = (np.ascontiguousarray(each[:, first:]) for each in (catch, log_index))
        size, years = catch.shape[:2]
        if "model" not in state:
            state["biology"] = self._biology(om)
            state["model"] = model = self._model(om, state["biology"])
            # Only the real years are alike in all replicates.
            real = min(len(om.history.catch), len(data.years)) + 1 - first
            seen = log_index[:1, :real].copy()
            seen[:, -1] = np.nan
            free = 1 if self.recruit_years else real
            start = model.log_ksp[None].copy(), np.zeros((1, real, len(om.stocks)))
            fit_all(model, catch[:1, :real].copy(), seen, free, *start, *_blank(model, 1, real))
            state["fit"] = [np.repeat(values, size, axis=0) for values in start]
        model, (log_ksp, known) = state["model"], state["fit"]
        residual = np.pad(known, [(0, 0), (0, years - known.shape[1]), (0, 0)])
        numbers, recruits = _blank(model, size, years)
        free = max(years - self.recruit_years, 1)
        fit_all(model, catch, log_index, free, log_ksp, residual, numbers, recruits)
        state["fit"] = log_ksp, residual
        # The fleets' mix, and the latest F, are those at which last year's catches would be taken.
        biomass = (numbers[:, None] * model.available).reshape(size, len(om.fleets), -1).sum(axis=2)
        estimate = from_model.as_estimate(
            om,
            np.zeros(1, np.intp),
            state["biology"],
            year=data.year,
            numbers=numbers.reshape(size, *om.numbers.shape[1:]),
            effort=(catch[:, -2] + 1e-9) / np.maximum(biomass, 1e-100),
            f=np.zeros(size),
            f_is_mean=True,
            recruits=from_model.geometric_mean(recruits),
        )
        f = estimate.f_for(catch[:, -2].sum(axis=1))
        # The model weighs spawners as the year starts, and an estimate does so at spawning time.
        later = estimate.spawning_biomass(0.0) / (numbers * model.fecundity).sum(axis=(1, 2))
        return replace(estimate, f=f, unfished=np.exp(log_ksp).sum(axis=1) * later)

    def _first_year(self, om: OperatingModel) -> int:
        """Older catches say little of today, and their selectivity is not the model's."""
        seen = np.any([om.index(name).observed >= 0 for name in self.indices or om.index_names], 0)
        return max(int(seen.argmax()) - len(om.ages), 0)

    def _log_index(self, data: Any, om: OperatingModel) -> Array:
        """(replicate, year, index) up to the year being set. A zero is half the lowest real one."""
        names, years = self.indices or om.index_names, data.year + 1 - om.history.first_year
        logs = np.full((data.replicates, years, len(names)), np.nan)
        for i, name in enumerate(names):
            index, values = om.index(name), data.index(name)
            least = np.min(index.observed[index.observed > 0], initial=math.inf) / 2
            values = np.where(values == 0, least if least < math.inf else np.nan, values)
            shift = int(index.next_year)
            logs[:, shift : shift + values.shape[1], i] = np.log(values) / index.power
        return logs

    def _biology(self, om: OperatingModel) -> conditions.Biology:
        """The mean of the model's draws, as a single case."""
        by_draw = from_model.pooled(om, conditions.biology(om))
        means = (values.mean(axis=0, keepdims=True) for values in by_draw)
        biology = conditions.Biology(*means)
        if self.natural_mortality is None:
            return biology
        assumed = np.full_like(biology.natural_mortality, self.natural_mortality)
        return biology._replace(natural_mortality=assumed)

    def _model(self, om: OperatingModel, biology: conditions.Biology) -> "Model":
        from procedures._aspm import Model

        def by_class(values: Array) -> Array:
            return np.array(values.reshape(*values.shape[:-2], -1), order="C")

        r, m, fecundity = om.recruitment, biology.natural_mortality[0], biology.fecundity[0]
        if self.steepness is not None:
            r = replace(r, steepness=np.full_like(r.ksp, self.steepness))
        alive = np.exp(m - np.cumsum(m, axis=-1)) * r.sex_shares[..., None]
        alive[..., -1] /= -np.expm1(-m[..., -1])
        alive /= (alive * fecundity).sum(axis=(1, 2), keepdims=True)
        first = self._first_year(om)
        depletion = np.minimum((om.history.spawning_biomass[:, first] / r.ksp).mean(axis=0), 1)
        curve = r.expected(_CURVE[:, None, None] * r.ksp) / r.unfished_recruits
        deaths, counted = (values[0] for values in from_model.killed(om, biology))
        past = limited_catch(om)[first:]
        indices = [om.index(name) for name in self.indices or om.index_names]
        sampling = [
            np.nanmean(i.sampling_sd**2) if (i.sampling_sd > 0).any() else 0 for i in indices
        ]
        sd = np.sqrt(
            [i.extra_sd.mean() ** 2 + more for i, more in zip(indices, sampling, strict=True)]
        )
        powers = np.array([index.power for index in indices])
        return Model(
            selectivity=by_class(deaths),
            available=by_class(counted * np.exp(-m / 2)),
            survival=by_class(np.exp(-m)),
            fecundity=by_class(fecundity),
            first=by_class(alive * depletion[:, None, None]),
            recruits=by_class(alive * (np.arange(len(om.ages)) == 0)),
            curve=np.array(curve.mean(axis=1).T, order="C"),
            spacing=float(_CURVE[1]),
            split=past / np.maximum(past.sum(axis=2, keepdims=True), TINY),
            index_weight=by_class(np.array([index.weight.mean(axis=0) for index in indices])),
            fishing_before=np.array([float(index.fishing_before) for index in indices]),
            index_sd=np.maximum(sd, _LEAST_SD) / powers,
            log_q=np.array([np.log(i.catchability).mean() for i in indices]) / powers,
            q_sd=max(float(self.catchability_sd), 1e-4),
            log_ksp=np.log(r.ksp).mean(axis=0),
            ksp_sd=max(float(self.ksp_sd), 1e-4),
            sigma=np.maximum(r.sigma.mean(axis=0), _LEAST_SD),
            ages=len(om.ages),
            lag=int(r.lag),
        )


def _catch_by_fleet(data: Any, om: OperatingModel) -> Array:
    """(replicate, year, fleet), with none in the year being set. Fleets share a catch that is not
    yet reported as they did the last that was.
    """
    reported = np.stack([data.catch(fleet) for fleet in om.fleets], axis=-1)
    last = reported[:, -1:] + TINY
    later = catches_so_far(data)[:, reported.shape[1] :, None] * last / last.sum(axis=2)[..., None]
    return np.hstack([reported, later, 0 * last])


def _blank(model: "Model", replicates: int, years: int) -> tuple[Array, Array]:
    """For the numbers and the recruits that a fit gives."""
    stocks, classes = model.survival.shape
    return np.empty((replicates, stocks, classes)), np.empty((replicates, years, stocks))
