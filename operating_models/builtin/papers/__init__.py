"""The horse mackerel papers' tables and figures of their fits, for ``mse papers`` and the docs."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from operating_models.tables import resolve

Figures = Mapping[str, Mapping[str, float]]  # by model, then quantity
Table = tuple[list[str], list[list[str]]]  # a header and rows


def shipped(table: str) -> pd.DataFrame:
    """One of the papers' tables, such as "horse-mackerel-2021/catch.csv"."""
    return pd.read_csv(resolve(f"builtin:{table}", Path()))


def published(source: str) -> dict[str, dict[str, float]]:
    """A paper's results by model and quantity, without those that cannot be read."""
    rows = shipped(f"{source}/published_results.csv").dropna(subset="value")
    return {
        str(model): dict(zip(own["quantity"], own["value"], strict=True))
        for model, own in rows.groupby("model")
    }
