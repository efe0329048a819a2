"""The results as a file for Slick, the app with which the tuna commissions compare procedures.

Slick works out its own percentiles and proportions from the simulations that it is given, so only
real replicates go on that axis: those that the run kept, or else the few that all results hold.
"""

import datetime
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from mse.om.arrays import Array
from mse.page_kit.phrases import counted, listed
from mse.plots.metrics import Metric, headline
from mse.plots.quantities import Quantity
from mse.plots.selection import Names, Selection
from mse.reporting import rds
from mse.reporting.rds import strings
from mse.results.notes import om_notes
from mse.results.tables import risk_statement
from mse.support.errors import InputError, require_whole, warn
from mse.support.files import PathLike, require_writable

_MOST_VALUES = 4 * 10**7  # of one series, over replicates, cells and years; 320 MB
_CODES = {"bsp_bmsy": "SB/SBMSY", "f_fmsy": "F/FMSY", "bsp_ksp": "SB/SB0", "stock_catch": "Catch"}


class _Indicator(NamedTuple):
    """``values`` is (om, mp), with replicates first and years last where it has them."""

    code: str
    label: str
    description: str
    values: Array
    target: float = np.nan
    limit: float = np.nan


def save_slick(
    results: xr.Dataset, path: PathLike, *, stock: Names = None, replicates: int | None = None
) -> None:
    """Write the file that the Slick app opens. It needs no R.

    Its statistics rest on the whole run. Its time series, Kobe plot and box plots hold the first
    ``replicates`` of those kept, by default all; run with ``keep_replicates=True`` to have more
    than three. Of several stocks, the Kobe plot shows the first, or the ``stock`` named.
    """
    chosen = Selection(results, stock=stock)
    require_writable(path)
    paths = _Paths(chosen, replicates)
    statistics = _statistics(chosen)
    main = {metric.name for metric in headline(chosen)}
    places = np.flatnonzero([metric.name in main for metric, _ in statistics]) + 1
    preset = {"Main": places, "All": np.arange(len(statistics)) + 1}
    indicators = [indicator for _, indicator in statistics]
    slots = {
        "Title": chosen.results.attrs["title"],
        "Subtitle": paths.statement,
        "Date": rds.Attributed(
            float((datetime.date.today() - datetime.date(1970, 1, 1)).days), {"class": "Date"}
        ),
        **dict.fromkeys(("Author", "Email", "Institution"), ""),
        "Introduction": _introduction(chosen, paths),
        "MPs": _procedures(chosen),
        "OMs": _operating_models(chosen),
        "Boxplot": _part("Boxplot", [*paths.summaries()], 3, Defaults=["overall", "boxplot"]),
        "Kobe": _kobe(paths),
        "Quilt": _part(
            "Quilt",
            indicators,
            Preset=preset,
            Color=strings(["darkblue", "lightblue"]),
            MinValue=np.full(len(indicators), np.nan),
            MaxValue=np.full(len(indicators), np.nan),
        ),
        "Spider": _part("Spider", [*_scores(chosen, statistics)]),
        "Timeseries": _timeseries(paths),
        "Tradeoff": _part("Tradeoff", indicators, Preset=preset),
    }
    rds.write(rds.S4("Slick", "Slick", slots), path)
    if not paths.kept and paths.count < chosen.results.attrs["replicates"]:
        warn(
            f"the run kept no replicates, so Slick's time series, Kobe plot and box plots show "
            f"only the {paths.count} that all results hold, which is too few to judge by. Its "
            "other pages rest on the whole run. To fill them all, run with --keep-replicates."
        )
    if not paths.has("f_fmsy"):
        warn(
            "these results hold no replicates of F, so Slick's Kobe plot is empty. Run them again."
        )


def _part(name: str, indicators: Sequence[_Indicator], axis: int = 2, **slots: Any) -> rds.S4:
    """One of Slick's pages, whose indicators lie along this axis of its values."""
    if not indicators:  # as Slick's own empty objects
        own: dict[str, Any] = dict.fromkeys(("Code", "Label", "Description"), "")
        own["Value"] = rds.Attributed(np.nan, {"dim": 1})
    else:
        codes, labels, descriptions, values, *_ = zip(*indicators, strict=True)
        own = {"Code": strings(codes), "Label": strings(labels)}
        own |= {"Description": strings(descriptions), "Value": np.stack(values, axis)}
    return rds.S4("Slick", name, own | {"Preset": []} | slots)


def _of(chosen: Selection, stock: str) -> str:
    return f", {stock}" * (len(chosen.stocks) > 1)


def _statistics(chosen: Selection) -> list[tuple[Metric, _Indicator]]:
    found = []
    for stock in chosen.stocks:
        for metric in (Metric.of(chosen, name) for name in chosen.labels("metric")):
            at = {"om": chosen.oms, "mp": chosen.mps, "stock": stock, "metric": metric.name}
            code, label = metric.name + _of(chosen, stock), metric.label + _of(chosen, stock)
            about = f"{label}. {'Higher' if metric.higher_is_better else 'Lower'} is better."
            if np.isfinite(values := chosen.values("statistic", **at)).any():
                found.append((metric, _Indicator(code, label, about, values)))
    return found


