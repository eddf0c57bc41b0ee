"""The reasons against sums done by hand: see `SmallPool`. Steady readings have a spread of 1.248 MW."""

from participants.auditor.readings import RecentTelemetry
from participants.auditor.tracing import trace, trace_block
from rules.calendar import BLOCK
from rules.messages.computed import Settlement
from rules.messages.governance import Terms
from rules.messages.message import Stamp
from rules.messages.operation import Decline, Request, TieCut
from rules.messages.series import Telemetry
from tests.harness import WIND_ONLY, at
from tests.participants.auditor.stories import VERSION_2, morning, send_telemetry
from tests.rules.book.stories import BOTH_WAYS, TEN, own_use, settle
from tests.tied import CHAIN


def explained(pool, start=TEN):
    """Each member's reasons, as one text."""
    result, block = trace_block(pool.export(), pool.log_key, start)
    assert result.findings == []
    return {each.member: " ".join((f"{each.told}.", *each.steps)) for each in block.reasons}


def test_a_need_a_margin_and_a_supply_are_each_worked_through(make_pool):
    why = explained(morning(make_pool(VERSION_2), ash=420, birch=445, cedar=510))
    assert why["ash"] == (
        "ash was told to receive 24.0 MW upward (an import), 20.0 MW of it firm. "
        "Its newest reading, in entry 25, is wind 420.0 MW over the 15 minutes to 2025-06-02 09:30 UTC. "
        "It was 10 minutes old at the cut-off. "
        "From its readings the pool expects a shortfall of 80.0 MW against its forecast, "
        "give or take a spread of 1.2 MW. "
        "Its own upward reserve is 60.0 MW, so it needs 20.0 MW. "
        "Firm energy meets all of that, within its entitlement of 40.0 MW. "
        "Levelling reached a margin of 3.00 spreads upward, the most there is. That aims at a cover of 84.1 MW: "
        "80.0 MW + 3.00 × 1.4 MW (its spread, plus a tenth of the members' mean). "
        "Its cover after firm energy is 80.0 MW, so it gets 4.1 MW of non-firm energy. "
        "Schedules are in whole steps, so its import of 24.1 MW becomes 24.0 MW."
    )
    # Birch can spare 5 MW of its obligation and cedar 40, so they give 20 MW as 1 to 8, in whole MW.
    assert "take 2.0 MW of its obligation of 40.0 MW" in why["birch"]
    assert "gets 1.1 MW of non-firm energy, which first relieves its firm supply." in why["birch"]
    assert why["cedar"].startswith("cedar was told to supply 23.0 MW upward (an export), 18.0 MW of it firm.")
    assert "its part is 5.2 MW, non-firm." in why["cedar"]


def test_a_short_pool_says_what_is_unserved_and_who_is_outside_the_levelling(make_pool):
    why = explained(morning(make_pool(VERSION_2), ash=300, birch=480))
    assert "needs 140.0 MW. Firm energy meets 40.0 MW of that: its whole entitlement." in why["ash"]
    assert "as the pool is short" in why["ash"] and why["ash"].endswith("81.0 MW of its need unserved.")
    assert "keeps back what it may well use itself, so the aim is 21.0 MW" in why["birch"]
    assert "It sent no telemetry, request or notice, so it owes its firm obligation" in why["cedar"]
    assert "Levelling" not in why["cedar"] and "unserved" not in why["birch"] + why["cedar"]


def test_a_member_with_the_opposite_need_is_told_why_it_shows_as_a_supplier(make_pool):
    why = explained(morning(make_pool(VERSION_2, products=BOTH_WAYS), ash=410, birch=590))["birch"]
    assert why.startswith("birch was told to supply 34.0 MW upward (an export), 30.0 MW of it firm.")
    assert "Its own downward reserve is 60.0 MW, so it needs 30.0 MW." in why
    assert "To receive downward is to supply upward" in why and "obligation" not in why


def test_telemetry_that_is_not_used_says_why(make_pool):
    pool = morning(make_pool(VERSION_2), ash=420, birch=480, cedar=490, still=["birch"], deaf=["cedar"])
    pool.run_until("02 10:20")
    why, later = explained(pool), explained(pool, TEN + 2 * BLOCK)
    assert "counts as frozen and was not used" in why["birch"]
    assert "It had not acknowledged an earlier dispatch" in why["cedar"]
    assert "25 minutes old at the cut-off. That is too old" in later["ash"]
    assert later["ash"].startswith("ash was told to move nothing.")
    for text in (why["birch"], why["cedar"], later["ash"]):
        assert "cannot know whether it needs more" in text and "no need" not in text


def test_a_firm_only_member_outside_the_levelling_is_not_said_to_have_stated_anything(make_pool):
    pool = morning(make_pool(VERSION_2), ash=420, birch=480, cedar=490, still=["cedar"])
    send_telemetry(pool, "02 10:00", "02 10:00", ash=420, birch=480, cedar=400)
    pool.run_until("02 10:10")
    why = explained(pool, TEN + 2 * BLOCK)["cedar"]
    assert "is a jump" in why and "firm energy only" in why and "what it stated" not in why


