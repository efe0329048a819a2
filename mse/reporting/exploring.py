"""What the page needs to follow the reader's choices: the controls, the scripts and the numbers."""

from typing import Any

import jinja2
import numpy as np
from markupsafe import Markup

from mse.om.arrays import Array
from mse.page_kit.page import Page
from mse.plots.metrics import Metric
from mse.reporting.shown import Shown
from mse.reporting.verdict import catches_add_up
from mse.results.tables import headline

_FILES = jinja2.PackageLoader("mse.reporting", "templates")
_TEMPLATES = jinja2.Environment(loader=_FILES, autoescape=True, undefined=jinja2.StrictUndefined)
_SCRIPTS = ("pooling.js", "charts.js", "explore.js")
# The summaries of the built-in statistics, for results that do not record them.
_SUMMARIES = {"risk3": "worst_year", "final_depletion": "50", "lowest_depletion": "50"}
_MEANS = ("risk", "p_", "mean_catch", "lowest_catch", "aav", "shortfall")


def add(page: Page, shown: Shown) -> None:
    """Call this last, when every part has said which metrics it shows."""
    study = _study(shown)
    sources = (_FILES.get_source(_TEMPLATES, name)[0] for name in _SCRIPTS)
    panel = _TEMPLATES.get_template("controls.html").render(study=study)
    page.script("\n".join(sources), study, Markup(panel))


def _numbers(values: Array, figures: int = 14) -> Any:
    """Nested lists, with None for what is missing."""
    rounded = [float(f"{x:.{figures}g}") if np.isfinite(x) else None for x in values.flat]
    return np.array(rounded, object).reshape(values.shape).tolist()


def _study(shown: Shown) -> dict[str, Any]:
    least = min(filter(None, shown.weights.values()), default=1)
    cells = {"om": shown.oms, "mp": shown.mps}
    windows = [*shown.windows]
    return {
        "oms": shown.oms,
        "mps": shown.mps,
        "stocks": shown.stocks,
        # The weight of the models that were cut from these results, but are in their pooled values.
        "leftOut": 0 if shown.pooled else round(1 - sum(shown.weights.values()), 12) / least,
        "byStock": shown.by_stock,
        "weights": [weight / least for weight in shown.weights.values()],
        "holds": np.isfinite(shown.values("ksp", om=shown.oms, stock=shown.stocks)).tolist(),
        "failed": (shown.values("failure", **cells) != "").tolist(),
        "noted": (shown.values("note", **cells) != "").tolist(),
        "years": int(shown.attrs["years"]),
        "replicates": int(shown.attrs["replicates"]),
        "maxRisk": float(shown.attrs["max_risk"]),
        "windows": [
            {
                "name": window,
                "words": shown.span_in_words(window),
                "spans": [shown.span(window, om) for om in shown.oms],
            }
            for window in windows
        ],
        "catchUnits": shown.units("stock_catch"),
        "catchesAddUp": catches_add_up(shown),
        "fleet": shown.fleet if shown.catch.name != "mean_catch" else None,
        "yearly": _yearly(shown),
        "metrics": [_metric(shown, metric, windows) for metric in shown.recomputed],
    }


def _yearly(shown: Shown) -> dict[str, Any]:
    """Series from which statistics follow for any years: (om, mp, stock, projection year)."""
    series, held = {}, {*shown.labels("year")}
    median = {"percentile": 50} if 50 in shown.labels("percentile") else None
    for name, at, lag, figures in (
        ("risk", {}, 0, 14),
        ("yearly_mean_catch", {}, 0, 12),
        ("bsp_ksp", median, 1, 8),  # the biomass that a year's catch leaves
    ):
        years = {
            om: range(shown.start(om) + lag, 10**6)[: shown.attrs["years"]] for om in shown.oms
        }
        if shown.has(name) and at is not None and all(held >= {*own} for own in years.values()):
            cells = {"mp": shown.mps, "stock": shown.stocks}
            values = [shown.values(name, om=om, **cells, year=[*years[om]], **at) for om in years]
            series[name] = _numbers(np.array(values), figures)
    return series


def _summary(shown: Shown, metric: Metric) -> str:
    if shown.has("metric_summary"):
        return str(shown.labels("metric_summary")[shown.labels("metric").index(metric.name)])
    return _SUMMARIES.get(metric.statistic, "mean" if metric.name.startswith(_MEANS) else "")


def _metric(shown: Shown, metric: Metric, windows: list[str]) -> dict[str, Any]:
    summary = _summary(shown, metric)
    series, over = {
        headline(shown.results, "mean_catch"): ("yearly_mean_catch", "mean"),
        "risk1": ("risk", "mean"),
        "risk3": ("risk", "highest"),
        "final_depletion": ("bsp_ksp", "last"),
    }.get(metric.statistic, (None, None))
    return {
        "label": shown.label(metric),
        "share": metric.share,
        "higher": metric.higher_is_better,
        "isRisk": metric.most is not None,
        "summary": summary,
        "series": series,
        "over": over,
        "window": windows.index(metric.window),
        "stored": [
            _stored(shown, metric.over(window), summary[:1].isdigit()) for window in windows
        ],
    }


def _stored(shown: Shown, name: str, ranked: bool) -> dict[str, Any] | None:
    """A statistic as the run gave it: (om, mp, stock), and pooled, (mp, stock)."""
    if name not in shown.labels("metric"):
        return None
    at = {"mp": shown.mps, "stock": shown.stocks, "metric": name}
    stored = {
        "value": _numbers(shown.values("statistic", om=shown.oms, **at)),
        "error": _numbers(shown.values("statistic_se", om=shown.oms, **at), 8),
        "pooled": _numbers(shown.values("pooled_statistic", **at)),
        "pooledError": _numbers(shown.values("pooled_statistic_se", **at), 8),
    }
    if ranked and len(shown.oms) > 1 and shown.has("statistic_quantiles"):
        levels = sorted(shown.labels("quantile"))
        quantiles = shown.values("statistic_quantiles", om=shown.oms, **at, quantile=levels)
        stored |= {"levels": levels, "quantiles": _numbers(quantiles, 4)}
    return stored
