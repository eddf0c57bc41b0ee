import pytest

from pool.console import app
from tests.browser import browser, tab  # noqa: F401 (fixtures)
from tests.pool.cli.conftest import cli  # noqa: F401 (fixture)
from tests.pool.console.stories import QUICK, eventful


@pytest.fixture(autouse=True)
def free_pages(monkeypatch):
    """Tests read faster than a budget allows."""
    monkeypatch.setattr(app, "PAGE_COST_UNITS", 0)


@pytest.fixture
def story(make_pool):
    return eventful(make_pool(QUICK + "[fee]\nper_day = 10\n"))
