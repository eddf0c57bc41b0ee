"""Through the commands and the client, which share one way of sending."""

import json
import warnings

import pandas as pd
import pytest

from ledger.bundle import open_bundle
from participants.agent import witness
from participants.agent.acknowledging import taken_in
from participants.agent.agent import Agent
from participants.agent.verifying import verify
from participants.auditor.audit import audit_bundle
from participants.auditor.promises import read_promises
from participants.client import Client, InputError, PartyError
from rules.calendar import BLOCK, DAY
from rules.messages.series import Telemetry
from tests.harness import MONDAY, at
from tests.live import open_pool, quarter_hours, rows, scada, telemetry_of
from tests.pool.cli.conftest import cli  # noqa: F401 (a fixture)


@pytest.fixture
def pool(make_pool):
    return open_pool(make_pool)


@pytest.fixture
def member(cli, monkeypatch):  # noqa: F811
    def run(pool, line, status=0, name="ash"):
        monkeypatch.setattr(Agent, "open", lambda *_: pool._agent(name))
        return cli(f"member {line} --home {pool[name].home.folder}", status)

    return run


@pytest.fixture
def send(pool, member, tmp_path):
    def run(first, minutes, *values, options="", status=0, **more):
        return member(
            pool, f"telemetry {scada(tmp_path / 'a.csv', first, minutes, *values, **more)} {options}", status
        )

    return run


def last_sent(pool):
    message = telemetry_of(pool, "ash")[-1]
    power_mw = [kw and kw / 1000 for kw in message.power_kw["wind"]]
    return f"{message.start:%H:%M}", message.step_minutes, power_mw


@pytest.mark.parametrize(
    ("first", "minutes", "values", "expected"),
    [
        ("02 09:50", 1, range(400, 412), ("09:50", 5, [402, 407])),
        ("02 09:50", 2, (400, 410, 420, 430, 440), ("09:50", 5, [408, 432])),
        ("02 09:30", 15, (400, 410, 420), ("09:30", 15, [400, 410])),
        ("02 09:12", 12, (400, 400, 400, 500), ("09:15", 15, [400, 400, 480])),
        ("02 08:00", 60, (400, 410), ("08:00", 60, [400, 410])),
        ("02 00:00", 5, range(120), ("07:05", 5, list(range(85, 120)))),
    ],
)
def test_rows_are_averaged_onto_steps_that_have_ended(pool, send, first, minutes, values, expected):
    send(first, minutes, *values)
    assert last_sent(pool) == expected


def test_only_what_the_pool_lacks_is_sent(pool, send):
    assert "Would send" in send("02 09:30", 15, 400, 410, options="--dry-run").out
    assert not telemetry_of(pool, "ash") and not pool["ash"].home.readings_file.exists()
    assert "telemetry is fresh" in send("02 09:30", 15, 400, 410).err
    assert "Nothing new" in send("02 09:30", 15, 400, 410).out
    pool.run_until("02 10:16")
    result = json.loads(send("02 09:30", 15, 400, 410, 420, options="--json").out)
    assert (last_sent(pool), result["entry"]) == (("10:00", 15, [420]), pool.book.size - 1)


def test_files_of_one_row_each_are_joined(pool, send):
    assert "give --step" in send("02 10:00", 1, 400, status=1).err
    for minute in range(5):
        pool.run_until(f"02 10:0{minute + 1}")
        send(f"02 10:0{minute}", 1, 400 + minute, options="--step 1", status=int(minute < 4))
    assert last_sent(pool) == ("10:00", 5, [402])


def test_impossible_readings_are_gaps_that_block_nothing(pool, send):
    values = (400, 99999, -9999, "", -3, 410)
    send("02 09:30", 5, *values, options="--strict", status=1)
    assert "Left out wind of -9,999 MW" in send("02 09:30", 5, *values).err
    assert last_sent(pool) == ("09:30", 5, [400, None, None, None, 0, 410])


@pytest.mark.parametrize(
    ("first", "values", "header", "words"),
    [
        (
            "02 08:30",
            (400, 410),
            "time,wind_mw",
            "1 h 1 min ago, which is too old to be used; check the file's zone",
        ),
        ("02 09:30", (400_000, 410_000), "time,wind", "--unit"),
        ("02 09:30", (400, 410), "time,solar_mw", "no sound reading of wind"),
    ],
)
def test_readings_that_cannot_be_used_are_not_sent(pool, send, first, values, header, words):
    assert words in send(first, 15, *values, header=header, status=1).err
    assert not telemetry_of(pool, "ash")


