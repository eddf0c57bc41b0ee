"""A pool lives through a change in the law on clocks, and through updates of the zone database."""

import json
import logging
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest
from msgspec.structs import replace

from ledger.keys import SigningKey
from participants.agent.home import Home
from participants.agent.joining import join
from participants.auditor.audit import audit
from participants.auditor.zone_fitting import ZoneDoubtError
from participants.output.motions import motion_lines
from participants.output.notices import notices_in
from pool.administration.founding import founding_entries
from pool.administration.home import PoolHome
from pool.administration.restoring import back_up, restore
from pool.monitoring.monitor import Monitor
from rules.book.agenda import Duty
from rules.calendar import DAY, day_end, day_start, days_from, hours_in
from rules.messages.governance import Adoption, Approval, ZoneChange
from rules.messages.message import ADMINISTRATOR
from rules.messages.operation import LimitCut
from rules.rulebook.toml import parse_rulebook
from rules.zones import Offset, Offsets
from tests.dishonest import Forgery
from tests.harness import ONE_PRODUCT
from tests.zones.conftest import FALL, RELEASES, ZONE, forget_zones

FIRST = FALL - 2 * DAY
RULES = f'timezone = "{ZONE}"\n'
VERSION_2 = "version = 2\n" + RULES


def live(pool, first, last):
    for day in days_from(first, last):
        pool.run_until(max(pool.clock(), pool.book.gate(day) - timedelta(hours=1)))
        for name in pool.agents:
            pool.forecast(name, day=day)
        pool.run_until(pool.book.gate(day))


def lived_through_the_fall(make_pool, rules=RULES):
    pool = make_pool(rules, first_day=FIRST)
    live(pool, FIRST, FALL + 2 * DAY)
    pool.actuals("ash", 450, FALL)
    return pool


@pytest.mark.parametrize("rules", [RULES, VERSION_2], ids=["version 1", "version 2"])
@pytest.mark.parametrize(("written", "read", "hours"), [("old", "new", 25), ("new", "old", 24)])
def test_a_store_opens_and_replays_under_the_other_release(make_pool, install, rules, written, read, hours):
    install(written)
    pool = lived_through_the_fall(make_pool, rules)
    pool.coordinator.save_snapshot()
    gate = pool.book.gate(FALL + 3 * DAY)
    install(read)
    pool.restart()
    assert (hours_in(FALL, pool.book.zone), pool.book.gate(FALL + 3 * DAY)) == (hours, gate)
    live(pool, FALL + 3 * DAY, FALL + 8 * DAY)
    assert pool.findings() == []
    assert pool["ash"].status().zone == pool["ash"].home.zone() == pool.book.zone


def test_a_version_1_pool_updated_in_time_follows_the_new_law(make_pool, install):
    install("old")
    pool = make_pool(RULES, first_day=FIRST)
    live(pool, FIRST, FIRST)
    pool.coordinator.save_snapshot()
    install("new")
    pool.restart()
    assert (pool.book.zone, hours_in(FALL, pool.book.zone)) == (ZONE, 24)


def test_a_version_1_backup_is_restored_under_the_other_release(make_pool, install, tmp_path):
    install("old")
    pool = lived_through_the_fall(make_pool)
    size = back_up(pool.home, pool.coordinator, tmp_path / "backup")
    install("new")
    done = restore(PoolHome(tmp_path / "new"), tmp_path / "backup", None, [], str, accept_loss=False)
    assert (done.audit.entries, done.audit.findings) == (size, [])


def test_a_replay_says_that_it_took_another_release(make_pool, install, cli):
    install("old")
    folder = lived_through_the_fall(make_pool).export().folder
    assert "another release" not in cli(f"audit replay {folder}").err
    install("new")
    assert (
        f"From {FALL} the log goes by another release of the rules for {ZONE}"
        in cli(f"audit replay {folder}").err
    )


def test_a_cheat_is_still_the_only_finding_under_the_other_release(make_pool, install):
    install("old")
    forgery = Forgery(lived_through_the_fall(make_pool))
    index = forgery.append(forgery.as_coordinator(Approval(1), "ash"))
    install("new")
    assert [each.index for each in audit(forgery.lines, forgery.note(), forgery.pool.log_key).findings] == [
        index
    ]


def test_where_no_release_fits_the_message_names_the_cause_and_the_option(make_pool, install, cli):
    install("unknown")
    pool = lived_through_the_fall(make_pool)
    folder = pool.export().folder
    install("new")
    assert "PYTHONTZPATH" in cli(f"audit replay {folder}", 1).err
    with pytest.raises(ZoneDoubtError, match=f"clock changes of {ZONE} from the machine.*PYTHONTZPATH"):
        pool.restart()
        pool.coordinator.tick()
    install("unknown")
    assert pool.findings() == []


