"""How large a table may be. Forty years of age-length keys for two stocks are 100,000 rows."""

from mse.support.errors import InputError

FILE_BYTES = 50_000_000
UNPACKED_BYTES = 200_000_000  # xlsx and ods are zip archives
ROWS = 500_000
COLUMNS = 2_000
CELLS = 5_000_000
LABEL_CHARACTERS = 1_000
HEADER_ROWS = 200  # how far down the header is looked for


def require_size(place: object, rows: int, columns: int) -> None:
    """Refuse a sheet whose last used row and column are too far from its first cell."""
    for count, limit, what in (
        (rows, ROWS, "rows"),
        (columns, COLUMNS, "columns"),
        (rows * columns, CELLS, "cells"),
    ):
        if count > limit:
            raise InputError(
                f"{place}: too large: it spans more than {limit:,} {what}. Keep only the table "
                "that the model needs, and delete any stray cells far below it or to its right."
            )