def test_an_older_file_after_a_newer_is_told(send):
    send("02 09:30", 15, 400, 410)
    assert "out of order" in send("02 09:15", 15, 300, 310, status=1).err


@pytest.mark.parametrize(("values", "word"), [((400,) * 8, "FROZEN"), ((*range(500, 507), 20), "DOUBTFUL")])
def test_frozen_and_spiking_readings_are_told(pool, send, member, values, word):
    assert word in send("02 08:00", 15, *values).err
    pool.run_until("02 10:10")
    assert word in member(pool, "status").out
    pool.run_until("02 10:25")
    assert "Telemetry   LATE" in member(pool, "status").out


def test_what_is_held_back_goes_with_telemetry_and_actuals(pool, send, member):
    send("02 09:30", 15, "500,", "300,200", header="time,wind_mw,wind_held_back_mw")
    assert telemetry_of(pool, "ash")[-1].held_back_kw == {"wind": (0, 200_000)}
    assert "wind held back 50.0 MWh" in member(pool, "actuals a.csv").out
    assert pool.book.days[MONDAY].actuals["ash"].power_kw["wind"][38:40] == (500_000, 500_000)


def test_a_pool_under_version_1_is_sent_nothing_new(make_pool, member, tmp_path):
    old = make_pool()
    old.open_first_day()
    old.request("birch", 30, blocks=1)
    old.run_until("02 10:01")
    scada(tmp_path / "a.csv", "02 09:30", 15, "500,0", "300,200", header="time,wind_mw,wind_held_back_mw")
    assert "needs version 2" in member(old, "telemetry a.csv", 1).err
    assert "held back is not used" in member(old, "actuals a.csv").err
    size = old.book.size
    assert "acknowledge" not in "".join(member(old, "dispatches") + member(old, "status")).lower()
    assert old.book.size == size


def test_a_supplier_is_shown_to_both_ends_until_it_has_seen_the_dispatch(pool, member, send):
    pool.request("birch", 30, "02 10:30", blocks=1)
    pool.run_until("02 10:11")
    assert "ash has until 2025-06-02 10:24 UTC to acknowledge" in member(pool, "status").out
    pool.run_until("02 10:24")
    for line in ("status", "dispatches"):
        assert (
            "ash has NOT ACKNOWLEDGED that it is to supply 15 MW to birch"
            in member(pool, line, name="birch").out
        )
    # Its readings are no good, but it has now seen the dispatch.
    assert "Dispatch for 2025-06-02 10:30 UTC: supply 15.000 MW" in send("02 08:00", 15, 1, 2, status=1).out
    assert "now acknowledged" in member(pool, "dispatches", name="cedar").err
    assert "ACKNOWLEDGED" not in member(pool, "status", name="birch").out


def test_showing_tomorrow_does_not_acknowledge_tonight(pool, member):
    pool.run_until("02 23:20")
    pool.request("birch", 30, "02 23:45", blocks=2)
    pool.run_until("02 23:41")
    member(pool, "dispatches --day 2025-06-03")
    assert taken_in(pool["ash"].home) == 0
    member(pool, "dispatches --day 2025-06-02")
    member(pool, "dispatches --day 2025-06-03")
    assert pool.book.members["ash"].unacknowledged == []


def test_the_client_acknowledges_only_what_it_has_returned(pool, monkeypatch):
    monkeypatch.setattr(Agent, "open", lambda *_: pool["ash"])
    client, times = Client("."), pd.date_range(at("02 09:45"), periods=3, freq="15min")
    frame = pd.DataFrame({"wind_mw": [500.0, 501, 502]}, times)
    assert client.send_telemetry(frame[:1]) == pool.book.size - 1
    assert client.send_telemetry(frame[:1]) is None
    pool.request("birch", 30, "02 10:30", blocks=1)
    pool.run_until("02 10:16")
    with pytest.warns(UserWarning, match="dispatch for 2025-06-02T10:30:00Z is waiting"):
        client.send_telemetry(frame[:2])
    assert pool.book.members["ash"].acknowledged == 0
    pool.run_until("02 10:31")
    assert client.dispatches(MONDAY)["supplied_mw"].iloc[0] > 0
    with warnings.catch_warnings(action="error"):
        client.send_telemetry(frame)
    assert pool.book.members["ash"].unacknowledged == []
    with pytest.raises(InputError, match="out of order"):
        client.send_telemetry(frame[:1])


@pytest.fixture
def client(pool, monkeypatch):
    monkeypatch.setattr(Agent, "open", lambda *_: pool["ash"])
    return Client(".")


