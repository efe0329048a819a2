"""Reading what R saves, without R. Nothing in a file is ever evaluated."""

from operating_models.importers.r_data.files import (
    choose,
    is_r_data,
    outermost,
    read_r_data,
    search,
)
from operating_models.importers.r_data.objects import RObject

__all__ = ["RObject", "choose", "is_r_data", "outermost", "read_r_data", "search"]
