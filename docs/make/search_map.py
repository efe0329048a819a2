"""The figure of docs/search.md."""

import mse
import operating_models
import procedures
from docs.make._writing import write_image


def main() -> None:
    ranges = {"ConstantCatch.tonnes": (20_000, 80_000), "days": (100, 600)}
    found = mse.search(operating_models.load("BC"), procedures.RC, ranges, grid=11)
    write_image(mse.plots.parameter_map(found), "search-map.png")
