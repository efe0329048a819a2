"""A fit and its diagnostics in words and tables, for the page and the terminal alike."""

from collections.abc import Iterable, Iterator, Sequence
from functools import singledispatch
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mse.om.operating_model import OperatingModel
from mse.page_kit.phrases import amount, counted
from operating_models import fits
from operating_models.diagnostics.draws import Posterior
from operating_models.diagnostics.jitters import Jitter
from operating_models.diagnostics.peels import Retrospective
from operating_models.diagnostics.profiles import Profile
from operating_models.diagnostics.refits import of_stock
from operating_models.diagnostics.simulation import SelfTest
from operating_models.fitting.fit import Fit
from operating_models.state_space.fit import StateSpaceFit

Check = Jitter | Retrospective | Profile | SelfTest | Posterior
LABELS = {
    "ksp": "Ksp",
    "bsp": "Spawning biomass",
    "depletion": "B/Ksp",
    "fbar": "Fbar",
    "recruits": "Recruits",
    "harvest": "Peak harvest fraction",
}
_BLANK = amount(np.nan)


class Table(NamedTuple):
    title: str
    header: Sequence[str]
    rows: list[list[str]]


class Finding(NamedTuple):
    title: str
    sentence: str
    table: Table


def _decimals(value: float | None, places: int = 2) -> str:
    return _BLANK if value is None or np.isnan(value) else f"{round(value, places) + 0:.{places}f}"


def _yes(true: bool) -> str:
    return "yes" if true else "no"


def is_residual(name: str) -> bool:
    return "recruitment.residual." in name


def verdict(fit: fits.Fit) -> str:
    return (
        f"{'Converged' if fit.converged else 'DID NOT CONVERGE'}: −lnL {fit.nll['total']:.3f}, "
        f"{counted(fit.n_parameters, 'parameter')}, largest gradient {fit.max_gradient:.1e}."
    )


def status(om: OperatingModel) -> Table:
    year, rows = om.first_projection_year, []
    for stock, figures in om.summary()["stocks"].items():
        now, ksp = figures["bsp"][str(year)], figures["ksp"]
        rows.append(
            [stock, *map(amount, (ksp, now, now / ksp, figures["bsp_msy"], figures["msy"]))]
        )
    header = ["Stock", "Ksp", f"B{year}", f"B{year}/Ksp", "Bmsy", "MSY"]
    return Table("Spawning biomass and MSY, in tonnes", header, rows)


def likelihood(fit: fits.Fit) -> Table:
    rows = [[part, _decimals(value, 3)] for part, value in fit.nll.items()]
    return Table("−lnL by part", ["Part", "−lnL"], rows)


def parameters(fit: fits.Fit) -> Table:
    """Recruitment residuals are too many to list."""
    rows = [
        [
            str(name),
            amount(row.estimate),
            "on a bound" if row.on_bound else amount(row.standard_error),
        ]
        for name, row in fit.parameters.iterrows()
        if not is_residual(str(name))
    ]
    residuals = len(fit.parameters) - len(rows)
    title = "Estimated parameters" + f", besides {residuals} recruitment residuals" * (
        residuals > 0
    )
    return Table(title, ["Parameter", "Estimate", "Standard error"], rows)


def by_year(fit: StateSpaceFit, years: int | None = None) -> Table:
    """The stock in all its years, or in the last so many."""
    first, last = fit.source.settings.fbar_ages
    header = ["Year", "Spawning biomass (t)", f"Fbar {first}–{last}", "Recruits (thousands)"]
    rows = []
    for year, row in fit.series.iloc[-(years or len(fit.series)) :].iterrows():
        cells = [str(year)]
        for name in ("bsp", "fbar", "recruits"):
            low, high = row[name] * np.exp(row[f"{name}_log_se"] * np.array([-1.96, 1.96]))
            interval = f" ({amount(low)}–{amount(high)})" * bool(np.isfinite(low))
            cells.append(amount(row[name]) + interval)
        rows.append(cells)
    return Table("The stock, with 95% intervals", header, rows)


