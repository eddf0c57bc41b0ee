import gc
from contextlib import contextmanager
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from rules.errors import RefusalError
from tests.harness import SmallPool, pooled_percent
from tests.postgres import database, postgres_database, postgres_server  # noqa: F401 (fixtures)

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
# As the command line does.
gc.set_threshold(50_000)

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of outside data beside the checkout, which is never copied in."""
    if not SHARED.is_dir():
        pytest.skip("no outside data beside the checkout")
    return SHARED


@pytest.fixture
def make_pool(tmp_path, monkeypatch):
    """Makes `SmallPool`s in which pooling saves 40%."""
    pooled_percent(monkeypatch, 60)
    pools = []

    def make(*arguments, **options):
        pools.append(SmallPool(tmp_path / f"pool-{len(pools)}", *arguments, **options))
        return pools[-1]

    yield make
    for each in pools:
        each.close()


@pytest.fixture
def pool(make_pool):
    return make_pool()


@pytest.fixture
def refused():
    """`with refused("code", "words")` expects that refusal."""

    @contextmanager
    def expect(code, words=""):
        with pytest.raises(RefusalError, match=words or None) as caught:
            yield
        assert caught.value.code == code

    return expect
