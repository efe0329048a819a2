import numpy as np
import pytest

from tests.state_space_stock import write_lowestoft


@pytest.fixture
def folder(tmp_path):
    return write_lowestoft(tmp_path / "made-up")


@pytest.fixture
def model_file(folder):
    """Write a model file beside the folder."""

    def write(text, data='data = "made-up"'):
        path = folder.parent / "model.toml"
        path.write_text(f'model = "state-space"\n{data}\n{text}', encoding="utf-8")
        return path

    return write


@pytest.fixture
def write_csv(folder):
    def write(name, header, *columns):
        rows = (",".join(f"{value:.10g}" for value in row) for row in np.column_stack(columns))
        (folder.parent / name).write_text("\n".join([header, *rows]), encoding="utf-8")

    return write