def _scores(chosen: Selection, statistics: list[tuple[Metric, _Indicator]]) -> Iterator[_Indicator]:
    """The main statistics as the spider plot needs them: from 0 to 1, and higher for better."""
    main = {metric.name for metric in headline(chosen)}
    for metric, (code, label, _, values, *_) in statistics:
        if metric.name not in main:
            continue
        if not metric.higher_is_better:
            about = f"One minus this, and at least 0: {label}"
            yield _Indicator(f"1 - {code}", f"1 - {label}", about, np.clip(1 - values, 0, 1))
        elif metric.share:
            yield _Indicator(code, label, label, values)
        else:
            best = np.fmax.reduce(values, axis=1, keepdims=True)
            about = f"As a share of the best procedure's in the same operating model: {label}"
            shares = values / np.where(best > 0, best, 1)
            yield _Indicator(f"{code} / best", f"{label} / best", about, shares)


class _Paths:
    """The yearly series of single replicates."""

    def __init__(self, chosen: Selection, most: int | None) -> None:
        if most is not None:
            require_whole("replicates", most, 1)
        self.kept = chosen.has("bsp_ksp_replicates")
        self.axis = "replicate" if self.kept else "example"
        first = chosen.results.isel({self.axis: slice(most)}, missing_dims="ignore")
        self.chosen, self.years = Selection(first, stock=chosen.stocks), chosen.years()
        self.count = len(self.chosen.labels(self.axis))
        each = len(chosen.cases) * len(chosen.mps) * len(self.years)
        if self.count * each > _MOST_VALUES:
            raise InputError(
                f"{self.count:,} replicates of this study are more than Slick could open; ask for "
                f"at most {_MOST_VALUES // each:,}, with --replicates."
            )
        run = int(chosen.results.attrs["replicates"])
        self.statement = counted(run, "replicate")
        if self.count < run:
            self.statement += f"; time series, Kobe and box plots show only {self.count:,} of them"
        self.caveat = f" From {self.count:,} of {run:,} replicates." * (self.count < run)
        self.series = {stock: dict(self._series(stock)) for stock in chosen.stocks}

    def has(self, name: str) -> bool:
        return self.chosen.has(f"{name}_{self.axis}s")

    def _read(self, name: str, **row: Any) -> Array:
        """(replicate, om, mp, year), and then the row if it is a list."""
        chosen = self.chosen
        at = {self.axis: chosen.labels(self.axis), "om": chosen.oms, "mp": chosen.mps}
        return chosen.values(f"{name}_{self.axis}s", **at, year=self.years, **row)

    def _series(self, stock: str) -> Iterator[tuple[str, _Indicator]]:
        chosen, found = self.chosen, {}
        for name in ("bsp_bmsy", "f_fmsy", "bsp_ksp", "stock_catch"):
            if self.has(name):
                found[name] = self._read(name, stock=stock)
        ksp, bsp_msy, limit = (
            chosen.values(name, om=chosen.oms, stock=stock) for name in ("ksp", "bsp_msy", "limit")
        )
        if "bsp_bmsy" not in found and all(om["draws"] == 1 for om in chosen.study_oms.values()):
            ratio = ksp / np.where(bsp_msy > 0, bsp_msy, np.nan)
            found = {"bsp_bmsy": found["bsp_ksp"] * ratio[:, None, None], **found}
        if "stock_catch" not in found:  # there is one stock, and its catch is the fleets'
            by_fleet = self._read("catch", fleet=chosen.labels("fleet"))
            found["stock_catch"] = np.where(
                np.isnan(by_fleet).all(axis=-1), np.nan, np.nansum(by_fleet, axis=-1)
            )
        if chosen.fleet in chosen.labels("fleet") and stock == chosen.stocks[0]:
            found["catch"] = self._read("catch", fleet=chosen.fleet)
        # Slick has one limit for all the models.
        limits = {*np.round(limit / ksp, 12)[np.isfinite(ksp)]}
        for name, values in found.items():
            whose = _of(chosen, stock) * (name != "catch")
            title = Quantity.of(chosen, name, chosen.fleet if name == "catch" else None).title
            code = _CODES.get(name, f"Catch of {chosen.fleet}") + whose
            about = f"{title}{', at the start of the year' * ('bsp' in name)}{whose}.{self.caveat}"
            target = 1.0 if "msy" in name else np.nan
            floor = min(limits) if name == "bsp_ksp" and len(limits) == 1 else np.nan
            yield name, _Indicator(code, code, about, values, target, floor)

    def summaries(self) -> Iterator[_Indicator]:
        """Each replicate's final and lowest biomass and mean catch, as the statistics take them."""
        starts = np.array([*map(self.chosen.start, self.chosen.oms)])
        since = np.array(self.years) - starts[:, None, None]  # (om, 1, year)
        last = int(self.chosen.results.attrs["years"])
        if not (((since >= 0) & (since <= last)).sum(axis=-1) > last).all():
            return  # the results were cut to fewer years
        for series in self.series.values():
            for word, name, years, reduce in (
                ("Final", "bsp_ksp", since == last, np.sum),
                ("Lowest", "bsp_ksp", (since > 0) & (since <= last), _lowest),
                ("Mean", "stock_catch", (since >= 0) & (since < last), np.mean),
                ("Mean", "catch", (since >= 0) & (since < last), np.mean),
            ):
                if own := series.get(name):
                    code, values = f"{word} {own.code}", reduce(own.values, -1, where=years)
                    yield _Indicator(code, code, f"{word} in the projection: {own[2]}", values)


