import html
import json
import re

import httpx
import pytest

from participants.agent.declaring import declarations
from pool.api import direct
from tests.pool.administration.prices.markets import INDEX
from tests.pool.desk.sitting import Seat, morning
from tests.rules.book.live import VERSION_2


@pytest.fixture
def seat(make_pool):
    seat = Seat(morning(make_pool))
    seat.look()
    return seat


def test_each_message_is_shown_first_sent_once_listed_and_taken_back(seat):
    seat.pool.request("birch", 20, "02 12:00")
    for action, form, told in (
        ("request", {"power_mw": "30"}, "pay 1,500.00 USD. If your meter shows no need"),
        ("own-use", {"power_mw": "12.5"}, "supply that you escape is charged for"),
        ("decline", {}, "No charge."),
        ("cut", {"import_mw": "5", "reason": "Works"}, "import limit cut to 5 MW"),
        (
            "cut",
            {"neighbour": "birch", "export_mw": 0, "reason": "Trip", "start": "2025-06-02T12:00:00Z"},
            "900.00 USD on 9.0 MWh as things stand",
        ),
    ):
        seat.seconds.time += 10
        size = seat.pool.book.size
        assert told in seat.preview(action, **form) and seat.pool.book.size == size
        assert f"entry {size}" in seat.confirm()
        assert "used up" in seat.confirm() and seat.pool.book.size == size + 1
    seat.look()
    assert "tie to birch cut to 0 MW of export 12:00–13:00 · Trip" in seat.reads("declarations")
    neighbours = Seat(seat.pool, "birch")
    neighbours.look()
    assert neighbours.reads("declarations").endswith(
        "tie to ash cut to 0 MW of import, by ash 12:00–13:00 · Trip"
    )
    for form in re.findall('data-form="(.*?)"', seat.view["regions"]["declarations"]):
        seat.seconds.time += 10
        assert "No charge" in seat.preview(**json.loads(html.unescape(form)))
        seat.confirm()
    # Without telemetry, a notice of zero offers all.
    assert [(each.kind, each.power_kw) for each in declarations(seat.agent)] == [("own-use", 0)]


def test_what_is_wrong_is_told_and_not_sent(seat):
    size = seat.pool.book.size
    for action, form, told in (
        ("request", {"power_mw": "NaN"}, "not a number of MW"),
        ("request", {"power_mw": 0}, "more than zero"),
        ("request", {"power_mw": 5, "blocks": 0}, "not valid"),
        ("request", {"power_mw": 5, "start": "2025-06-02T09:45:00Z"}, "closed at its cut-off"),
        ("cut", {"reason": "Trip"}, "an import limit"),
        ("cut", {"neighbour": "cedar", "import_mw": 0, "reason": "Trip"}, "no tie to 'cedar'"),
        ("withdraw", {}, "no request to withdraw"),
    ):
        assert told in seat.preview(action, **form)
    assert "at most" in [seat.preview("decline") for _ in range(3)][-1]
    seat.seconds.time += 120
    assert "two minutes old" in seat.confirm() and seat.pool.book.size == size


def test_a_lost_reply_is_told_as_such_and_confirming_again_records_once(seat, monkeypatch):
    size, respond = seat.pool.book.size, direct.respond
    seat.preview("request", power_mw=30)
    with monkeypatch.context() as lossy:
        lossy.setattr(direct, "respond", lambda *asked: respond(*asked) and httpx.Response(502))
        assert "may or may not be recorded" in seat.confirm()
    assert f"entry {size}" in seat.confirm() and seat.pool.book.size == size + 1


def test_a_delegate_without_the_scope_sees_all_and_sends_nothing(make_pool):
    pool = morning(make_pool)
    pool.delegate("birch", "wall", "view")
    pool.request("ash", 30)
    seat = Seat(pool, "wall")
    assert seat.look("02 09:40") == ["Dispatch 10:00: export 15 MW"]
    size = pool.book.size
    assert seat.acknowledge() == [] and "View only" in seat.reads("actions")
    assert "desk" in seat.preview("decline", start="2025-06-02T11:00:00Z") and pool.book.size == size


def test_an_estimate_names_what_the_message_would_replace_and_a_price_that_is_not_posted(make_pool):
    seat = Seat(morning(make_pool, VERSION_2 + INDEX))
    seat.look()
    assert "50.00 fallback" in seat.reads("blocks")
    assert "REPLACES" not in seat.preview("cut", export_mw=0, reason="Trip")
    seat.confirm()
    later = {"start": "2025-06-02T10:30:00Z", "import_mw": 5, "reason": "Works"}
    assert "REPLACES" not in seat.preview("cut", neighbour="birch", **later)
    assert (
        "REPLACES what stands: export limit cut to 0 MW from 2025-06-02 10:30 UTC to 2025-06-02 11:00 UTC"
        in seat.preview("cut", **later)
    )
