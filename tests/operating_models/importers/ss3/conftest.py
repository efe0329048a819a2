import pytest

from operating_models.importers.ss3 import import_ss3
from tests.operating_models.importers.ss3.made_up_report import report_text
from tests.operating_models.importers.ss3.made_up_stock import Stock


@pytest.fixture(scope="session")
def text():
    """The report of the plain made-up stock."""
    return report_text(Stock())


@pytest.fixture
def imported(tmp_path):
    """Import a made-up stock, or a report's text or bytes."""

    def read(source, **choices):
        content = report_text(source) if isinstance(source, Stock) else source
        path = tmp_path / "made-up.sso"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return import_ss3(path, **choices)

    return read