def test_version_2_needs_no_zone_database_at_all(make_pool, install, tmp_path):
    install("unknown")
    (tmp_path / "zoneinfo" / ZONE).rename(tmp_path / "zoneinfo" / "Plains")
    pool = lived_through_the_fall(make_pool, 'version = 2\ntimezone = "Plains"\n')
    (tmp_path / "zoneinfo" / "Plains").unlink()
    forget_zones()
    pool.restart()
    assert pool.findings() == []


@pytest.mark.parametrize(
    ("moved_on", "first_day", "hours"),
    [(FIRST - DAY, FALL - DAY, 24), (FIRST, FALL, 24), (FALL + DAY, FALL + 3 * DAY, 23)],
)
def test_a_new_law_enters_by_a_vote_before_or_after_it_begins(make_pool, install, moved_on, first_day, hours):
    install("old")
    pool = make_pool(VERSION_2, first_day=FIRST - 2 * DAY)
    live(pool, FIRST - 2 * DAY, moved_on)
    pool.run_until(day_start(moved_on, pool.book.zone))
    install("new")
    (notice,) = notices_in(pool["ash"].status())
    assert "on UTC-07:00, and the machine on UTC-06:00" in notice.text and "update-zone" in notice.text

    motion = pool.carry(pool.administrator.zone_change(), "ash")
    status = pool["birch"].status()
    said = motion_lines(status.motions[0], status)
    assert said[0] == f"From {first_day} it changes the pool's clocks:"
    assert "UTC-06:00 in place of UTC-07:00" in said[1] and "They agree" in said[-1]
    assert hours_in(FALL, pool.book.zone) == 25

    pool["birch"].send(Approval(motion))
    book = pool.book
    assert hours_in(max(FALL, first_day), book.zone) == hours
    assert list(notices_in(pool["ash"].status())) == []
    for task in book.agenda.of(Duty.SETTLEMENT):
        assert task.due == book.metering_deadline(datetime.fromisoformat(task.subject).date())
    live(pool, moved_on + DAY, FALL + 12 * DAY)
    assert pool.book.gate(FALL + 13 * DAY).hour == pool.rulebook.forecasts.gate.hour + 6
    install("unknown")
    assert pool.findings() == []


def test_a_change_waits_for_days_that_the_ledger_has_news_of(make_pool, install, refused):
    install("old")
    pool = make_pool(VERSION_2, first_day=FIRST)
    live(pool, FIRST, FIRST)
    install("new")
    motion = pool.carry(change := pool.administrator.zone_change(), "ash")
    pool["cedar"].send(
        LimitCut(
            day_start(FALL + 5 * DAY, pool.book.zone), 1, import_limit_kw=0, export_limit_kw=0, reason="works"
        )
    )
    with refused("gate-closed", f"from {FALL + 6 * DAY} at the earliest"):
        pool.administrator.send(change)
    pool["birch"].send(Approval(motion))
    assert [hours_in(FALL + days * DAY, pool.book.zone) for days in (0, 5, 6)] == [25, 24, 23]


def test_the_daemon_warns_once_and_shows_a_metric(make_pool, install, caplog):
    install("old")
    pool = make_pool(VERSION_2, first_day=FALL - 300 * DAY)
    monitor = Monitor(pool.coordinator)

    def parts():
        monitor.run_tick(pool.coordinator.tick)
        return [each.samples[0].value for each in monitor.collect() if "zone_parts" in each.name]

    assert parts() == []
    install("new", restart=False)
    assert parts() == parts() == [datetime(2026, 11, 1, 8, tzinfo=UTC).timestamp()]
    (warning,) = (each.getMessage() for each in caplog.records if each.levelno == logging.WARNING)
    assert "CLOCKS DIFFER" in warning


def test_a_version_1_daemon_is_told_to_restart_after_an_update(make_pool, install):
    install("old")
    pool = make_pool(RULES, first_day=FIRST)
    install("new", restart=False)
    (notice,) = notices_in(pool.administrator.status())
    assert "restarts the daemon" in notice.text


def test_a_member_of_a_version_1_pool_goes_by_the_daemons_rules(make_pool, install):
    install("old")
    pool = make_pool(RULES, first_day=FIRST)
    pool["ash"].status()
    install("new")
    assert hours_in(FALL, pool["ash"].home.zone()) == 25


