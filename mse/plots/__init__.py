"""Plots of results. Each takes the Dataset and returns a Matplotlib figure, without using pyplot.

``om``, ``mp`` and ``stock`` each choose a name or a list of names, and are all by default.
`frontier`, `parameter_map` and `information` take what a search gives instead.
"""

from mse.plots.comparisons import percentile_panels
from mse.plots.fans import assessment_error, biomass, catch, fan
from mse.plots.scores import robustness, score_table
from mse.plots.searches import frontier, information, parameter_map
from mse.plots.status import kobe
from mse.plots.tradeoffs import trade_off

__all__ = [
    "assessment_error",
    "biomass",
    "catch",
    "fan",
    "frontier",
    "information",
    "kobe",
    "parameter_map",
    "percentile_panels",
    "robustness",
    "score_table",
    "trade_off",
]
