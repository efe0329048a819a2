"""Yield, spawning biomass and risk against F, with the reference points marked."""

import math
from typing import TYPE_CHECKING, Any

from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from mse.page_kit import panels
from mse.page_kit.style import BLUE, GREEN, GREY, ORANGE, RED, styled

if TYPE_CHECKING:
    from mse.decisions.reference_points import ReferencePoints

_MARKED = {"f_msy": ("F_MSY", GREEN), "f_p05": ("F_P.05", ORANGE), "f_lim": ("F_lim", RED)}


@styled
def curves(points: "ReferencePoints") -> Figure:
    units = points.units
    columns = [f"Yield ({units['catch']})", f"Spawning biomass ({units['spawning_biomass']})"]
    columns.append("Years below Blim")
    stocks = [*points.stocks]
    rows = stocks if len(stocks) > 1 else [""]
    figure, axes = panels.grid(rows, columns, f"{points.name} in the long term", height=2.2)
    key: dict[str, Any] = {}
    for stock, (catch, biomass, risk) in zip(stocks, axes, strict=True):
        curve, own = points.curves.loc[stock], points.stocks[stock]
        for ax, name in ((catch, "catch"), (biomass, "bsp")):
            low, high = curve[f"{name}_low"], curve[f"{name}_high"]
            band = ax.fill_between(curve.index, low, high, color=BLUE, alpha=0.2, linewidth=0)
            [key["Median"]], key["5–95%"] = ax.plot(curve[name], color=BLUE), band
            panels.amount_axis(ax, min(high.max(), 2 * curve[name].max()))
        key["Blim, and 5% risk"] = biomass.axhline(own["blim"], color=GREY, linestyle=":")
        risk.axhline(0.05, color=GREY, linestyle=":")
        risk.plot(curve["risk"], color=BLUE)
        if "risk_with_trigger" in curve:
            [key["With Btrigger"]] = risk.plot(curve["risk_with_trigger"], "--", color=BLUE)
        risk.set_ylim(0, 1.02)
        risk.yaxis.set_major_formatter(PercentFormatter(1))
        ends = own["f_msy_lower"], own["f_msy_upper"]
        if math.isfinite(sum(ends)):
            key["F_MSY range"] = catch.axvspan(*ends, color=GREEN, alpha=0.12, linewidth=0)
        for ax in (catch, biomass, risk):
            ax.set(xlim=(0, curve.index[-1]), xlabel=points.measure[0].upper() + points.measure[1:])
            for name, (label, colour) in _MARKED.items():
                if math.isfinite(own[name]):
                    key[label] = ax.axvline(own[name], color=colour, linewidth=1)
    panels.legend(figure, key)
    return figure
