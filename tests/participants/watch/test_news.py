"""Each look is by a newly started service, unless a test keeps one."""

import json
from concurrent.futures import Future

import pytest

from participants.errors import UnreachableError
from participants.watch import service
from participants.watch.service import Watch
from rules.calendar import DAY
from rules.messages.governance import Adoption, Approval
from rules.messages.money import Compensation, Decision, Dispute, Waiver
from rules.messages.series import Actuals
from rules.rulebook.toml import parse_rulebook
from tests.harness import MEMBERS, MONDAY, ONE_PRODUCT
from tests.participants.watch.test_service import Recorded, settings_in
from tests.rules.book.live import VERSION_2
from tests.rules.book.stories import settle

DAILY = '[settlement]\nperiod = "day"\ndispute_days = 1\n'


def started(pool, name="ash", events=None):
    return Watch(pool[name], settings_in(pool.folder / "drop"), Recorded() if events is None else events)


def news(pool, event, name="ash"):
    watch = started(pool, name)
    watch.tell_news()
    return [detail for kind, detail in watch._events if kind == event]


def owing(make_pool, version=""):
    """Ash owes 2,000.00 for Monday, whose provisional statement is just out."""
    pool = make_pool(version + DAILY)
    pool.open_first_day()
    assert news(pool, "statement") == []
    pool.request("ash", 40)
    settle(pool, ash=400, birch=500, cedar=500)
    return pool


@pytest.mark.parametrize("version", ["", VERSION_2])
def test_a_statement_is_told_once_with_the_deadline_that_the_pool_keeps(make_pool, refused, version):
    pool = owing(make_pool, version)
    (told,) = news(pool, "statement")
    assert "PROVISIONAL statement for 2025-06-02 to 2025-06-02" in told
    assert "you owe 2,000.00 USD. It can be disputed until 2025-06-06 00:00 UTC" in told
    assert news(pool, "statement") == []
    pool.run_until("05 23:59:59")
    pool["ash"].send(Dispute(MONDAY, "just in time"))
    pool.run_until("06 00:00")
    with refused("disputes-closed"):
        pool["ash"].send(Dispute(MONDAY, "too late"))
    assert sum("FINAL statement for 2025-06-02" in each for each in news(pool, "statement")) == 1
    assert news(pool, "statement") == []


def test_a_stopped_service_misses_nothing_and_a_new_one_tells_only_what_needs_action(make_pool):
    pool = owing(make_pool)
    pool.run_until("07 00:00")
    missed = [each.split(" is in")[0] for each in news(pool, "statement") if "for 2025-06-02" in each]
    assert [each.split()[1] for each in missed] == ["PROVISIONAL", "FINAL"]
    # As the first release left it.
    pool["birch"].home.watch_file.write_text('{"format": 1, "allocations": 0, "dispatches": 0}')
    watch = started(pool, "birch")
    for chore in (watch._instructions.fetch_allocations, watch.tell_news):
        chore()
    told = [detail.split()[1:5:3] for event, detail in watch._events if event == "statement"]
    assert told == [["FINAL", "2025-06-02"], ["PROVISIONAL", "2025-06-04"]]


def test_a_motion_is_told_once_to_each_member_that_has_yet_to_vote(pool):
    pool.open_first_day()
    dearer = parse_rulebook("[price]\nper_mwh = 70\n" + ONE_PRODUCT)
    motion = pool.carry(Adoption(MONDAY + 3 * DAY, dearer), "birch")
    (told,) = news(pool, "motion")
    assert f"Motion {motion}, rulebook, awaits YOUR VOTE until 2025-07-01 12:00 UTC" in told
    assert "price.per_mwh = 70, in place of 50" in told
    assert news(pool, "motion") == news(pool, "motion", "birch") == []


