"""Results as tables: the verdict on each procedure, and tidy rows for export."""

import json
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from mse.om.operating_model import TOTAL
from mse.results.notes import grouped
from mse.results.storage import SERIES, upgraded
from mse.support.errors import unknown, warn
from mse.support.files import PathLike, replacing

POOLED = "(pooled)"  # stands for the operating model in rows that pool them all
Table = Literal["statistics", "trajectories"]

_CELL = ("om", "mp", "stock")
_JUDGED = ("worst_om", "worst_risk", "oms", "oms_met", "failed")
_TRIALS = ("worst_trial", "worst_trial_risk", "trials", "trials_met", "trials_failed")
_POOLED = ("mean_catch", "aav", "final_depletion", "lowest_depletion")
_FLEETS = {"fleet_catch": "mean_catch", "fleet_aav": "aav", "fleet_largest_cut": "largest_cut"}
_FORMULA_START = r"^(?=\s*[=+\-@＝＋－＠]|[\t\r])"


def limit_statement(results: xr.Dataset) -> str:
    """The limit on spawning biomass, such as "0.2 Ksp"."""
    unit = {"ksp": "Ksp", "bsp_msy": "Bmsy"}.get(results.attrs["limit_of"])
    return f"{results.attrs['limit']:,.10g} {unit or results['limit'].attrs['units']}"


def risk_statement(results: xr.Dataset) -> str:
    """What a procedure must meet, in words."""
    metric = results["metric"].sel(metric=results.attrs["risk_metric"])
    window = metric["metric_window"].item()
    name = metric["metric_long_name"].item() + (f" ({window})" if window else "")
    most = f"{100 * results.attrs['max_risk']:.6g}%"
    return f"{name}, at most {most}; the limit is {limit_statement(results)}"


def low_start_statements(results: xr.Dataset) -> list[str]:
    """Why every procedure may fail, if a weighted model's stock starts below the limit."""
    if results.attrs["risk_metric"] not in ("risk2", "risk3") or "bsp_ksp" not in results:
        return []
    own = with_all_axes(results)[["bsp_ksp", "ksp", "limit", "weight", "first_projection_year"]]
    if "percentile" in own.dims:
        own = own.sel(percentile=50, method="nearest")
    own = own.max("mp")
    is_low = (own["bsp_ksp"] * own["ksp"] < own["limit"]) & (own["weight"] > 0)
    start = own["bsp_ksp"].where(is_low & (own["year"] == own["first_projection_year"]))
    by_model = start.transpose("om", "stock", ...).to_series().dropna()
    low = [
        f"{f'{stock} in ' * (start.sizes['stock'] > 1)}{om} ({depletion:.2g} Ksp)"
        for (om, stock, *_), depletion in by_model.items()
    ]
    said = (
        f"The stock starts below the limit in {', '.join(low)}, so the first years may decide. "
        "To judge rebuilding, a study file can set a later window for the risk, or its own limit."
    )
    return [said] * bool(low)


def headline(results: xr.Dataset, statistic: str) -> str:
    """The name of a catch statistic, such as "mean_catch", for the study's headline fleet."""
    fleet = results.attrs.get("headline_fleet", TOTAL)
    name, colon, window = statistic.partition(":")
    return statistic if fleet == TOTAL else f"{name}_{fleet}{colon}{window}"


def with_all_axes(results: xr.Dataset) -> xr.Dataset:
    """Put back any of om, mp and stock that a selection such as ``.sel(mp="RC")`` took away."""
    results = results.drop_dims("replicate", errors="ignore")  # or they would be read from disk
    results = upgraded(results)
    for axis in ("om", "mp", "stock"):
        if axis not in results.dims:
            results = results.expand_dims(axis)
    return results


def _warn_if_models_were_cut(results: xr.Dataset) -> None:
    whole = len(json.loads(results.attrs["operating_models"]))
    if results["om"].size < whole:
        warn(
            f"pooled values, and the verdicts from them, rest on all {whole} operating models of "
            f"the run, not on the {results['om'].size} selected. To pool fewer, run those alone."
        )


def verdicts(results: xr.Dataset) -> pd.DataFrame:
    """One row for each (mp, stock).

    The reference set is the operating models of weight above 0 that hold the stock. ``risk``,
    ``risk_se``, ``mean_catch``, ``aav``, ``final_depletion`` and ``lowest_depletion`` are pooled
    over it, and NaN if a cell failed. So are ``fleet_catch``, ``fleet_aav`` and
    ``fleet_largest_cut``, which are those of the headline ``fleet``. ``meets`` says whether the
    risk is within the study's limit. ``worst_om`` has the highest risk, ``worst_risk``; of the
    ``oms`` in the set, the limit is met in ``oms_met`` and the cell failed in ``failed``.

    ``trials``, ``trials_met``, ``trials_failed``, ``worst_trial`` and ``worst_trial_risk`` say the
    same of the models of weight 0. ``notes`` has the notes of the procedure's cells, one a line.
    """
    _warn_if_models_were_cut(results)
    return whole_studys_verdicts(results)


