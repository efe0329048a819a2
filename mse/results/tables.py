"""Results as tables: the verdict on each procedure, and tidy rows for export."""

import json
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr

from mse.om.operating_model import caveats
from mse.results.storage import SERIES
from mse.support.errors import unknown, warn
from mse.support.files import PathLike, replacing

POOLED = "(pooled)"  # stands for the operating model in rows that pool them all
Table = Literal["statistics", "trajectories"]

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


def with_all_axes(results: xr.Dataset) -> xr.Dataset:
    """Put back any of om, mp and stock that a selection such as ``.sel(mp="RC")`` took away."""
    results = results.drop_dims("replicate", errors="ignore")  # or they would be read from disk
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

    ``risk``, ``risk_se``, ``mean_catch``, ``aav``, ``final_depletion`` and ``lowest_depletion``
    are pooled over the operating models, and NaN if a cell failed. ``meets`` says whether that
    risk is within the study's limit. ``worst_om`` has the highest risk, ``worst_risk``; of the
    ``oms`` that hold the stock, the limit is met in ``oms_met`` and the cell failed in ``failed``.
    """
    _warn_if_models_were_cut(results)
    return whole_studys_verdicts(results)


def whole_studys_verdicts(results: xr.Dataset) -> pd.DataFrame:
    """As `verdicts`, for a caller that itself says so if some of the models are not shown."""
    results = with_all_axes(results)
    metric, most = results.attrs["risk_metric"], results.attrs["max_risk"]
    rows = {}
    for mp in results["mp"].values.tolist():
        for stock in results["stock"].values.tolist():
            own = results.sel(mp=mp, stock=stock)
            pooled = own[["pooled_statistic", "pooled_statistic_se"]]
            pooled = pooled.isel(om=0) if "om" in pooled.dims else pooled
            value, error = (variable.to_series() for variable in pooled.values())
            holds = own["ksp"].notnull().values
            risks = own["statistic"].sel(metric=metric).to_series().dropna()
            rows[mp, stock] = {
                "risk": value[metric],
                "risk_se": error[metric],
                "meets": bool(value[metric] <= most),
                "worst_om": risks.idxmax() if len(risks) else "",
                "worst_risk": risks.max(),
                "oms": int(holds.sum()),
                "oms_met": int((risks <= most).sum()),
                "failed": int((holds & (own["failure"].values != "")).sum()),
                **value[["mean_catch", "aav", "final_depletion", "lowest_depletion"]],
            }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["mp", "stock"])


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
        order = ["om", "mp", "fleet" if name == "catch" else "stock", "year", "percentile"]
        series = results[name]
        series = series.expand_dims([axis for axis in order if axis not in series.dims])
        series = series.squeeze([axis for axis in series.dims if axis not in order])
        rows = series.transpose(*order).to_series().rename("value").reset_index()
        parts.append(rows.assign(variable=name, units=series.attrs["units"]))
    columns = ["om", "mp", "variable", "stock", "fleet", "year", "percentile", "value", "units"]
    return pd.concat(parts).fillna({"stock": "", "fleet": ""})[columns]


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
    rows = tidy(results, table)
    for column in rows.select_dtypes(exclude="number"):
        rows[column] = rows[column].astype(object).str.replace(_FORMULA_START, "'", regex=True)
    with replacing(path) as scratch:
        rows.to_csv(scratch, index=False, encoding="utf-8-sig")  # Excel needs the mark for UTF-8


def om_notes(results: xr.Dataset) -> dict[str, list[str]]:
    """Each caveat, and each warning from fitting, with the operating models that carry it."""
    described, notes = json.loads(results.attrs["operating_models"]), dict[str, list[str]]()
    for om in np.atleast_1d(results["om"]).tolist():
        for note in caveats(described[om]["notes"], described[om]["provenance"]):
            notes.setdefault(note, []).append(om)
    return notes
