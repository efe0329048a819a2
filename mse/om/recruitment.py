"""Stock and recruitment: the curves, and how residuals about them are drawn."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.om.arrays import TINY, Array, array, freeze, names, read_only, refuse, shares
from mse.support.errors import LARGEST, require_number, require_whole, unknown

CURVES = (
    "beverton-holt",
    "ricker",
    "hockey-stick",
    "survivorship",
    "ricker-power",
    "shepherd",
    "flat-topped",
)
LONGEST_LAG = 200


class Curve(NamedTuple):
    """Every curve in one form, each term (draw, stock). With x = min(B^sp/K^sp, flat),

    R/R0 = (intercept + slope·x) · exp(decay·t) / (1 + bend·(x^power − 1)),

    where t = 1 − x^power, or (1 − x)^power where ``from_k`` is 1.
    """

    intercept: Array
    slope: Array
    flat: Array
    bend: Array
    decay: Array
    power: Array
    from_k: Array


@dataclass(frozen=True, eq=False, kw_only=True)
class Recruitment:
    """Stock and recruitment. With x = B^sp/K^sp, ``lag`` years earlier, h the steepness and γ the
    ``shape``, R/R0 is

    - beverton-holt: 4hx / (1 − h + (5h − 1)x) (Johnston and Butterworth 2021, Eqs 20–24);
    - flat-topped: the same up to x = 1, and 1 beyond;
    - shepherd: x / (1 + b(x^γ − 1)), b = (1 − 1/5h)/(1 − 5^−γ);
    - ricker: x·exp(b(1 − x^γ)), b = ln(5h)/(1 − 5^−γ) (Rademeyer and Butterworth 2014, B.4b);
    - survivorship: the same, where Stock Synthesis has b = z_frac·ln(K^sp/R0) and γ = β;
    - ricker-power: x·exp(b(1 − x)^γ), b = ln(5h)/0.8^γ, up to x = 1, and 1 beyond;
    - hockey-stick: a line from ``intercept`` at x = 0 to 1 at x = ``breakpoint``, and 1 beyond.

    ``curve`` is one name, or one for each draw. With d = ``depensation``, any curve is multiplied
    by (1 − 2^(−x/d))/(1 − 2^(−1/d)), which about halves it at x = d.

    Recruits are that times exp(ζ), or exp(ζ − σ²/2) with ``bias_correction``. ζ is AR(1) with
    marginal standard deviation σ. It carries on from ``last_residual``, or from its stationary
    distribution where that is NaN because the last year of history has no estimate. It is held
    within ``clip`` times σ. ``correlation`` is that between the stocks' innovations.

    Given ``residuals``, each innovation is one past year's, the same year for all stocks, plus
    normal noise with the standard deviation ``smoothing``. The bias correction is then theirs.

    ``multiplier`` and ``fixed`` have a row for each projection year, and the last row holds from
    then on. ``fixed`` recruits stand in for the curve's, unless NaN. With ``keep_first``, the first
    year's recruits are those in the model's numbers, and ``last_residual`` is theirs. Recruits are
    shared equally among the sexes unless ``sex_ratio`` says otherwise.
    """

    curve: str | Sequence[str] = "beverton-holt"
    lag: int = 0
    bias_correction: bool = True
    clip: float | None = None
    keep_first: bool = False
    ksp: Array = array("draw stock", "unfished spawning biomass", "{spawning_biomass}", least=TINY)
    unfished_recruits: Array = array(
        "draw stock", "unfished recruits, all sexes", "{numbers}", least=TINY
    )
    steepness: Array = array("draw stock", "steepness", least=0.2, gaps=True, default=math.nan)
    shape: Array = array("draw stock", "exponent of the curve", least=TINY, default=1.0)
    breakpoint: Array | None = array(
        "draw stock", "hockey stick's break, over K^sp", least=TINY, gaps=True, default=None
    )
    intercept: Array | None = array(
        "draw stock", "hockey stick's R/R0 with no spawners", most=1, default=None
    )
    depensation: Array | None = array(
        "draw stock", "share of K^sp at which recruitment is halved", most=1, default=None
    )
    sigma: Array = array("draw stock", "standard deviation of log recruitment residuals")
    autocorrelation: Array = array(
        "draw stock", "autocorrelation of recruitment residuals", least=-1, most=1, default=0.0
    )
    last_residual: Array = array(
        "draw stock", "last year's residual", least=-math.inf, gaps=True, default=math.nan
    )
    correlation: Array | None = array(
        "stock other_stock", "correlation of residuals among stocks", least=-1, most=1, default=None
    )
    residuals: Array | None = array(
        "draw residual stock", "log residuals", least=-50, most=50, short="residual", default=None
    )
    smoothing: Array | None = array("draw stock", "bandwidth for the residuals", default=None)
    multiplier: Array | None = array(
        "multiplier_year stock", "multiplier of recruits", short="multiplier_year", default=None
    )
    fixed: Array | None = array(
        "draw fixed_year stock",
        "recruits in place of the curve's",
        "{numbers}",
        gaps=True,
        short="fixed_year",
        default=None,
    )
    sex_ratio: Array = array("stock sex", "relative share of recruits", default=1.0)

    @property
    def sex_shares(self) -> Array:
        """(stock, sex), summing to 1 over the sexes."""
        return shares(self.sex_ratio)

    def _is(self, *curves: str) -> NDArray[np.bool_]:
        return np.broadcast_to(np.isin(names(self.curve), curves)[:, None], self.ksp.shape)

    @cached_property
    def terms(self) -> Curve:
        h, stick, from_k = self.steepness, self._is("hockey-stick"), self._is("ricker-power")
        ricker = from_k | self._is("ricker", "survivorship")
        power = np.where(ricker | self._is("shepherd"), self.shape, 1)
        corner = np.where(stick, 1 if self.breakpoint is None else self.breakpoint, 1)
        intercept = np.where(stick, 0 if self.intercept is None else self.intercept, 0.0)
        at_a_fifth = np.where(from_k, 0.8**power, 1 - 5.0**-power)
        return Curve(
            intercept=intercept,
            slope=(1 - intercept) / corner,
            flat=np.where(stick | from_k | self._is("flat-topped"), corner, np.inf),
            bend=np.where(stick | ricker, 0, (1 - 1 / (5 * h)) / at_a_fifth),
            decay=np.where(ricker, np.log(5 * h) / at_a_fifth, 0),
            power=power,
            from_k=from_k.astype(float),
        )

    def depensatory(self, depletion: Array) -> Array:
        """What depensation multiplies recruitment by, at B^sp/K^sp (..., draw, stock)."""
        if self.depensation is None:
            return np.ones_like(depletion)
        rate = -math.log(2) / np.maximum(self.depensation, 1e-100)
        return np.where(self.depensation > 0, np.expm1(rate * depletion) / np.expm1(rate), 1)

    def expected(self, spawning_biomass: Array) -> Array:
        """The curve's recruits from this spawning biomass, (..., draw, stock)."""
        c, depletion = self.terms, spawning_biomass / self.ksp
        x = np.minimum(depletion, c.flat)
        t = np.where(c.from_k > 0, np.maximum(1 - x, 0) ** c.power, 1 - x**c.power)
        relative = (c.intercept + c.slope * x) * np.exp(c.decay * t)
        relative /= np.maximum(1 + c.bend * (x**c.power - 1), TINY)
        return self.unfished_recruits * relative * self.depensatory(depletion)

    def checked(self, sizes: dict[str, int], where: str) -> "Recruitment":
        curves = tuple(str(curve) for curve in names(self.curve))
        for curve in set(curves) - set(CURVES):
            raise unknown("recruitment curve", curve, CURVES, where)
        require_whole(f"{where}: the recruitment lag", self.lag, 0)
        if self.clip is not None:
            require_number(f"{where}: recruitment's clip", self.clip, 0, LARGEST)
        faults = {
            f"the recruitment lag can be at most {LONGEST_LAG} years": self.lag > LONGEST_LAG,
            f"give one recruitment curve, or one for each of the {sizes['draw']} draws": (
                len(curves) not in (1, sizes["draw"])
            ),
        }
        refuse(where, faults)
        plain = dataclasses.replace(self, curve=curves if len(set(curves)) > 1 else curves[0])
        frozen: Recruitment = freeze(plain, sizes | {"other_stock": sizes["stock"]}, where)
        if frozen.correlation is not None and np.ndim(self.correlation) == 0:  # type: ignore[arg-type]
            between = np.where(np.eye(sizes["stock"]), 1, frozen.correlation)
            frozen.__dict__["correlation"] = read_only(between)
        refuse(where, frozen._faults())
        return frozen

    def _faults(self) -> dict[str, object]:
        stick, among = self._is("hockey-stick"), self.correlation
        return {
            "recruitment needs a steepness": np.isnan(self.steepness[~stick]).any(),
            "a hockey stick needs a breakpoint": (
                stick.any() and (self.breakpoint is None or np.isnan(self.breakpoint[stick]).any())
            ),
            "a breakpoint or an intercept is for the hockey-stick curve alone": (
                not stick.any() and (self.breakpoint is not None or self.intercept is not None)
            ),
            "Beverton-Holt steepness cannot exceed 1": (
                self.steepness[self._is("beverton-holt", "flat-topped")] > 1
            ).any(),
            "Shepherd steepness cannot exceed 5^(shape − 1)": (
                self.terms.bend[self._is("shepherd")] > 1 + 1e-12
            ).any(),
            "a stock's sex_ratio is all zero": not self.sex_ratio.any(axis=1).all(),
            "smoothing needs residuals": self.smoothing is not None and self.residuals is None,
            "sigma is 0, but the residuals would still be resampled: remove them too, or give "
            "their standard deviation": (
                self.residuals is not None and self.residuals.any() and not self.sigma.any()
            ),
            "resampled residuals bring their own correlation among stocks": (
                among is not None and self.residuals is not None
            ),
            "the correlation among stocks must be symmetric, with ones down its diagonal and no "
            "negative eigenvalue": among is not None
            and not (
                np.allclose(among, among.T)
                and np.allclose(among.diagonal(), 1)
                and np.linalg.eigvalsh(among)[0] > -1e-13
            ),
        }
