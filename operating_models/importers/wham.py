"""A saved fit of WHAM, the Woods Hole Assessment Model (Stock and Miller 2021)."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mse.om.arrays import Array
from mse.om.operating_model import OperatingModel
from mse.support.errors import InputError, unknown
from mse.support.files import PathLike
from operating_models.importers import gaussian, sources
from operating_models.importers.compositions import Composition
from operating_models.importers.conditioning import condition
from operating_models.importers.history import AssessmentHistory, Fleet, Survey, TotalIndex
from operating_models.importers.pooling import pooled_mortality, weighted_mean
from operating_models.importers.r_data import RObject, read_r_data
from operating_models.importers.remarks import Remark

_IN_WEIGHT = 1  # the code for an index's units
_ALL_AGES = 2  # NAA_re_model, or the least n_NAA_sigma, with process error beyond recruitment
_MOST_JOINT = 2_000  # estimates drawn together; beyond that, only the last year's are


def import_wham(
    path: PathLike, *, name: str | None = None, stock: str | None = None, **choices: Any
) -> OperatingModel:
    """The operating model of a WHAM fit that R saved, with ``saveRDS`` or ``save``.

    ``name`` picks the fit if the file has several, and ``stock`` the stock if the fit has several.
    docs/importing.md gives the other keywords.
    """
    path = Path(path)
    name, fit = sources.find("wham", read_r_data(path), path, name)
    reader = _Reader(fit, stock)
    history = reader.with_uncertainty(reader.history(name))
    return condition(replace(history, provenance=sources.provenance(path)), stock=stock, **choices)


class _Reader:
    """Older fits have no axes for stocks and regions, and put years before fleets."""

    def __init__(self, fit: RObject, stock: str | None) -> None:
        self.fit, self.report, self.data = fit, fit["rep"], fit["input"]["data"]
        self.years = fit["years"].integers().ravel()
        shape = self.report["NAA"].shape
        if len(shape) not in (2, 4) or not all(shape) or not len(self.years):
            raise self.report["NAA"].error("should be an array of years and ages")
        self.is_old = len(shape) == 2
        self.stocks, self.regions = (1, 1) if self.is_old else shape[:2]
        self.shape = len(self.years), shape[-1]
        self.stock = self._choose(stock)
        self.fleets = int(self.data["n_fleets"].number())
        self.seasons = np.ones(1) if self.is_old else self.data["fracyr_seasons"].vector()
        labels = [label.rstrip("+") for label in fit["ages.lab"].strings()]
        self.first_age = int(labels[0]) if labels and labels[0].isdecimal() else 1

    def _names(self, kind: str, count: int) -> list[str]:
        given = self.fit["input"].get(f"{kind}_names").strings()
        is_usable = len({*given}) == len(given) == count and all(given)
        return given if is_usable else [f"{kind}_{at + 1}" for at in range(count)]

    def _choose(self, stock: str | None) -> int:
        names = self._names("stock", self.stocks)
        if self.stocks > 1 and stock is None:
            raise InputError(
                f"{self.fit.place} has several stocks. Choose with --stock (in Python, stock=): "
                f"{', '.join(names)}."
            )
        if self.stocks > 1 and stock not in names:
            raise unknown("stock", stock, names, self.fit.place)
        return names.index(stock) if stock in names else 0

    def _take(self, source: RObject, axes: str, **at: int) -> Array:
        """The model's years of an array with these axes, at the given positions on some."""
        values, names = source.array(), axes.split()
        sizes = dict(zip(names, values.shape, strict=False))
        if (
            values.ndim != len(names)
            or sizes.get("year", len(self.years)) < len(self.years)
            or sizes.get("age", self.shape[1]) != self.shape[1]
            or any(not 0 <= at[axis] < sizes[axis] for axis in at if axis in sizes)
        ):
            raise source.error(f"does not have the axes of this fit ({', '.join(names)})")
        own: dict[str, Any] = {"year": slice(len(self.years)), **at}
        return values[tuple(own.get(axis, slice(None)) for axis in names)]

    def _own(self, source: RObject, old: str, new: str, **at: int) -> Array:
        return self._take(source, old if self.is_old else new, stock=self.stock, **at)

    def _code(self, name: str, at: int, default: int | None = None) -> int:
        if default is not None and name not in self.data:
            return default
        codes = self.data[name].integers().ravel()
        if at >= len(codes):
            raise self.data[name].error(f"has no value {at + 1}")
        return int(codes[at])

    def _by_region(self, name: str) -> Array:
        values = self._own(self.report[name], "year age", "stock region year age")
        return values[None] if self.is_old else values

    def _weight(self, pointer: str, at: int) -> Array:
        matrix = self._code(f"waa_pointer_{pointer}", at) - 1
        return self._take(self.data["waa"], "matrix year age", matrix=matrix)

    def _timing(self, share: Array, pointer: str, at: int) -> Array:
        """WHAM counts time from the start of the season."""
        return share + self.seasons[: self._code(pointer, at, 1) - 1].sum()

    def _fishing(self, fleet: int) -> Array:
        """(region, year, age). A fleet's F acts only in its region, and during its seasons."""
        rate = self._own(self.report["FAA"], "year fleet age", "fleet year age", fleet=fleet)
        if len(self.seasons) > 1:
            fished = self._take(self.data["fleet_seasons"], "fleet season", fleet=fleet)
            rate = rate * np.dot(fished, self.seasons)
        is_there = np.arange(self.regions) == self._code("fleet_regions", fleet, 1) - 1
        return rate * is_there[:, None, None]

    def history(self, name: str) -> AssessmentHistory:
        numbers = self._by_region("NAA")
        rates = [self._fishing(fleet) for fleet in range(self.fleets)]
        mortality, fishing = pooled_mortality(numbers, self._by_region("MAA"), rates)
        share = self._own(self.data["fracyr_SSB"], "year", "year stock")
        spawning = np.broadcast_to(
            self._timing(share, "spawn_seasons", self.stock)[:, None], self.shape
        )
        span = self.data["Fbar_ages"].integers().ravel() + self.first_age - 1
        if not len(span):
            raise self.data["Fbar_ages"].error("is empty")
        series = list(self._indices(numbers, mortality))
        history = AssessmentHistory(
            name=name,
            source="WHAM",
            place=self.fit.place,
            first_year=int(self.years[0]),
            ages=tuple(range(self.first_age, self.first_age + self.shape[1])),
            fbar_ages=(int(span.min()), int(span.max())),
            numbers=numbers.sum(axis=0),
            natural_mortality=mortality,
            maturity=self._own(self.data["mature"], "year age", "stock year age"),
            stock_weight=self._weight("ssb", self.stock),
            f_before_spawning=spawning,
            m_before_spawning=spawning,
            fleets=tuple(
                map(self._fleet, range(self.fleets), self._names("fleet", self.fleets), fishing)
            ),
            surveys=tuple(each for each in series if isinstance(each, Survey)),
            indices=tuple(each for each in series if isinstance(each, TotalIndex)),
            survival_sd=self._survival_sd(),
            stated={"spawning biomass": self._own(self.report["SSB"], "year", "year stock")},
            notes=tuple(self._notes()),
        )
        if self.regions > 1 or len(self.seasons) > 1:
            spawners = self._own(self.report["NAA_spawn"], "", "stock year age")
            return history.matching(spawners * history.maturity * history.stock_weight)
        if "Fbar" not in self.report:
            return history
        fbar = self.report["Fbar"].array()  # the newest versions put each fleet's before the total
        fbar = (fbar[:, -1] if fbar.ndim == 2 and fbar.size else fbar)[: len(self.years)]
        return replace(history, stated={**history.stated, "Fbar": fbar})

    def _observed(self, kind: str, values: str, used: str, at: int) -> tuple[Array, Array]:
        """The totals and proportions that were fitted."""
        total, is_used, has_ages = (
            self._take(self.data[name], "year own", own=at)
            for name in (values, used, f"use_{kind}_paa")
        )
        proportions = self._take(self.data[f"{kind}_paa"], "own year age", own=at)
        return (
            np.where((is_used == 1) & (total > 0), total, np.nan),
            np.where(has_ages[:, None] == 1, proportions, 0),
        )

    def _fleet(self, at: int, name: str, fishing: Array) -> Fleet:
        fleet = Fleet(name=name, fishing=fishing, catch_weight=self._weight("fleets", at))
        if self.stocks > 1:
            return fleet
        total, proportions = self._observed("catch", "agg_catch", "use_agg_catch", at)
        seen = Composition(total=total, proportions=proportions, weight=fleet.catch_weight)
        return replace(fleet, catch=total, catch_numbers=seen.numbers())

    def _indices(self, numbers: Array, mortality: Array) -> Iterator[Survey | TotalIndex]:
        count = int(self.data["n_indices"].number()) if self.stocks == 1 else 0
        for at, name in enumerate(self._names("index", min(count, 1000))):
            total, proportions = self._observed("index", "agg_indices", "use_indices", at)
            if not np.isfinite(total).any():
                continue
            seen = Composition(
                total=total,
                proportions=proportions,
                weight=self._weight("indices", at),
                total_is_weight=self._code("units_indices", at) == _IN_WEIGHT,
                proportions_are_weight=self._code("units_index_paa", at) == _IN_WEIGHT,
            )
            shares, sd = (
                self._take(self.data[key], "year own", own=at)
                for key in ("fracyr_indices", "agg_index_sigma")
            )
            share = shares[np.isfinite(total)][-1]
            timing = float(np.clip(self._timing(share, "index_seasons", at), 0, 1))
            is_there = np.arange(self.regions) == self._code("index_regions", at, 1) - 1
            selectivity = self._own(self.report["QAA"], "year own age", "own year age", own=at)
            selectivity = selectivity * weighted_mean(is_there[:, None, None] * 1.0, numbers)
            yield seen.as_index(name, timing, selectivity, mortality, sd)
            yield from seen.as_surveys(name, timing, self.first_age)

    def _survival_sd(self) -> Array | None:
        logs = self.fit.get("parList").get("log_NAA_sigma")
        model = self._code("n_NAA_sigma" if self.is_old else "NAA_re_model", self.stock, 0)
        if model < _ALL_AGES or not len(logs):
            return None
        if self.is_old:
            keys = (self._code("NAA_sigma_pointers", age) - 1 for age in range(self.shape[1]))
            return np.exp([self._take(logs, "key", key=key) for key in keys])
        home = self._code("spawn_regions", self.stock, 1) - 1
        return np.exp(self._own(logs, "", "stock region age", region=home))

    def _notes(self) -> Iterator[str]:
        if self.stocks > 1:
            yield "Left out: the other stocks, and the catches and surveys, which mix the stocks."
        if self.regions > 1 or len(self.seasons) > 1:
            yield Remark("Regions and seasons are pooled. F is the yearly rate on the whole stock.")
        links = (value for key, value in self.data.items() if key.startswith("Ecov_how"))
        if any(link.vector().any() for link in links):
            yield "Left out: the effects of environmental covariates on the future."
        correlation = self.fit.get("parList").get("trans_NAA_rho").vector()
        if self._survival_sd() is not None and correlation.any():
            yield "Process error in survival is correlated in the fit, but not in projections."
        if self.fit.get("opt").get("convergence").number(0):
            yield "WHAM reports that this fit did not converge."

    def with_uncertainty(self, history: AssessmentHistory) -> AssessmentHistory:
        """Draws of the numbers, if ``sdrep`` has kept their covariance."""
        report = self.fit.get("sdrep")
        names = np.array(report.get("value").names, dtype=object)
        covariance, found = report.get("cov").array(), np.flatnonzero(names == "log_NAA_rep")
        if covariance.shape != (len(names),) * 2 or len(found) != len(self.report["NAA"]):
            return self._with_standard_errors(history)
        rows: Any = found.reshape(self.report["NAA"].shape, order="F")
        rows = (rows[None] if self.is_old else rows[self.stock])[:, : len(self.years)]
        rows = rows if rows.size <= _MOST_JOINT else rows[:, -1:]
        numbers = self._by_region("NAA")
        is_there = numbers[:, -rows.shape[1] :].ravel() > 0
        covariance = np.where(
            np.outer(is_there, is_there), covariance[np.ix_(*[rows.ravel()] * 2)], 0
        )
        if not gaussian.is_covariance(covariance, rows.size):
            return self._with_standard_errors(history)

        def draw(count: int, rng: np.random.Generator) -> AssessmentHistory:
            drawn = np.repeat(numbers[None], count, axis=0)
            errors = gaussian.errors(covariance, count, rng).reshape(count, *rows.shape)
            drawn[:, :, -rows.shape[1] :] *= np.exp(errors)
            return replace(history, numbers=drawn.sum(axis=1))

        return replace(history, draw=draw, uncertainty="the fit's covariance of numbers at age")

    def _with_standard_errors(self, history: AssessmentHistory) -> AssessmentHistory:
        """With ``save.sdrep = FALSE``, WHAM keeps only a table of estimates and their errors."""
        report = self.fit.get("sdrep")
        if report.kind == "numbers" and report.shape[1:] == (2,):
            names, sd = report.labels(0), report.array()[:, 1]
        else:
            names, sd = report.get("value").names, report.get("sd").vector()
        variances = []
        for name, like in (("log_SSB", self.report["SSB"]), ("log_NAA_rep", self.report["NAA"])):
            if len(names) != len(sd) or names.count(name) != len(like):
                return history
            variances.append(replace(like, value=sd[np.array(names) == name] ** 2))
        biomass = self._own(variances[0], "year", "year stock")[-1]
        at_age = self._own(variances[1], "year age", "stock region year age")[..., -1, :]
        at_age = weighted_mean(np.atleast_2d(at_age), self._by_region("NAA")[:, -1])
        if not np.isfinite([biomass, *at_age]).all():
            return history
        source = "the standard errors of the last spawning biomass and numbers at age"
        return gaussian.with_last_year_errors(history, biomass, at_age, source)
