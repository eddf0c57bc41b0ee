"""A coordinator with valid keys tries to cheat over telemetry. Someone names it."""

import pytest
from msgspec.structs import replace

from rules.messages.computed import Outlook
from tests.dishonest import Forgery
from tests.rules.book.live import VERSION_2, falling, live, steady


@pytest.fixture
def short(make_pool):
    """Ash has been short for an hour, and the log ends with its dispatch."""
    pool = make_pool(VERSION_2)
    pool.open_first_day()
    pool.run_until("02 07:30")
    live(pool, "02 09:55", ash=falling(420), birch=steady(500), cedar=steady(500))
    return Forgery(pool)


def with_outlook(change):
    return lambda dispatch: replace(
        dispatch, outlooks=dispatch.outlooks | {"ash": change(dispatch.outlooks["ash"])}
    )


@pytest.mark.parametrize(
    ("cheat", "named"),
    [
        (
            with_outlook(lambda told: replace(told, expected_kw=told.expected_kw - 1)),
            "outlooks.ash.expected_kw",
        ),
        (with_outlook(lambda told: replace(told, spread_kw=told.spread_kw + 1)), "outlooks.ash.spread_kw"),
        (with_outlook(lambda told: Outlook("late", 40)), "outlooks.ash.state is late, should be fresh"),
        (lambda dispatch: replace(dispatch, flows={}), "flows.up is absent"),
        (lambda dispatch: replace(dispatch, firm_only=("ash",)), "firm_only"),
    ],
)
def test_bending_an_outlook_or_ignoring_it(short, cheat, named):
    assert short.found() == []
    index = short.rewrite("dispatch", cheat, -1)
    (finding,) = short.findings()
    assert (finding.index, finding.code) == (index, "wrong-dispatch")
    assert named in finding.detail


def test_leaving_out_the_dispatch_that_telemetry_called_for(short):
    index = short.drop("dispatch", -2)
    assert (index, "missing-entry") in short.found()


def test_dropping_telemetry_that_the_dispatch_rested_on(short):
    short.drop("telemetry", -3)
    assert [code for _, code in short.found()] == ["wrong-dispatch"]
