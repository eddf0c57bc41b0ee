import sys
from contextlib import contextmanager

import pytest

from ledger.errors import StoreError
from participants.readers.options import ReadOptions
from participants.watch.inbox import Inbox
from pool.administration.administrator import administering
from pool.administration.prices.watch import CHECK_EVERY_S, PriceWatch
from rules.calendar import DAY
from tests.harness import MONDAY
from tests.participants.watch.test_service import Recorded, names_in
from tests.pool.administration.prices.markets import INDEX, shaped, write_prices


class Service:
    """On a coordinator of its own, beside the pool's."""

    def __init__(self, pool):
        self.pool, self.folder, self.events, self.fault = pool, pool.folder / "drop", Recorded(), None
        self._watch = PriceWatch(self._administering, self.folder, ReadOptions(), 0, self.events)

    @contextmanager
    def _administering(self):
        if self.fault:
            raise self.fault
        with administering(self.pool.home, str, self.pool.clock) as administrator:
            administrator.coordinator.is_serving = False
            yield administrator

    def round(self, monotonic_s=0):
        self.events.clear()
        self._watch.do_round(monotonic_s)
        return self.events.kinds()


@pytest.fixture
def service(make_pool):
    return Service(make_pool(INDEX))


def test_a_doubtful_or_unreadable_file_is_set_aside_and_the_next_is_posted(service):
    write_prices(service.folder / "cents.csv", shaped(0, 100) + shaped(1))
    (service.folder / "prices/junk.csv").write_bytes(b"\x00\x01")
    assert service.round() == ["refused", "refused"]
    assert not service.pool.book.days
    reason = next((service.folder / "refused").glob("*cents.csv.reason.txt")).read_text()
    assert "is the file in cents?" in reason and "post this file with `reservepool admin prices`" in reason
    assert "outbox" not in reason
    write_prices(service.folder / "prices/right.csv", shaped())
    assert service.round() == ["posted"]
    assert len(service.pool.book.days[MONDAY].index_cents) == 96
    assert names_in(service.folder / "sent") == ["right.csv", "right.csv.receipt.txt"]
    assert service.pool.findings() == []


def test_files_wait_while_the_store_fails(service):
    write_prices(service.folder / "a.csv", shaped())
    service.fault = StoreError("the database is down")
    assert (service.round(), service.round()) == (["unreachable"], [])
    service.fault = None
    assert service.round() == ["posted", "reachable"]


def test_a_file_that_was_posted_just_before_a_crash_is_not_posted_again(service, monkeypatch):
    def crash(*_, **__):
        raise OSError("no space")

    write_prices(service.folder / "a.csv", shaped() + shaped(1))
    with monkeypatch.context() as patch:
        patch.setattr(Inbox, "put_away", crash)
        assert service.round() == ["unreachable"]
    size, restarted = service.pool.book.size, Service(service.pool)
    assert restarted.round() == ["posted"] and restarted.events[0][1].count("Already posted") == 2
    assert service.pool.book.size == size and MONDAY + DAY in service.pool.book.days


@pytest.mark.skipif(sys.platform == "win32", reason="links need a privilege")
def test_a_link_is_not_followed(service, tmp_path):
    (tmp_path / "private").write_text("time,price\nsecret,secret\n")
    (service.folder / "a.csv").symlink_to(tmp_path / "private")
    assert service.round() == ["refused"]
    assert service.events[0][1].endswith("this is a link; drop the file itself")


def test_missing_prices_are_told_a_day_before_the_fallback_counts(service):
    service.pool.open_first_day()
    service.pool.run_until("03 23:00")
    assert service.round() == []
    service.pool.run_until("04 00:00")
    assert service.round(CHECK_EVERY_S) == ["prices-due"]
    assert (
        "2025-06-02 lacks 24 h of prices. Any still missing at 2025-06-05 00:00 UTC" in service.events[0][1]
    )
    assert service.round(2 * CHECK_EVERY_S) == []
    service.pool.run_until("05 00:00")
    assert service.round(3 * CHECK_EVERY_S) == ["prices-due"] * 2
    assert "2025-06-02 lacks 24 h of prices, and was SETTLED at the fallback" in service.events[0][1]
    assert service.round(4 * CHECK_EVERY_S) == []


def test_prices_in_another_currency_than_the_pools_are_set_aside(service):
    write_prices(path := service.folder / "yen.csv", shaped())
    path.write_text(path.read_text().replace("price", "price (JPY/MWh)", 1))
    assert service.round() == ["refused"]
    assert (
        "are in JPY, but the pool settles in" in next((service.folder / "refused").glob("*.txt")).read_text()
    )
    assert not service.pool.book.days