def whole_studys_verdicts(results: xr.Dataset) -> pd.DataFrame:
    """As `verdicts`, for a caller that itself says so if some of the models are not shown."""
    results = with_all_axes(results)
    metric, most = results.attrs["risk_metric"], results.attrs["max_risk"]
    oms, metrics = results["om"].values, results["metric"].values.tolist()

    def table(name: str) -> np.ndarray:
        """(om, mp, stock, ...), even if a selection has given or taken an axis."""
        values = results[name]
        values = values.expand_dims({a: results.sizes[a] for a in _CELL if a not in values.dims})
        return values.transpose(*_CELL, ...).values

    pooled, error = table("pooled_statistic")[0], table("pooled_statistic_se")[0]
    risks, holds = table("statistic")[..., metrics.index(metric)], ~np.isnan(table("ksp"))
    weighed, failed, notes = table("weight") > 0, table("failure") != "", table("note")
    rows = {}
    for p, s in np.ndindex(risks.shape[1:]):
        value, own = dict(zip(metrics, pooled[p, s], strict=True)), np.s_[:, p, s]
        judged, trials = (
            _tally(oms[among], risks[own][among], failed[own][among], most)
            for among in (holds[own] & weighed[own], holds[own] & ~weighed[own])
        )
        noted = {(om, ""): str(text).splitlines() for om, text in zip(oms, notes[own], strict=True)}
        held = {cell: noted[cell] for cell, has in zip(noted, holds[own], strict=True) if has}
        rows[str(results["mp"].values[p]), str(results["stock"].values[s])] = {
            "risk": value[metric],
            "risk_se": error[p, s, metrics.index(metric)],
            "meets": bool(value[metric] <= most),
            **dict(zip(_JUDGED, judged, strict=True)),
            **{name: value[name] for name in _POOLED},
            "fleet": results.attrs["headline_fleet"],
            **{key: value.get(headline(results, name), np.nan) for key, name in _FLEETS.items()},
            **dict(zip(_TRIALS, trials, strict=True)),
            "notes": "\n".join(map(str, grouped(held))),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["mp", "stock"])


def _tally(oms: np.ndarray, risks: np.ndarray, failed: np.ndarray, most: float) -> tuple[Any, ...]:
    """The worst model and its risk, then how many there are, meet the limit, and failed."""
    known = ~np.isnan(risks)
    worst = (str(oms[np.nanargmax(risks)]), risks[known].max()) if known.any() else ("", np.nan)
    return *worst, len(oms), int((risks <= most).sum()), int(failed.sum())


def _statistics(results: xr.Dataset) -> pd.DataFrame:
    _warn_if_models_were_cut(results)
    parts = []
    for name in ("statistic", "pooled_statistic"):
        pair = xr.Dataset({"value": results[name], "se": results[f"{name}_se"]})
        pair = pair if "metric" in pair.dims else pair.expand_dims("metric")
        if name == "pooled_statistic":
            pair = pair.isel(om=0, drop=True, missing_dims="ignore").expand_dims(om=[POOLED])
        parts.append(pair.to_dataframe(["om", "mp", "stock", "metric"]).reset_index())
    rows = pd.concat(parts).rename(columns=lambda column: column.removeprefix("metric_"))
    return rows[["om", "mp", "stock", "metric", "window", "value", "se", "units", "long_name"]]


def _trajectories(results: xr.Dataset) -> pd.DataFrame:
    parts = []
    for name in (name for name in SERIES if name in results):
        order, series = ["om", "mp", *SERIES[name], "year", "percentile"], results[name]
        series = series.expand_dims([axis for axis in order if axis not in series.dims])
        series = series.isel({axis: 0 for axis in series.dims if axis not in order})
        rows = series.transpose(*order).to_series().rename("value").reset_index()
        parts.append(rows.assign(variable=name, units=series.attrs["units"]))
    rows = pd.concat(parts)
    labels = ["stock", "fleet", *["area"] * ("area" in rows)]
    columns = ["om", "mp", "variable", *labels, "year", "percentile", "value", "units"]
    return rows.reindex(columns=columns).fillna(dict.fromkeys(labels, ""))


def tidy(results: xr.Dataset, table: Table = "statistics") -> pd.DataFrame:
    """One value a row: the "statistics" with their errors, or the "trajectories" by percentile.

    Statistics over the weighted operating models have "(pooled)" for their ``om``. Values that do
    not exist, as in a failed cell, have no row.
    """
    tables = {"statistics": _statistics, "trajectories": _trajectories}
    if table not in tables:
        raise unknown("table", table, tables)
    rows = tables[table](with_all_axes(results))
    return rows[~np.isnan(rows["value"])].reset_index(drop=True)


def save_csv(results: xr.Dataset, path: PathLike, table: Table = "statistics") -> None:
    """Write `tidy` rows as CSV. Text that a spreadsheet would run as a formula gets a leading '."""
    save_table(tidy(results, table), path)


def save_table(rows: pd.DataFrame, path: PathLike) -> None:
    """Write any table as `save_csv` does."""
    rows = rows.copy()
    for column in rows.select_dtypes(exclude=["number", "bool"]):
        rows[column] = rows[column].astype(object).str.replace(_FORMULA_START, "'", regex=True)
    with replacing(path) as scratch:
        rows.to_csv(scratch, index=False, encoding="utf-8-sig")  # Excel needs the mark for UTF-8
