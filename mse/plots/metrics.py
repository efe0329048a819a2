"""How a statistic is named, written and shaded, alike in plots and in the report's tables."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import count

import numpy as np

from mse.om.arrays import Array
from mse.page_kit.phrases import amount
from mse.plots.selection import Selection
from mse.results.notes import uses_msy

_OF_CATCH = ("mean_catch", "lowest_catch", "aav", "largest_cut")
_OF_STOCK = ("final_depletion", "lowest_depletion", "p_green")
_FLEET_SHARES = ("shortfall", "aav", "largest_cut")
_SHARES = {
    *("risk1", "risk2", "risk3", "iav", *_FLEET_SHARES),
    *("p_below_bmsy", "p_above_bmsy", "p_below_fmsy", "p_green"),
}


@dataclass(frozen=True)
class Metric:
    """``share`` is written as a percentage; ``most`` is set for the study's measure of risk."""

    name: str
    label: str
    share: bool
    higher_is_better: bool
    most: float | None
    window: str = ""

    @classmethod
    def of(cls, chosen: Selection, name: str | None = None) -> "Metric":
        """A statistic of the results; by default the study's measure of risk."""
        attrs = chosen.results.attrs
        name = chosen.choose("metric", [attrs["risk_metric"] if name is None else name])[0]
        place = chosen.labels("metric").index(name)
        label, units, better, window = (
            chosen.labels(f"metric_{part}")[place]
            for part in ("long_name", "units", "better", "window")
        )
        label += (f", {window}" if window else "") + ("" if units in ("1", "") else f" ({units})")
        statistic = name.removesuffix(f":{window}")
        fleets = {fleet for om in chosen.study_oms.values() for fleet in om["fleets"]}
        share = statistic in _SHARES | {f"{s}_{f}" for s in _FLEET_SHARES for f in fleets}
        most = float(attrs["max_risk"]) if name == attrs["risk_metric"] else None
        return cls(name, label, share or most is not None, better == "higher", most, window)

    @property
    def statistic(self) -> str:
        """Its name without the window."""
        return self.name.removesuffix(f":{self.window}") if self.window else self.name

    def over(self, window: str) -> str:
        """The name of the same statistic over another window."""
        return f"{self.statistic}:{window}" if window else self.statistic

    def breaks_limit(self, value: float) -> bool:
        return self.most is not None and bool(value > self.most)

    def text(self, value: float, among: Array | None = None) -> str:
        """A value, to as many decimals as the largest that it stands ``among``."""
        if self.share and math.isfinite(value):
            return f"{100 * value:.{self._decimals(value)}f}%"
        finite = np.abs([] if among is None else among[np.isfinite(among)])
        return amount(value, finite.max() if finite.size else None)

    def error_text(self, error: float, among: Array | None = None) -> str:
        if not math.isfinite(error):
            return ""
        return f"±{100 * error:.1f}" if self.share else f"±{self.text(error, among)}"

    def _decimals(self, value: float) -> int:
        """One, or more if rounding would carry a risk to the other side of the limit."""
        if self.most is None:
            return 1
        limit, breaks = round(100 * self.most, 10), self.breaks_limit(value)
        return next(n for n in count(1) if n == 8 or (round(100 * value, n) > limit) == breaks)

    def merit(self, values: Array) -> Array:
        """From 0 for the worst value to 1 for the best; 0 if missing, or if all read the same.

        The study's risk is not ranked, so that the values which break the limit stand out.
        """
        finite = values[np.isfinite(values)]
        if self.most is not None or not finite.size:
            return np.zeros(values.shape)
        if self.text(finite.min(), finite) == self.text(finite.max(), finite):
            return np.zeros(values.shape)
        place = (values - finite.min()) / np.ptp(finite)
        return np.where(np.isfinite(values), place if self.higher_is_better else 1 - place, 0)


def any_uses_msy(metrics: Iterable[Metric]) -> bool:
    return any(uses_msy(metric.name) for metric in metrics)


def headline(chosen: Selection) -> list[Metric]:
    """The risk and the statistics most often asked for, of those that the results still hold."""
    held = chosen.labels("metric")
    wanted = (chosen.results.attrs["risk_metric"], *map(chosen.headline, _OF_CATCH), *_OF_STOCK)
    names = dict.fromkeys(name for name in wanted if name in held)
    return [Metric.of(chosen, name) for name in names or held]
