"""Bycatch: what fleets take without aiming to, and the limits put on it.

The numbers are those of the catch rules in the 2016 and 2021 horse mackerel projections.
"""

from dataclasses import dataclass

import numpy as np

from mse.om.arrays import Array
from mse.rules.known import Known
from mse.rules.protocol import Data, FleetBehaviour, Rule, Truth
from mse.rules.series import limited_catch
from procedures import _checks, _series
from procedures.limits import at_least, at_most


@dataclass(frozen=True)
class ResampledCatch(FleetBehaviour):
    """Draw each year's catch from the fleet's real catches since a given year.

    Rule 1: with replacement, from ``since`` to the operating model's last year of history.
    """

    since: int = 2000

    _reads_catch = False
    _simple = _blind = True

    def __post_init__(self) -> None:
        _checks.whole(self, "since", least=0)

    def apply(self, catch: Array, data: Truth) -> Array:  # type: ignore[override]
        if "catches" not in data.state:
            data.state["catches"] = self._real_catches(data)
        return data.resample(f"catch/{data.fleet}", data.state["catches"])

    def _real_catches(self, data: Truth) -> Array:
        history = data.om.history
        if self.since >= data.first_projection_year:
            last = data.first_projection_year - 1
            raise _checks.mistake(self, f"since is {self.since}, but the catches end in {last}")
        start = max(self.since - history.first_year, 0)
        return limited_catch(data.om)[start:, data.shares > 0].sum(axis=(1, 2))


@dataclass(frozen=True)
class PUCL(Rule):
    """Precautionary upper catch limit: cap the total catch of any run of years.

    Rule 1: PUCL(y + 1) = 12,000 − C(y) − C(y − 1), never below 0. ``PUCL(5_000, years=1)`` is the
    fixed annual limit of Furman and Butterworth (2011). Where the data lag hides a year's catch,
    that year's advice counts as taken. Over several years, it must act in every one.
    """

    limit: float = 12_000
    years: int = 3

    _simple = _blind = True

    def __post_init__(self) -> None:
        _checks.number(self, "limit")
        _checks.whole(self, "years")

    def apply(self, catch: Array, data: Data) -> Array:
        if self.years == 1:
            return at_most(catch, self.limit)
        if data.state.get("due", data.year) != data.year:
            raise _checks.mistake(
                self, "a limit held between decisions could break the total; use interval=1"
            )
        data.state["due"] = data.year + 1
        last, *earlier = _taken(data, self.years - 1)
        left = self.limit - last
        for taken in earlier:
            left -= taken
        return at_least(np.minimum(catch, left, out=catch), 0.0)


def _taken(data: Data, years: int) -> list[Array]:
    """The last years' catches, latest first, with the advice for those not yet reported."""
    if isinstance(data, Known) and (rows := data._last_catches(years)):
        return rows
    reported = data.years
    hidden = min(data.year - 1 - int(reported[-1]), years) if len(reported) else years
    advised = [*data.advice().T[::-1][:hidden]] if hidden else []
    return [*advised, *data.catch().T[::-1][: years - hidden]]


@dataclass(frozen=True)
class SurveyPUCL(_checks.IndexRule):
    """Cap the catch by a limit that follows the latest survey of recruits.

    The cap is ``limit`` × (I/``reference``)^``exponent``, kept between ``lowest`` and ``highest``
    times ``limit``. I is the survey of the last year of data: with a data lag of 1, the November
    before the season. With no survey that year the cap is ``limit``. ``reference`` defaults to the
    median of the real surveys. Furman and Butterworth (2011) pose the question but give no rule.
    """

    limit: float = 5_000
    exponent: float = 0.5
    lowest: float = 0.5
    highest: float = 2.0
    reference: float | None = None
    index: str = "pelagic_survey"

    def __post_init__(self) -> None:
        _checks.number(self, "limit", "exponent")
        _checks.number(self, "lowest", most=1)
        _checks.number(self, "highest", least=1)
        _checks.positive(self, "reference")
        _checks.name(self, "index")

    def apply(self, catch: Array, data: Data) -> Array:
        if "reference" not in data.state:
            data.state["reference"] = self.reference or np.median(
                _series.real_index(self, data, "reference")
            )
        survey = _series.mean(data.index(self.index)[:, -1:])
        factor = (survey / data.state["reference"]) ** self.exponent
        factor = _series.or_hold(factor.clip(self.lowest, self.highest), np.ones(1), self, data)
        return np.minimum(catch, self.limit * factor, out=catch)


@dataclass(frozen=True)
class ProportionalBycatch(FleetBehaviour):
    """Take a fixed share of the fleet's true exploitable biomass.

    Rule 2: C = F_trawl × B_exp. With no ``rate``, the operating model's ``usual_harvest_rate``:
    a printed rate suits only the biomass scale of the assessment that it came from.
    """

    rate: float | None = None

    _reads_catch, _simple = False, True

    def __post_init__(self) -> None:
        _checks.number(self, "rate", most=1)

    def apply(self, catch: Array, data: Truth) -> Array:  # type: ignore[override]
        if self.rate is not None:
            return np.multiply(data.exploitable_biomass(), self.rate, out=catch)
        if "rates" not in data.state:
            om = data.om
            data.state["rates"] = [
                (om.fleets[f], np.ascontiguousarray(data.by_replicate(om.usual_harvest_rate[:, f])))
                for f in np.flatnonzero(data.shares)
            ]
        (fleet, rate), *others = data.state["rates"]
        np.multiply(data.exploitable_biomass(fleet), rate, out=catch)
        for fleet, rate in others:
            catch += data.exploitable_biomass(fleet) * rate
        return catch
