"""The state-space assessment of Nielsen and Berg (2014), refitted inside the loop."""

import hashlib
import pickle
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from mse.assessment.estimate import AgeEstimate
from mse.assessment.state_space.arrays import Array
from mse.assessment.state_space.choices import chosen
from mse.assessment.state_space.data import Observed
from mse.assessment.state_space.settings import Settings
from mse.om.operating_model import OperatingModel
from mse.rules.assessment import Assessment, Interim
from mse.rules.biology import ByYear
from mse.rules.protocol import Data
from mse.support.errors import InputError, unknown
from procedures import _checks
from procedures._age_data import AgeData
from procedures._age_settings import starting_settings

if TYPE_CHECKING:
    from mse.assessment.state_space.refits import Start

_RECENT_RECRUITS = 10  # years
_FEWEST_YEARS = 8  # of real catch at age
_MOST_KEPT = 8
_real_fits: dict[bytes, "Start"] = {}
_fitting = threading.Lock()


@dataclass(frozen=True)
class StateSpaceAssessment(Assessment):
    """Fits catch at age and the surveys in every replicate and decision, from its last fit.

    The catchabilities, any recruitment curve, and all numbers and F are estimated each time. The
    variances and correlations are held at their fit to the real data, unless ``reestimate_every``
    gives the years between estimates of them too.

    ``surveys`` names the samples and indices to fit; by default, all with five real years.
    ``natural_mortality``, one value or one an age, replaces what the assessor takes as known.
    ``settings`` changes those that come from the operating model's source; see docs/state-space.md.

    The forecast takes mean biology over the last ``biology_years``, mean F at age over the last
    ``selectivity_years`` with catches, and the geometric mean of the recruits since the year
    ``recruitment_since``, by default of the last ten.
    """

    reestimate_every: int | None = None
    natural_mortality: float | Sequence[float] | None = None
    surveys: Sequence[str] | None = None
    settings: Mapping[str, Any] | None = None
    biology_years: int = 3
    selectivity_years: int = 3
    recruitment_since: int | None = None
    interim: Interim = "f"
    _slow = True

    def __post_init__(self) -> None:
        given = [
            n for n in ("reestimate_every", "recruitment_since") if getattr(self, n) is not None
        ]
        _checks.whole(self, "biology_years", "selectivity_years", *given)
        _checks.choice(self, "interim", ("f", "catch"))
        if self.surveys is not None:
            names = [self.surveys] if isinstance(self.surveys, str) else self.surveys
            object.__setattr__(self, "surveys", tuple(names))
        if self.natural_mortality is not None:
            values = np.array(self.natural_mortality, ndmin=1)
            is_rate = values.dtype.kind in "fi" and ((values > 0) & (values < 10)).all()
            if values.ndim > 1 or not is_rate:
                raise _checks.mistake(
                    self,
                    "natural_mortality must be a yearly rate, or one for each age, not "
                    f"{self.natural_mortality!r}",
                )

    def _check_on(self, om: OperatingModel, where: str) -> None:
        where = f"{where}, {type(self).__name__}"
        if len(om.stocks) > 1:
            raise InputError(f"{where}: assesses one stock, but the model has {len(om.stocks)}.")
        ages = AgeData(om, self.surveys, self.natural_mortality)
        if not ages.catches:
            raise InputError(
                f"{where}: needs real catches at age, and this operating model has none. "
                "ShortcutAssessment needs no data."
            )
        for name in set(self.surveys or ()) - set(ages.offered):
            raise unknown("survey", name, ages.offered, where)
        if not (ages.surveys or ages.indices):
            raise InputError(f"{where}: needs a survey or index with five years of real data.")
        if self.natural_mortality is not None and np.size(self.natural_mortality) not in (
            1,
            len(om.ages),
        ):
            raise InputError(f"{where}: natural_mortality needs 1 or {len(om.ages)} values.")
        if (years := ages.real.series[0].seen.any(axis=-1).sum()) < _FEWEST_YEARS:
            raise InputError(
                f"{where}: needs {_FEWEST_YEARS} years of real catch at age, and has {years}."
            )
        if (self.recruitment_since or 0) >= om.first_projection_year:
            raise InputError(
                f"{where}: recruitment_since must be before {om.first_projection_year}."
            )
        self._settings(ages, where)

    def assess(self, data: Data) -> AgeEstimate:
        from mse.assessment.state_space.refits import Refits

        state = data.state
        if "refits" not in state:
            ages = AgeData(data.biology._om, self.surveys, self.natural_mortality)
            settings = self._settings(ages, type(self).__name__)
            start = _real_fit(ages, settings)
            data.note(
                "did not converge on the real data, which it starts from", not start.converged
            )
            state.update(ages=ages, refits=Refits(start, data.replicates))
            state["variances of"] = data.year - 1
        observed = state["ages"].known(data)
        held = data.year - state["variances of"] < (self.reestimate_every or np.inf)
        if not held:
            state["variances of"] = data.year
        return self._estimate(data, observed, *state["refits"].refit(observed, held))

    def _settings(self, ages: AgeData, where: str) -> Settings:
        return chosen(starting_settings(ages), ages.real, self.settings or {}, f"{where}: settings")

    def _estimate(self, data: Data, observed: Observed, numbers: Array, f: Array) -> AgeEstimate:
        caught = len(data.years) - (observed.years[0] - int(data.years[0]))
        since = self.recruitment_since or observed.years[-1] + 1 - _RECENT_RECRUITS
        recruits = np.log(numbers[:, max(min(since - observed.years[0], caught - 1), 0) :, 0])
        recent = observed.biology.rows(slice(-self.biology_years, None))
        fbar = data.biology.fbar
        latest = _mean(f[:, -1, fbar]) if fbar else f[:, -1].max(axis=1)
        return AgeEstimate(
            year=observed.years[-1],
            numbers=numbers[:, -1],
            recruits=np.exp(_mean(recruits)),
            f=latest if observed.closed is None else latest * ~observed.closed[:, caught - 1],
            selectivity=_mean(f[:, :caught][:, -self.selectivity_years :].swapaxes(1, 2)),
            natural_mortality=recent.natural_mortality.mean(axis=0),
            spawning_weight=recent.maturity.mean(axis=0) * recent.stock_weight.mean(axis=0),
            catch_weight=data.biology.counted(ByYear(**vars(recent))).mean(axis=0),
            f_before_spawning=recent.f_before_spawning.mean(axis=0),
            m_before_spawning=recent.m_before_spawning.mean(axis=0),
            fbar=fbar,
        )


def _mean(values: Array) -> Array:
    """Along the last axis, in an order that does not depend on the number of replicates."""
    return np.ascontiguousarray(values).mean(axis=-1)


def _real_fit(ages: AgeData, settings: Settings) -> "Start":
    """Fitted once for all batches, cells and runs that have the same data and settings."""
    from mse.assessment.state_space.refits import Start

    key = hashlib.sha256(pickle.dumps((ages.real, repr(settings)))).digest()
    with _fitting:
        if key not in _real_fits:
            if len(_real_fits) >= _MOST_KEPT:
                del _real_fits[next(iter(_real_fits))]
            _real_fits[key] = Start(ages.real, settings)
        return _real_fits[key]
