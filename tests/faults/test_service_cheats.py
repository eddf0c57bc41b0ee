"""A coordinator with valid keys tries to cheat over its own outages. Someone names it."""

import pytest
from msgspec.structs import replace

from rules.calendar import MINUTE
from rules.messages.service import Failure, Outage
from tests.dishonest import Forgery
from tests.harness import at
from tests.rules.book.live import VERSION_2


@pytest.fixture
def late(make_pool):
    """The daemon came back five minutes before a block in which ash had asked for energy."""
    pool = make_pool(VERSION_2)
    pool.open_first_day()
    pool.request("ash", 40, blocks=1)
    pool.clock.time = at("02 09:55")
    pool.coordinator.tick()
    return Forgery(pool)


def test_hiding_an_outage(late):
    assert late.found() == []
    index = late.drop("outage")
    assert late.found() == [(index, "missing-entry")]


def test_dispatching_without_notice(late):
    index = late.rewrite("dispatch", lambda dispatch: replace(dispatch, missed=False))
    assert late.found() == [(index, "wrong-dispatch")]


def test_shortening_an_outage(late):
    index = late.rewrite("outage", lambda outage: replace(outage, since=at("02 09:39")))
    assert (index, "no-outage") in late.found()


@pytest.mark.parametrize(
    ("body", "code"),
    [
        (Outage(at("02 09:55") - MINUTE, ongoing=False), "no-outage"),
        (Failure("settlement of 2025-06-02", "made up"), "not-due"),
    ],
)
def test_moving_deadlines_when_nothing_is_due(late, body, code):
    index = late.append(late.as_coordinator(body))
    assert late.found() == [(index, code)]
