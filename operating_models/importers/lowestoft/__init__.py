"""The Lowestoft (VPA) files in which ICES working groups keep a stock's data."""

from operating_models.importers.lowestoft.folder import StockFiles, is_lowestoft, read_stock_files
from operating_models.importers.lowestoft.formats import (
    AgeTable,
    SurveyTable,
    read_age_table,
    read_surveys,
)

__all__ = [
    "AgeTable",
    "StockFiles",
    "SurveyTable",
    "is_lowestoft",
    "read_age_table",
    "read_stock_files",
    "read_surveys",
]
