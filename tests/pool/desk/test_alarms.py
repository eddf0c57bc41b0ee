from collections import Counter

import httpx
import pytest
from msgspec.structs import replace

from participants.agent.declaring import position
from pool.api import direct
from pool.desk import following
from pool.desk.following import RESEND_AFTER_S
from rules.errors import RefusalError
from rules.messages.governance import DelegateRevocation
from rules.messages.operation import Request, TieCut
from tests.harness import at
from tests.live import quarter_hours
from tests.pool.desk.sitting import Seat, morning


def test_a_dispatch_sounds_until_it_is_acknowledged_and_the_pool_hears_of_that(make_pool):
    pool = morning(make_pool)
    seat = Seat(pool, "birch")
    pool.request("ash", 30, blocks=1)
    assert seat.look("02 09:39") == []
    assert "1 min 00 s at 09:40, for 10:00" in seat.reads("gauges")
    assert seat.look("02 09:40") == ["Dispatch 10:00: export 15 MW"]
    assert "30 MW to ash, 15 MW from cedar" in seat.reads("alarms")
    assert "15 MW EXPORT All firm Ramp 09:55–10:05 to ash was 0 30 from cedar was 0 15" in seat.reads(
        "blocks"
    )
    assert pool.book.members["birch"].unacknowledged
    assert seat.acknowledge() == [] and not pool.book.members["birch"].unacknowledged
    assert seat.look("02 09:55") == ["Dispatch 10:15: back to zero"]
    assert Seat(pool).look()[0] == "No word from cedar"


def test_an_acknowledgement_covers_only_what_was_shown_and_nothing_passes_unseen(make_pool):
    pool = morning(make_pool, "", ties="")
    seat = Seat(pool)
    pool.request("ash", 30, blocks=2)
    seat.look("02 09:40")
    pool.run_until("02 09:55")
    seat.desk.refresh()
    assert seat.acknowledge() == ["Dispatch 10:15: import 30 MW"]
    assert "None in version 1" in seat.reads("gauges") and "30 MW IMPORT" in seat.reads("blocks")
    assert seat.look("02 10:50") == ["Dispatch 10:15: import 30 MW"]
    assert "Over, and not acknowledged" in seat.reads("alarms")


@pytest.mark.parametrize(("power_kw", "troubles"), [(30_400, []), (41_000, ["1 MW unserved at 10:00"])])
def test_less_than_one_step_unserved_is_no_alarm(make_pool, power_kw, troubles):
    pool = morning(make_pool)
    pool["ash"].send(Request(at("02 10:00"), 1, "up", power_kw))
    assert Seat(pool).look("02 09:40")[:-1] == troubles
    assert pool.book.days[at("02 10:00").date()].blocks[at("02 10:00")].dispatch.flows["up"].unserved_kw


def test_stopped_telemetry_sounds_before_the_cut_off_that_needs_it(make_pool):
    pool = morning(make_pool)
    seat = Seat(pool)
    quarter_hours(pool, "ash", "02 09:00", 499, 498)
    assert seat.look("02 09:52") == []
    assert "22 min read until 09:30 shortfall 2 MW" in seat.reads("gauges")
    assert seat.look("02 09:53") == ["Telemetry stopped"]
    assert seat.acknowledge() == seat.look("02 10:01") == []
    assert "Telemetry stopped" in seat.reads("alarms")
    quarter_hours(pool, "ash", "02 09:30", 497, 496)
    assert seat.look() == [] and seat.reads("alarms") == "No alarm"
    assert seat.look("02 10:23") == ["Telemetry stopped"]
    assert "No forecast for 2025-06-03" in seat.look("02 11:00")


def test_a_silent_pool_is_an_alarm_and_no_block_is_taken_for_zero(make_pool, monkeypatch):
    pool = morning(make_pool)
    seat = Seat(pool)
    pool.request("ash", 30)
    seat.look()
    with monkeypatch.context() as outage:
        outage.setattr(direct, "respond", lambda *_: httpx.Response(503))
        seat.seconds.time = 5
        assert seat.look() == [] and seat.view["is_stale"]
        seat.seconds.time = 11 * 60
        assert seat.look() == ["Pool unreachable"]
        assert "10:00–10:15 Unknown" in seat.reads("blocks")
        seat.seconds.time = 24 * 3600
        assert seat.acknowledge() == [] and "Pool unreachable" in seat.reads("alarms")
    pool.clock.time = at("02 09:52")
    assert seat.look() == ["Block 10:00 missed"] and not seat.view["is_stale"]