def index_errors(fit: Fit) -> Table:
    indices, fitted = fit.model.indices, fit.prediction.indices
    rows = [
        [
            name,
            _yes(indices.parts[name].fit),
            str(np.isfinite(indices.observed[i]).sum()),
            amount(float(fitted.q[i])),
            _decimals(float(fitted.extra_sd[i])),
        ]
        for i, name in enumerate(indices.names)
        if fitted is not None
    ]
    title = "Each index's catchability, and its standard deviation beyond any sampling error"
    return Table(title, ["Index", "Fitted", "Years", "q", "σ"], rows)


def distinct(names: Iterable[str]) -> list[str]:
    """The names, numbered where they repeat: two model files can both be model.toml."""
    found: list[str] = []
    for name in names:
        tries = (name if n == 1 else f"{name} ({n})" for n in range(1, len(found) + 2))
        found.append(next(each for each in tries if each not in found))
    return found


def side_by_side(oms: Sequence[OperatingModel]) -> Table:
    """Status, −lnL and parameters. An imported model has only the first."""
    groups = [_column(om) for om in oms]
    rows = [
        [label, *(group.get(label, _BLANK) for group in same)]
        for same in zip(*groups, strict=True)
        for label in dict.fromkeys(label for group in same for label in group)
    ]
    title = "The models side by side; −lnL is comparable only where the data are the same"
    if any(om.draws > 1 for om in oms):
        title += ". A model with draws shows their medians, but its best fit's −lnL and parameters"
    return Table(title, ["", *distinct(om.name for om in oms)], rows)


def others_notes(oms: Sequence[OperatingModel]) -> list[str]:
    """The caveats of the models that are compared with the first, where it lacks them."""
    return [
        note if note.startswith(om.name) else f"{label}: {note}"
        for label, om in zip(distinct(om.name for om in oms), oms, strict=True)
        for note in om.notes
        if note not in oms[0].notes
    ]


def _column(om: OperatingModel) -> tuple[dict[str, str], ...]:
    record, (_, header, rows) = om.provenance, status(om)
    figures = {"Converged": _yes(record["converged"])} if "converged" in record else {}
    for stock, *cells in rows:
        figures |= {
            of_stock(k, stock, om.stocks): v for k, v in zip(header[1:], cells, strict=True)
        }
    parts = {f"−lnL {part}": _decimals(value) for part, value in record.get("nll", {}).items()}
    total = {"−lnL total": parts.pop("−lnL total")} if parts else {}
    estimates = {
        name: amount(found["estimate"])
        for name, found in record.get("parameters", {}).items()
        if not is_residual(name)
    }
    return figures, parts, total, estimates


def _main_rows(table: pd.DataFrame, columns: Sequence[str]) -> list[tuple[Any, list[str]]]:
    return [
        (row, [str(name), *(amount(row[column]) for column in columns)])
        for name, row in table.iterrows()
        if not is_residual(str(name))
    ]


@singledispatch
def finding(check: Check) -> Finding:
    raise TypeError(type(check))


@finding.register
def _jitter(check: Jitter) -> Finding:
    runs = check.runs
    figures = list(runs.columns[runs.columns.get_loc("same") + 1 :])
    ends = runs.assign(change=runs["change"].round(2).mask(runs["same"], 0.0))
    rows = [
        [_decimals(change), _yes(converged), str(len(alike)), *map(amount, alike[figures].iloc[0])]
        for (change, converged), alike in ends.groupby(["change", "converged"], dropna=False)
    ]
    header = ["Change in −lnL", "Converged", "Starts", *figures]
    sentence = f"{runs['same'].sum()} of {counted(len(runs), 'start')} returned to this optimum."
    return Finding("Jitter", sentence, Table("Where the jittered starts ended", header, rows))


