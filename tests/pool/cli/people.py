"""The people of a `SmallPool`, each at its own command line."""

import json
import time

import pytest

from participants.agent import agent
from pool.api.direct import direct_client
from pool.coordination import coordinator
from tests.rules.book.live import VERSION_2

ADMIN = "administrator"


class People:
    def __init__(self, pool, cli):
        self.pool, self._cli = pool, cli

    def __call__(self, name, line, status=0):
        """All that the command printed, its warnings first."""
        printed = self._run(name, line, status)
        return printed.err + printed.out

    def json(self, name, line):
        return json.loads(self._run(name, f"{line} --json").out)

    def entry(self, name, line):
        return self.json(name, line)["entry"]

    def _run(self, name, line, status=0):
        group = "admin" if name == ADMIN else "member"
        return self._cli(f"{group} {line} --home {self.pool.folder / name}", status)


@pytest.fixture
def people(make_pool, cli, monkeypatch):
    """Makes a pool whose first day is allocated."""

    def make(rules=VERSION_2, **options):
        pool = make_pool(rules, **options)
        monkeypatch.setattr(time, "time", lambda: pool.clock().timestamp())
        monkeypatch.setattr(agent, "http_client", lambda *_, **__: direct_client(pool.coordinator))
        monkeypatch.setattr(coordinator, "sleep", lambda seconds: None)
        pool.open_first_day()
        return People(pool, cli)

    return make