def test_a_minute_costs_little_of_the_members_budget_however_many_pages_are_open(make_pool, monkeypatch):
    seat, paths, respond = Seat(morning(make_pool)), Counter(), direct.respond
    monkeypatch.setattr(
        direct, "respond", lambda to, request: paths.update([request.url.path]) or respond(to, request)
    )
    for seat.seconds.time in range(60):
        seat.desk.refresh()
        seat.desk.show()
    assert paths == {"/v1/position": 60, "/v1/status": 6, "/v1/checkpoint": 2, "/v1/cosignatures": 1}


def test_the_pool_hears_of_no_dispatch_while_an_earlier_one_still_sounds(make_pool):
    pool = morning(make_pool)
    seat = Seat(pool, "birch")
    pool.request("ash", 30, blocks=2)
    seat.look("02 09:40")
    seat.look("02 09:55")
    sooner, later = (each for each in seat.view["alarms"] if each["block"])
    assert sooner["block"] < later["block"]
    for alarm, awaited in ((later, 2), (sooner, 0)):
        seat.post("/acknowledge", alarms=[alarm["number"]])
        seat.look()
        assert len(pool.book.members["birch"].unacknowledged) == awaited


def test_an_acknowledgement_that_the_pool_turns_away_is_sent_again(make_pool, monkeypatch):
    def busy(*_):
        raise RefusalError("too-many", "try again later")

    pool = morning(make_pool)
    seat = Seat(pool, "birch")
    pool.request("ash", 30, blocks=1)
    seat.look("02 09:40")
    with monkeypatch.context() as rush:
        rush.setattr(seat.agent, "send", busy)
        assert seat.acknowledge() == []
        assert "The pool lacks your acknowledgement" in seat.look("02 09:54")
    seat.seconds.time = RESEND_AFTER_S
    seat.look()
    assert not pool.book.members["birch"].unacknowledged


def test_a_neighbours_cut_of_a_tie_sounds_once(make_pool):
    pool = morning(make_pool)
    seat = Seat(pool, "birch")
    pool["ash"].send(TieCut(at("02 10:00"), 4, "birch", (None,) * 4, (20_000,) * 4, "Line work"))
    assert seat.look() == ["ash has cut your tie"] and Seat(pool).look() == []
    assert "tie to ash cut to 20 MW of import from 2025-06-02 10:00 UTC" in seat.reads("alarms")
    assert seat.acknowledge() == seat.look("02 10:31") == []


def test_a_late_dispatch_a_false_answer_and_a_revoked_key_each_sound(make_pool, monkeypatch):
    pool = morning(make_pool)
    pool.delegate("ash", "wall", "view")
    pool.request("ash", 30, blocks=1)
    seat, truth = Seat(pool, "wall"), position(pool["ash"])

    def told(time, **block):
        blocks = [replace(each, **block) if each.start == at("02 10:00") else each for each in truth.blocks]
        monkeypatch.setattr(following, "position", lambda _: replace(truth, time=time, blocks=blocks))
        return seat.look()

    assert told(at("02 09:40"), is_overdue=True) == [] and "Closing" in seat.reads("blocks")
    assert told(at("02 09:41"), is_overdue=True) == ["No dispatch for 10:00"]
    assert told(at("02 09:41"), dispatch_entry=1)[0] == "The pool's answer does not verify"
    monkeypatch.setattr(following, "position", position)
    pool["ash"].send(DelegateRevocation("wall", "Lost"))
    seat.seconds.time = 10
    assert seat.look()[0] == "The pool refuses this desk" and "revoked" in seat.reads("alarms")


def test_frozen_telemetry_sounds(make_pool):
    pool = morning(make_pool)
    quarter_hours(pool, "ash", "02 08:30", 480, 480, 480, 480)
    assert Seat(pool).look() == ["Telemetry frozen"]