@finding.register
def _retrospective(check: Retrospective) -> Finding:
    rho, used = check.rho, check.peels["converged"].sum()
    values = [
        f"{value:+.2f}" + f" for {stock}" * (len(rho) > 1) for stock, value in rho["bsp"].items()
    ]
    sentence = f"Mohn's ρ of spawning biomass over {counted(used, 'peel')} is {', '.join(values)}."
    rows = [[str(stock), *(_decimals(v, 3) for v in row)] for stock, row in rho.iterrows()]
    table = Table("Mohn's ρ", ["Stock", *(LABELS[name] for name in rho)], rows)
    return Finding("Retrospective", sentence if used else "No peel converged.", table)


@finding.register
def _profile(check: Profile) -> Finding:
    values, total = check.nll.index, check.nll["total"]
    low, high = check.interval
    start = f"{amount(values[0])} or less" if np.isnan(low) else amount(low)
    end = f"{amount(values[-1])} or more" if np.isnan(high) else amount(high)
    sentence = f"The 95% interval runs from {start} to {end}; the fit has {amount(check.estimate)}."
    points = check.points.drop(columns="converged")
    rows = [
        [_exactly(value), _decimals(total[value] - total.min()), _yes(done), *map(amount, row)]
        for (value, row), done in zip(points.iterrows(), check.points["converged"], strict=True)
    ]
    header = ["Value", "Rise in −lnL", "Converged", *points.columns]
    table = Table(f"The fit with {check.parameter} held at each value", header, rows)
    return Finding(f"Profile of {check.parameter}", sentence, table)


def _exactly(value: Any) -> str:
    return f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:.5g}"


@finding.register
def _self_test(check: SelfTest) -> Finding:
    recovery, refitted = check.recovery, len(check.estimates)
    sentence = f"{refitted} of {counted(check.runs, 'refit')} of simulated data converged."
    if refitted:
        errors = ", ".join(
            f"{row['median'] / row['truth'] - 1:+.1%} in {name}"
            for name, row in recovery.iterrows()
            if str(name).split(".")[-1] in ("ksp", "depletion") and "recruitment." not in str(name)
        )
        sentence += f" The median error is {errors}."
    rows = [
        [*cells, _BLANK if np.isnan(row["coverage"]) else f"{row['coverage']:.0%}"]
        for row, cells in _main_rows(recovery, ["truth", "median", "p5", "p95"])
    ]
    title = "The truth and the refits; coverage is the share of 95% intervals that hold the truth"
    header = ["Quantity", "Truth", "Median", "5%", "95%", "Coverage"]
    return Finding("Self-test", sentence, Table(title, header, rows))


def _derived(om: OperatingModel) -> Iterator[list[str]]:
    now = om.history.spawning_biomass[:, -1]
    figures = {"bsp": now, "depletion": now / om.recruitment.ksp, "msy": om.reference_points.msy}
    for s, stock in enumerate(om.stocks):
        for name, values in figures.items():
            spread = map(amount, np.percentile(values[:, s], [50, 5, 95]))
            yield [of_stock(name, stock, om.stocks), _BLANK, *spread, _BLANK, _BLANK]


@finding.register
def _posterior(check: Posterior) -> Finding:
    table, record = check.parameters, check.om.provenance["posterior"]
    r_hat, ess = table["r_hat"].fillna(np.inf).max(), table["ess"].fillna(0).min()
    sentence = (
        f"{record['draws']:,} draws from {record['chains']} chains, which "
        f"{'converged' if check.converged else 'DID NOT CONVERGE'}: the largest R-hat is "
        f"{r_hat:.3f}, the smallest effective sample size {ess:,.0f}, "
        f"with {counted(check.divergences, 'divergence')}."
    )
    rows = [*_derived(check.om)] + [
        [*cells, _decimals(row["r_hat"], 3), _decimals(row["ess"], 0)]
        for row, cells in _main_rows(table, ["mode", "median", "p5", "p95"])
    ]
    header = ["Quantity", "Mode", "Median", "5%", "95%", "R-hat", "ESS"]
    return Finding("Posterior", sentence, Table("The posterior", header, rows))
