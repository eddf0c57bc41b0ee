import pytest

from rules.sizing.history import Archive
from tests.rules.sizing.stories import ZONE


@pytest.fixture
def archive():
    return Archive(ZONE)
