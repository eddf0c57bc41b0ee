"""No state of a pool, and no address, breaks a page or leaves a dead link."""

from datetime import date, timedelta
from pathlib import Path

import pytest

from ledger.errors import StoreError
from pool.administration import succession
from pool.console.app import PAGES
from rules.messages.governance import Departure, Enrolment, Terms
from rules.messages.series import Forecast, Order
from tests.harness import MONDAY, ONE_PRODUCT, WIND_ONLY, at
from tests.pool.administration.test_custody import consents, move_to, nominated
from tests.pool.console.stories import QUICK
from tests.pool.console.visiting import Visitor
from tests.rules.book.stories import settle

HIGH = (Path(__file__).parents[3] / "deploy/rulebooks/high.toml").read_text()
UNSHARED_CONTINGENCY = '[[products]]\nname = "c"\nkind = "contingency"\nmethod = "wecc"\nshared = false\n'


@pytest.mark.parametrize(
    ("members", "words"), [((), "The pool has no members"), (["ash"], "are set when its gate closes")]
)
def test_a_new_pool_says_what_comes_next(make_pool, members, words):
    served = Visitor(make_pool(members=members)).roam()
    assert words in served[""]
    assert "Nothing has been dispatched" in served["http://testserver/console/deployment"]


@pytest.mark.parametrize(
    ("options", "address", "words"),
    [
        ({"members": [f"member {number}" for number in range(30)]}, "performance", "1,200 MW on average"),
        ({"members": {"ash": WIND_ONLY, "idle": Terms(0, 0)}}, "member?member=idle", "would hold 0.0 MW"),
        ({"products": ONE_PRODUCT + 'direction = "down"'}, "performance", "Downward reserve saved 40.0%"),
        ({"products": ONE_PRODUCT + "shared = false"}, "member", "not shared, so it holds all of that"),
        ({"products": UNSHARED_CONTINGENCY}, "performance", "this rulebook has none"),
        ({"rules": '[allocation]\nrule = "risk-share"\n'}, "member", "The risk-share rule gives it 60.0 MW"),
        ({"rules": '[allocation]\nrule = "shared-saving"\n'}, "member", "its part relieves the others"),
    ],
)
def test_any_membership_and_rulebook(make_pool, options, address, words):
    pool = make_pool(**options)
    first = next(iter(pool.agents))
    pool.forecast(first)
    settle(pool, **{first: 0})
    visitor = Visitor(pool)
    assert words in visitor.open(address).text
    visitor.roam(drawing="members" in options)


def test_reserve_held_anywhere(make_pool):
    pool = make_pool(HIGH, products="")
    for name, side, cents in (("ash", "offer", 100), ("birch", "bid", 900)):
        order = Order(side, "spinning", "up", (5000,) * 24, cents)
        pool[name].send(Forecast(MONDAY, {"wind": (500_000,) * 24, "load": (900_000,) * 24}, orders=(order,)))
    settle(pool)
    visitor = Visitor(pool)
    assert "is paid to hold a further 5.0 MW" in visitor.open("member?member=ash&day=2025-06-02").text
    assert "pays others to hold 5.0 MW" in visitor.open("member?member=birch&day=2025-06-02").text
    visitor.roam("member?direction=down")


@pytest.mark.parametrize(
    ("day", "clocks"),
    [(date(2025, 3, 30), ["03:00 CEST", "04:00 CEST"]), (date(2025, 10, 26), ["02:00 CEST", "02:00 CET"])],
)
def test_a_day_on_which_the_clocks_change(make_pool, day, clocks):
    pool = make_pool('timezone = "Europe/Berlin"\n', first_day=day)
    pool.open_first_day()
    visitor = Visitor(pool)
    hours = visitor.open("member?hour=24").table("By hour")
    assert [row[0] for row in hours[2:4]] == clocks
    assert len(hours) == len(visitor.download("?", "reserve-up")) - 1 == (23 if day.month == 3 else 25)
    pool.run_until(pool.clock() + timedelta(days=4))
    visitor.roam(f"member?day={day}")


def test_members_that_leave_and_motions_that_wait(make_pool):
    pool = make_pool(QUICK)
    pool["ash"].send(Departure("ash", MONDAY, "sold"))
    pool.open_first_day()
    pool.administrator.send(Enrolment("oak", pool.identity("oak").key, WIND_ONLY, MONDAY.replace(day=9)))
    pool.run_until("04 09:00")
    assert "0 of 2 approvals" in Visitor(pool).open("").text
    assert "birch, 2025-06-04" in Visitor(pool).open("member").text
    assert "ash is not a member on this day" in Visitor(pool, "ash").open("member").text
    for name in ("birch", "cedar"):
        pool[name].send(Departure(name, MONDAY.replace(day=5), "sold"))
    pool.run_until(at("20 09:00"))
    Visitor(pool).roam()
    Visitor(pool, "ash").roam()


def test_forecasts_voided_by_a_succession_are_shown_as_stubs(pool):
    sealed = pool.forecast("birch").index
    bundle = pool.export("ash")
    home, proposal = nominated(pool, bundle)
    succession.take_over(
        home, bundle, consents(pool, proposal, bundle, "ash", "birch"), None, str, pool.clock()
    )
    move_to(pool, home)
    pool.run_until("02 09:00")
    visitor = Visitor(pool)
    assert "for 2025-06-02, voided unread" in visitor.open(f"entry?index={sealed}").text
    visitor.roam(f"entry?index={sealed + 1}")


def test_every_entry_opens_and_odd_addresses_are_answered(story):
    visitor = Visitor(story)
    for index in range(story.book.size):
        visitor.open(f"entry?index={index}")
    answers = {
        "day=2025-02-30 day=0001-01-01 hour=-1 hour=25 index=nan index=99999999999999999999 kind=%00 "
        f"direction=left member={'x' * 65} before=1.5": {400},
        "day=1990-01-01 day=2199-12-31 member=%00 member=%ff member=clearing member=administrator before=0 "
        "before=9007199254740992 index=9007199254740992 kind=nothing direction=down day=&hour= day=null "
        "member=ash&day=2199-12-31 member=ash&day=1990-01-01 chart=nothing&format=csv": {200, 404},
    }
    for queries, statuses in answers.items():
        for query in queries.split():
            assert {visitor.get(f"{path}?{query}").status_code for path in PAGES} <= statuses, query
    assert "no such page" in visitor.open("nothing", 404).text


def test_a_failing_store_gives_a_page_that_tries_again(pool, monkeypatch):
    def fail():
        raise StoreError("the disk at /secret is full")

    visitor = Visitor(pool)
    with monkeypatch.context() as patch:
        patch.setattr(pool.coordinator.store, "reading", fail)
        markup = visitor.open("", 503).markup
    assert "data-live" in markup
    assert "secret" not in markup