def test_a_jump_gets_firm_energy_and_no_margin(make_pool):
    pool = morning(make_pool(VERSION_2), ash=500, birch=500)
    send_telemetry(pool, "02 10:00", "02 10:00", ash=410, birch=500)
    pool.run_until("02 10:10")
    why = explained(pool, TEN + 2 * BLOCK)["ash"]
    assert why.startswith("ash was told to receive 30.0 MW upward (an import), all of it firm.")
    assert "That reading is a jump" in why and "spread" not in why


def test_words_by_hand_replace_telemetry_and_a_member_that_never_offered_is_firm_only(make_pool):
    pool = make_pool(VERSION_2)
    pool.open_first_day()
    pool.request("ash", 70)
    own_use(pool, "birch", 10)
    pool["cedar"].send(Decline(TEN, 4, "up", True))
    send_telemetry(pool, "02 08:30", "02 09:45", birch=400, cedar=500)
    why = explained(pool)
    assert (
        "It requested 70.0 MW upward by hand" in why["ash"] and "It may have firm energy only" in why["ash"]
    )
    assert "It may have no non-firm energy, so the aim is 100.0 MW." in why["ash"]
    assert why["ash"].endswith("That leaves 30.0 MW of its need unserved.")
    assert (
        "uses 10.0 MW upward of its own reserve, which offers the rest. That takes the place" in why["birch"]
    )
    assert "It declined to supply non-firm energy upward." in why["cedar"]


def test_a_need_that_a_tie_or_rounding_leaves_unserved_is_not_laid_to_the_obligations(make_pool):
    pool = make_pool(VERSION_2, products=CHAIN)
    pool.open_first_day()
    pool["ash"].send(Request(TEN, 2, "up", 30_300))
    pool["birch"].send(TieCut(TEN, 1, "ash", (None,), (5000,), "a line is out"))
    pool.run_until("02 10:00")
    assert "but the others' obligations reach no further over the ties." in explained(pool)["ash"]
    assert "but schedules are in whole steps of 1.0 MW." in explained(pool, TEN + BLOCK)["ash"]


def test_a_missed_block_says_so(make_pool):
    pool = make_pool(VERSION_2)
    pool.open_first_day()
    pool.request("ash", 30, blocks=1)
    pool.clock.time = at("02 10:01")
    pool.coordinator.tick()
    why = explained(pool)["ash"]
    assert "could not clear the block in time" in why and "30.0 MW of its need unserved" in why


def test_version_1_has_its_reasons_too(make_pool):
    pool = make_pool(
        members={"ash": WIND_ONLY, "birch": WIND_ONLY, "cedar": Terms(0, 1_000_000, None, 45_000)}
    )
    pool.open_first_day()
    pool.request("ash", 130)
    own_use(pool, "birch", 20)
    pool.run_until("02 10:00")
    why = explained(pool)
    assert why["ash"] == (
        "ash was told to receive 85.0 MW upward (an import), 40.0 MW of it firm. "
        "It holds 60.0 MW, and requested 130.0 MW more upward. "
        "Firm energy meets 40.0 MW of that: its whole entitlement. "
        "It gets 45.0 MW of non-firm energy, from reserve that others have idle. "
        "That leaves 45.0 MW unserved: no more was on offer that the limits could carry."
    )
    assert "gave notice that it uses 20.0 MW itself, so 40.0 MW is idle" in why["birch"]
    assert "Its export limit leaves room for 45.0 MW." in why["cedar"]


def test_a_charge_leads_to_the_meters_and_to_just_the_telemetry_that_was_read(make_pool):
    pool = make_pool(VERSION_2)
    pool.open_first_day()
    send_telemetry(pool, "02 05:00", "02 09:30", ash=420, birch=500)
    settle(pool, ash=500, birch=500)
    _, traced = trace(pool.export(), pool.log_key, pool["ash"].computed(Settlement)[0].index, "ash")
    (charge,) = (
        each for each in traced if (each.transaction.item, each.transaction.start) == ("leaning", TEN)
    )
    assert [each.author for each in charge.sources if each.kind == "actuals"] == ["ash", "birch"]
    (dispatch,) = (each for each in charge.sources if each.kind == "dispatch")
    read = {each.author: each for each in dispatch.sources if each.kind == "telemetry"}
    assert read.keys() == {"ash", "birch"} and "to 2025-06-02T09:30:00Z" in read["ash"].summary
    # Nine quarter hours, of the nineteen that it sent.
    assert len(read["ash"].earlier) == 8


def test_a_reading_that_the_pool_ignored_is_not_shown_as_the_newest():
    recent = RecentTelemetry()
    for index, telemetry in enumerate(
        (
            Telemetry(TEN, 15, {"wind": (5, 7)}, {"wind": (0, 2)}),
            Telemetry(TEN + BLOCK, 15, {"wind": (9,)}, acknowledged=1),
            Telemetry(TEN, 60, {"wind": (9,)}, acknowledged=2),
            Telemetry(TEN + 8 * BLOCK, 15, {}, acknowledged=3),
        )
    ):
        recent.take(Stamp(index, TEN, "ash"), telemetry)
    newest = recent.newest()["ash"]
    assert (newest.entry, newest.power_kw, newest.held_back_kw) == (0, {"wind": 7}, {"wind": 2})
