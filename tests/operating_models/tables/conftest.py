import numpy as np
import pytest

from mse.support.errors import InputError
from operating_models.tables import Column, read_table

KINDS = {
    "year": Column("integer"),
    "age": Column("integer"),
    "fleet": Column("text"),
    "catch": Column("number", unit="t"),
    "weight": Column("number", unit="kg"),
    "cpue": Column("number", gaps=True),
    "cv": Column("number", required=False, gaps=True, unit="fraction"),
    "used": Column("flag"),
}


@pytest.fixture(scope="session")
def saved(tmp_path_factory):
    """The path of a file with this text (as UTF-8) or these bytes."""
    path = tmp_path_factory.mktemp("tables") / "table.csv"

    def save(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture(scope="session")
def read(saved):
    """The rows of the named columns, with None for NaN."""

    def rows(content, names="year catch", **options):
        table = read_table(saved(content), {name: KINDS[name] for name in names.split()}, **options)
        columns = (table[name].tolist() for name in names.split())
        return [
            tuple(None if isinstance(x, float) and np.isnan(x) else x for x in row)
            for row in zip(*columns, strict=True)
        ]

    return rows


@pytest.fixture(scope="session")
def refusal(read):
    """The message with which a file is refused. It must name the file."""

    def message(*arguments, **options):
        with pytest.raises(InputError, match=r"table\.csv") as caught:
            read(*arguments, **options)
        return str(caught.value)

    return message