@pytest.mark.parametrize(
    ("claim", "upheld", "words", "hearers"),
    [
        (Compensation("birch", 10_000), True, "birch pays ash 100.00 USD.", ["ash", "birch"]),
        (
            Compensation("birch", 10_000),
            False,
            "REJECTED. Claim: 100.00 from birch. The reason",
            ["ash", "birch"],
        ),
        (Waiver("leaning"), True, "UPHELD. Claim: waive leaning all day.", list(MEMBERS)),
        (Waiver("leaning"), False, "REJECTED", ["ash"]),
    ],
)
def test_a_dispute_raised_and_decided_between_two_starts_is_told_once(pool, claim, upheld, words, hearers):
    pool.open_first_day()
    assert [news(pool, "decision", name) for name in MEMBERS] == [[], [], []]
    case = pool["ash"].send(Dispute(MONDAY, "wrong", claim)).index
    pool.administrator.send(Decision(case, upheld, "so it is"))
    assert [name for name in MEMBERS for told in news(pool, "decision", name) if words in told] == hearers
    assert news(pool, "decision") == []


def test_of_decisions_that_need_a_second_signature_only_the_one_carried_is_told(pool):
    pool.open_first_day()
    case = pool["ash"].send(Dispute(MONDAY, "wrong", Compensation("administrator", 10_000))).index
    part = pool.administrator.send(Decision(case, True, "in part", 4_000))
    pool.administrator.send(Decision(case, False, "not at all"))
    assert news(pool, "decision") == []
    pool["birch"].send(Approval(part))
    (told,) = news(pool, "decision")
    assert told.endswith("administrator pays ash 40.00 USD. The reason given: in part")


def test_a_missing_reading_is_told_once_a_day_before_it_counts(pool):
    pool.open_first_day()
    pool.run_until("03 23:00")
    pool["ash"].send(Actuals(MONDAY, 15, {"wind": (None, *[400_000] * 95)}))
    assert news(pool, "actuals-due") == []
    pool.run_until("04 00:00")
    (told,) = news(pool, "actuals-due")
    assert told.startswith("2025-06-02 lacks 1 h of wind. A reading still missing at 2025-06-05 00:00 UTC")
    assert news(pool, "actuals-due") == []
    # The service is down for all of Tuesday's last day.
    pool.run_until("06 00:00")
    settled, due = news(pool, "actuals-due")
    assert settled.startswith("2025-06-03 was SETTLED without") and "by 2025-07-19 00:00 UTC" in settled
    assert due.startswith("2025-06-04 lacks") and news(pool, "actuals-due") == []


def test_a_command_that_the_stop_cuts_short_is_run_again_at_the_next_start(make_pool):
    class Killed(Recorded):
        def announce(self, *_):
            watch.stopping.set()
            failed = Future()
            failed.set_result(False)
            return failed

    pool = owing(make_pool)
    watch = started(pool, events=Killed())
    watch.tell_news()
    assert len(news(pool, "statement")) == 1


def test_a_damaged_note_of_what_was_told_stops_nothing(make_pool, caplog):
    pool = owing(make_pool)
    pool["ash"].home.told_file.write_text('{"entries": ')
    assert len(news(pool, "statement")) == 1
    assert "told.json is damaged" in caplog.text
    assert json.loads(pool["ash"].home.told_file.read_text())["entries"] == pool.book.size


def test_the_pools_return_is_told_despite_a_daily_chore_and_a_broken_folder(pool, monkeypatch):
    def down(*_, **__):
        raise UnreachableError("no answer")

    def broken():
        raise OSError("disk full")

    watch, pauses_s = started(pool), []
    watch.do(broken)
    with monkeypatch.context() as patch:
        patch.setattr(pool["ash"].connection, "_request", down)
        patch.setattr(service, "wait_for", lambda _, pause_s: pauses_s.append(pause_s) or len(pauses_s) > 1)
        watch.repeat(watch.verify_log, 24 * 3600)
        watch.do(watch.tell_news)
    assert pauses_s[-1] <= 10
    for chore in (watch.verify_log, watch.tell_news, watch.tell_news):
        watch.do(chore)
    assert watch._events == [
        ("unreachable", "disk full"),
        ("unreachable", "no answer"),
        ("reachable", "the pool answers again; it was out of reach from 2025-06-01 06:00 UTC"),
    ]