def test_a_pool_founded_between_two_releases_gates_can_be_joined_under_either(tmp_path, install):
    install("old")
    rulebook, key = parse_rulebook(RULES + ONE_PRODUCT), SigningKey.generate()
    log_key, leaves = founding_entries(
        rulebook, None, SigningKey.generate(), key, datetime(2026, 12, 1, 18, 30, tzinfo=UTC)
    )
    install("new")
    (home := Home(tmp_path / "ash")).create_identity("ash", None)
    connection = SimpleNamespace(
        name="ash",
        key=home.key(str),
        get_bytes=lambda *_: b"\n".join(leaf for leaf, _ in leaves),
        get=lambda *_: SimpleNamespace(delegates=()),
    )
    join(home, connection, "https://pool.example", log_key)
    assert hours_in(FALL, home.zone()) == 25


def test_a_pool_left_on_the_old_law_moves_to_version_2_and_catches_up(make_pool, install):
    install("old")
    pool = lived_through_the_fall(make_pool)
    install("new")
    pool.restart()
    motion = pool.carry(Adoption(FALL + 4 * DAY, parse_rulebook(VERSION_2 + ONE_PRODUCT)), "ash")
    status = pool["birch"].status()
    assert "They DIFFER from this machine's rules" in motion_lines(status.motions[0], status)[-1]
    pool["birch"].send(Approval(motion))
    pool.carry(pool.administrator.zone_change(), "ash", "birch")
    live(pool, FALL + 3 * DAY, FALL + 9 * DAY)
    assert day_end(FALL + 9 * DAY, pool.book.zone).hour == 6
    for release in ("new", "old"):
        install(release)
        assert pool.findings() == []


def at_offsets(*changes):
    times = (datetime.fromisoformat(f"2027-01-{text}Z") for text, _ in changes)
    start = Offset(datetime(2026, 1, 1, tzinfo=UTC), -420, "A")
    return Offsets(
        ZONE, (start, *(Offset(time, each[1], "B") for time, each in zip(times, changes, strict=True)))
    )


@pytest.mark.parametrize(
    ("offsets", "fault"),
    [
        (at_offsets(("10 09:00", -300)), "by other than one hour"),
        (at_offsets(("10 07:30", -480)), "across midnight"),
        (at_offsets(("10 09:00", -360), ("10 20:00", -300)), "twice in a day"),
        (at_offsets(("10 09:00", -360), ("09 09:00", -420)), "in order"),
        (at_offsets(("10 09:00", -421)), "whole quarter hours"),
        (Offsets(ZONE, (Offset(datetime(2026, 1, 1, tzinfo=UTC), -420, "A\n"),)), "a label like"),
        (at_offsets(("10 09:01", -360)), "on quarter hours"),
        (Offsets(ZONE, (Offset(datetime(2026, 1, 1, tzinfo=UTC), 60, "CET"),)), "by other than one hour"),
        (replace(RELEASES["new"], name="Europe/Berlin"), f"the pool is in {ZONE}"),
    ],
)
def test_offsets_that_would_break_a_day_are_refused(make_pool, install, refused, offsets, fault):
    install("old")
    pool = make_pool(VERSION_2, first_day=FIRST)
    with refused("bad-offsets", fault):
        pool.administrator.send(ZoneChange(FALL + 3 * DAY, offsets))


def test_only_the_rulebook_that_brings_version_2_has_offsets_and_they_move_no_known_day(make_pool, install):
    install("old")
    pool = lived_through_the_fall(make_pool)
    second = parse_rulebook(VERSION_2 + ONE_PRODUCT)
    for adoption, fault in (
        (Adoption(FALL + 5 * DAY, second), "has its offsets"),
        (Adoption(FALL + 5 * DAY, pool.rulebook, RELEASES["old"]), "and no other"),
        (Adoption(FALL + 5 * DAY, second, RELEASES["new"]), f"would move the hours of {FALL}"),
    ):
        forgery = Forgery(pool)
        forgery.append(forgery.as_coordinator(adoption, ADMINISTRATOR, pool.administrator.key))
        (finding,) = forgery.findings()
        assert fault in finding.detail


def test_the_command_records_the_machines_rules(install, cli):
    install("unknown")
    cli(f"admin init --home pool --name Plains --timezone {ZONE} --no-passphrase")
    install("new")
    assert "CLOCKS DIFFER" in cli("admin status --home pool").out
    assert "UTC-06:00 in place of UTC-07:00" in cli("admin update-zone --home pool --dry-run").out
    assert json.loads(cli("admin update-zone --home pool --json").out)["in_effect"]
    assert "CLOCKS DIFFER" not in cli("admin status --home pool").out
