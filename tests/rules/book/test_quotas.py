"""No member can swamp the pool, and whatever is admitted replays."""

import sys

import pytest

from pool.coordination import coordinator
from rules.book import quotas
from rules.book.guards import MAX_CAPACITY_KW
from rules.calendar import DAY
from rules.messages.computed import Adjustment, Dispatch
from rules.messages.governance import Terms, TermsChange
from rules.messages.operation import Delivery, Request
from rules.messages.series import Actuals
from rules.record import MAX_KW
from tests.harness import MEMBERS, MONDAY, ONE_PRODUCT
from tests.rules.book.live import VERSION_2, tell
from tests.rules.book.stories import TEN, booked, settle

EITHER_VERSION = pytest.mark.parametrize("rules", ["", VERSION_2], ids=["version 1", "version 2"])


@EITHER_VERSION
def test_a_kind_is_refused_once_its_author_has_had_the_days_quota(make_pool, refused, rules):
    pool, terms = make_pool(rules), Terms(0, 900_000)
    for _ in range(quotas.OTHER_DAILY_LIMIT):
        tell(pool, "ash", TermsChange("ash", MONDAY + 2 * DAY, terms))
    pool.restart()
    with refused("too-many", "starts again at 2025-06-02T00:00:00Z"):
        tell(pool, "ash", TermsChange("ash", MONDAY + 2 * DAY, terms))
    tell(pool, "birch", TermsChange("birch", MONDAY + 2 * DAY, terms))
    pool.forecast("ash")
    pool.run_until("02 00:00")
    tell(pool, "ash", TermsChange("ash", MONDAY + 2 * DAY, terms))
    assert pool.findings() == []


@EITHER_VERSION
def test_twice_the_delivery_reports_cost_a_replay_at_most_twice_the_calls(make_pool, rules):
    def calls(reports):
        pool, made = make_pool(rules), []
        pool.open_first_day()
        pool.request("ash", 40)
        pool.run_until("02 11:00")
        for number in range(reports):
            tell(pool, "ash", Delivery(TEN, 4, "up", "birch", number))
        pool.run_until("06 00:00")
        sys.setprofile(
            lambda frame, event, _: made.append(event) if "rules/book" in frame.f_code.co_filename else None
        )
        try:
            assert pool.findings() == []
        finally:
            sys.setprofile(None)
        return len(made)

    assert calls(120) <= 2 * calls(60)


def test_a_days_revisions_are_gathered_into_one_adjustment(make_pool):
    pool = make_pool(VERSION_2)
    pool.open_first_day()
    pool.request("ash", 40)
    settle(pool, ash=400)
    for mw in (500, 400) * 5 + (500,):
        tell(pool, "ash", Actuals(MONDAY, 60, {"wind": (mw * 1000,) * 24}))
    pool.run_until("06 00:00")
    assert len([each for each in pool.computed(Adjustment) if each.transactions]) == 1
    assert booked(pool, "leaning")["ash"] == -3900
    assert pool.findings() == []


@EITHER_VERSION
def test_a_capacity_beyond_any_utilitys_is_refused(make_pool, refused, rules):
    with refused("above-capacity", "check the unit"):
        make_pool(rules)["ash"].send(TermsChange("ash", MONDAY, Terms(0, MAX_CAPACITY_KW + 1)))


@pytest.mark.parametrize(("rules", "capacity_kw"), [("", MAX_KW), (VERSION_2, MAX_CAPACITY_KW)])
def test_the_largest_figures_that_the_rules_admit_make_entries_that_replay(
    make_pool, monkeypatch, rules, capacity_kw
):
    # As the released daemon took none.
    monkeypatch.setattr(coordinator, "check_at_the_door", lambda *_: None)
    members = dict.fromkeys(MEMBERS, Terms(capacity_kw, capacity_kw))
    pool = make_pool(rules, members, ONE_PRODUCT.replace("= 10", "= 100"))
    pool.run_until("01 12:00")
    for name in ("ash", "birch"):
        pool[name].send(Request(TEN, 4, "up", min(MAX_KW, 4 * capacity_kw)))
    pool.run_until("21 00:00")
    pool.coordinator.save_snapshot()
    pool.restart()
    assert sum(pool.computed(Dispatch)[0].flows["up"].requested_kw.values()) > capacity_kw
    assert pool.findings() == []