@pytest.mark.parametrize(
    "order", [lambda frame: frame[::-1], lambda frame: frame.sample(frac=1, random_state=1)]
)
def test_a_frames_rows_may_come_in_any_order(pool, client, order):
    times = pd.date_range(end=at("02 09:55"), periods=9000, freq="5min")
    client.send_telemetry(order(pd.DataFrame({"wind_mw": [400 + at / 100 for at in range(9000)]}, times)))
    assert telemetry_of(pool, "ash")[-1].power_kw["wind"][-3:] == (489_970, 489_980, 489_990)


def test_a_frames_faults_are_told_in_the_clients_own_terms(pool, client):
    times = pd.date_range(at("02 09:45"), periods=3, freq="5min")
    frame = pd.DataFrame({"wind_mw": [500, 0, 502], "quality": [192.0, 0, 192]}, times)
    with pytest.raises(InputError, match=r"^the frame: 'quality' .* good=\['quality=VALUE'\]"):
        client.send_telemetry(frame)
    with pytest.raises(InputError, match="step_minutes 0 is not from 1 to 60"):
        client.send_telemetry(frame, step_minutes=0)
    with pytest.raises(PartyError, match="missing time"):
        client.send_telemetry(frame.set_axis(times.where(times != times[1])))
    with pytest.warns(UserWarning, match="Left out the frame, row 3"):
        client.send_telemetry(frame, good=["quality=192"])
    assert telemetry_of(pool, "ash")[-1].power_kw["wind"] == (500_000, None, 502_000)


def test_a_row_that_is_flagged_bad_after_it_was_first_read_is_never_sent(pool, member, tmp_path):
    path = tmp_path / "scada.csv"
    for now, last in (("02 10:01", "502,192"), ("02 10:06", "0,24")):
        pool.run_until(now)
        path.write_text("time,wind_mw,quality\n" + rows("02 09:50", 5, "500,192", "501,192", last))
        sent = member(pool, f"telemetry {path} --good quality=192")
    assert "row 4: 'quality' is '24'" in sent.err
    assert [each.power_kw["wind"] for each in telemetry_of(pool, "ash")] == [(500_000, 501_000)]


def send_blocks(pool, count):
    for block in range(count):
        pool.run_until(at("02 10:01") + block * BLOCK)
        pool["ash"].send(Telemetry(at("02 09:45") + block * BLOCK, 15, {"wind": (500_000 + block,)}))
        pool.witness("ash")


def test_telemetry_leaves_few_files_and_fewer_once_verified(pool, monkeypatch, refused):
    monkeypatch.setattr(witness, "MAX_LOOSE_CHECKPOINTS", 16)
    home = pool["ash"].home
    send_blocks(pool, 40)
    for power_mw in (1, 2, 3):
        with refused("nothing-new"):
            quarter_hours(pool, "ash", "02 19:00", power_mw)
    counts = {each.name: len(list(each.iterdir())) for each in home.folder.iterdir() if each.is_dir()}
    assert counts == {"sent": 1, "receipts": 2, "refusals": 1, "checkpoints": 2 + 8}
    with home.telemetry_pack(MONDAY).open("a") as pack:
        pack.write('\n"c2sp.org/tlog-pro')
    pool.run_until(pool.clock() + 2 * DAY)
    result, own = verify(pool["ash"])
    assert (result.findings, own["receipts"]) == ([], 41)
    assert [each.suffix for each in home.receipts_folder.iterdir()] == [".tlog-proof"] * 2
    assert not list(home.checkpoints_folder.iterdir())


def test_dropped_telemetry_is_caught_though_later_receipts_fit_the_new_log(pool):
    database = next(pool.home.folder.glob("*.sqlite*")).with_suffix(".sqlite")
    pool.close()
    before = database.read_bytes()
    pool.restart()
    dropped = quarter_hours(pool, "ash", "02 09:30", 400).index
    pool.close()
    database.write_bytes(before)
    (pool.home.folder / "checkpoint").unlink(missing_ok=True)
    pool.restart()
    quarter_hours(pool, "ash", "02 09:45", 410)
    home = pool["ash"].home
    own, _ = verify(pool["ash"])
    bundle = open_bundle(home.folder / "bundle-with-findings")
    audited = audit_bundle(bundle, pool.log_key, promises=read_promises([home.receipts_folder]))
    for result in (own, audited):
        assert [(each.index, each.code) for each in result.findings] == [(dropped, "dropped")]
        assert "ash's telemetry" in result.findings[0].detail