def _lowest(values: Array, axis: int, where: Any) -> Array:
    return np.min(values, axis, where=where, initial=np.inf)


def _timeseries(paths: _Paths) -> rds.S4:
    indicators = [each for series in paths.series.values() for each in series.values()]
    return _part(
        "Timeseries",
        indicators,
        3,
        Time=np.array(paths.years, float),
        TimeNow=min(map(paths.chosen.start, paths.chosen.oms)) - 1.0,
        TimeLab="Year",
        Target=np.array([each.target for each in indicators]),
        Limit=np.array([each.limit for each in indicators]),
    )


def _kobe(paths: _Paths) -> rds.S4:
    """Over the projection years that the weighted models share, if there are any."""
    chosen, years = paths.chosen, np.array(paths.years, float)
    since = years - np.array([*map(chosen.start, chosen.reference or chosen.oms)])[:, None]
    projected = (since >= 0) & (since < chosen.results.attrs["years"])
    shown = projected.all(axis=0) if projected.all(axis=0).any() else projected.any(axis=0)
    series = paths.series[chosen.stocks[0]]
    pair = [series[name] for name in ("bsp_bmsy", "f_fmsy") if name in series]
    pair = [each._replace(values=each.values[..., shown]) for each in pair if len(pair) == 2]
    slots = {"Time": years[shown & bool(pair)], "TimeLab": "Year", "Target": 1.0, "Limit": None}
    return _part("Kobe", pair, 3, **slots, Defaults=["overall"])


def _procedures(chosen: Selection) -> rds.S4:
    described = chosen.record("mp")
    slots = {
        "Code": strings(chosen.mps),
        "Label": strings(chosen.mps),
        "Description": strings([described[mp]["description"] or mp for mp in chosen.mps]),
        "Color": strings([look.color for look in chosen.looks("mp").values()]),
        "Preset": {"All": np.arange(len(chosen.mps)) + 1},
    }
    return rds.S4("Slick", "MPs", slots)


def _operating_models(chosen: Selection) -> rds.S4:
    weights, oms = np.array([*chosen.weights.values()]), chosen.oms
    about = [
        f"{chosen.study_oms[om]['description'] or om} "
        + (f"(weight {100 * weight:.3g}%)" if weight else "(robustness trial)")
        for om, weight in chosen.weights.items()
    ]
    sets = {"Reference set": weights > 0, "Robustness trials": weights == 0}
    sets = {name: held for name, held in sets.items() if held.any() and not held.all()}
    slots = {
        "Factors": rds.data_frame(
            {"Factor": ["OM"] * len(oms), "Level": oms, "Description": about}
        ),
        "Design": rds.data_frame({"OM": oms}),
        "Preset": {
            name: [np.flatnonzero(held) + 1]
            for name, held in (sets | {"All": weights >= 0}).items()
        },
    }
    return rds.S4("Slick", "OMs", slots)


def _introduction(chosen: Selection, paths: _Paths) -> str:
    """Markdown, in which the user's names stay text."""
    attrs, starts = chosen.results.attrs, sorted({*map(chosen.start, chosen.oms)})
    paragraphs = [
        f"Run with {attrs['source']} and seed {attrs['seed']}, over {attrs['years']} years from "
        f"{listed([*map(str, starts)])}: {paths.statement}.",
        f"The study's test is {risk_statement(chosen.results)}.",
        "Slick averages the chosen operating models equally, whatever their weights. That is not "
        "how a worst year or a median is pooled, so take the verdict from the study's report.",
        *(f"Note: {note}" for note in chosen.footnotes(chosen.cases, msy=True)),
        *(f"{listed(oms)}: {note}" for note, oms in om_notes(chosen.results).items()),
        *(
            f"{listed(failed)} failed on {om}, and the values are missing."
            for om in chosen.oms
            if (failed := chosen.failed(om))
        ),
    ]
    markup = re.compile(r"[\\`*_\[\]<>&$#|~!]")
    return "\n\n".join(markup.sub(lambda m: f"&#{ord(m[0])};", text) for text in paragraphs)
