"""Ties and schedules at the command line and in the client, on the chain ash, birch, cedar."""

import csv
from pathlib import Path

import pandas as pd
import pytest

from participants.agent.declaring import position
from participants.auditor.audit import audit_bundle
from participants.auditor.tables import writing_tables
from participants.client import Client, InputError
from pool.doctor.affairs import affairs_checks
from rules.messages.operation import TieCut
from tests.harness import MONDAY, at
from tests.pool.cli.people import ADMIN
from tests.rules.book.live import VERSION_2, dispatch_at
from tests.rules.book.stories import tie
from tests.tied import CHAIN, CODED, eic, through_birch


@pytest.fixture
def person(people):
    return people(products=CHAIN)


def cuts_of(person, name):
    return [
        (f"{each.start:%H:%M}-{each.end:%H:%M}", each.import_limit_kw, each.export_limit_kw, each.reason)
        for each in position(person.pool[name]).declarations
    ]


def test_schedules_are_shown_written_and_audited_alike(person):
    pool = person.pool
    through_birch(pool, 40, 40, 25)
    pool.run_until("02 09:41")
    assert "Borders: export 40 MW to ash, import 40 MW from cedar" in person("birch", "status")
    assert "past its cut-off" in person("birch", "schedules --start 10:15", status=1)
    pool.run_until("02 10:26")
    assert "Nothing has been dispatched" not in (shown := person("birch", "dispatches"))
    assert "-25.000   25.000" in shown and "now acknowledged" in shown
    assert "ash has no party EIC and no area EIC" in person(
        "birch", "schedules --out out --format xml", status=1
    )
    assert not Path("out").exists()
    for name, terms in CODED.items():
        codes = f"--party-eic {terms.party_eic} --area-eic {terms.area_eic.lower()} --entity-code {name}"
        assert f"area EIC {terms.area_eic}" in person(name, f"terms {codes}")
    result = person.json("birch", "schedules --start 10:00 --blocks 8 --out out")
    assert result["warnings"] == [] and sorted(result["files"]) == sorted(map(str, Path("out").iterdir()))
    assert len(result["files"]) == 4
    with Path("out/tags-20250602T1000Z-20250602T1100Z.csv").open() as file:
        tags = list(csv.DictReader(file))
    assert [(row["status"], row["start"][11:16], row["stop"][11:16], row["mw"]) for row in tags] == [
        ("new", "10:00", "10:30", "40.000"),
        ("changed", "10:30", "10:45", "25.000"),
        ("ended", "10:45", "11:00", "0.000"),
    ]
    assert tags[0]["path_codes"] == "CEDAR > BIRCH > ASH"
    with Client(pool.folder / "ash") as ash, Client(pool.folder / "birch") as birch:
        assert ash.schedules(MONDAY)["schedule"].tolist() == [tags[0]["schedule"]] * 3
        assert ash.borders(MONDAY)["interchange_mw"].tolist()[-5:] == [0, 40, 40, 25, 0]
        assert birch.dispatches(MONDAY)["interchange_mw"].tolist() == [0, 0, 0]
    with writing_tables(Path("audit")) as tables:
        assert audit_bundle(pool.export(), pool.log_key, tables.observe).findings == []
    lines = Path("audit/schedules.csv").read_text().splitlines()
    assert len(lines) == 7 and lines[:3] == [
        "time,from,to,mw",
        "2025-06-02T10:00:00Z,birch,ash,40.000",
        "2025-06-02T10:00:00Z,cedar,birch,40.000",
    ]
    assert "EIC" not in person("ash", "terms --no-codes")


def test_codes_are_checked_and_need_version_2_as_schedules_do(people):
    person = people("")
    assert "needs version 2" in person("ash", "terms --entity-code ASH", status=1)
    assert "need version 2" in person("ash", "schedules", status=1)
    assert "third character must be X" in people()("ash", f"terms --party-eic {eic('Y', 'ash')}", status=1)


def test_without_ties_each_counterparty_is_a_border(people):
    person = people()
    person.pool.request("ash", 40, blocks=1)
    person.pool.run_until("02 09:56")
    borders = person.json("ash", "schedules")["borders"]
    assert [(row["neighbour"], row["interchange_mw"]) for row in borders] == [
        (name, mw) for mw in (20, 0) for name in ("birch", "cedar")
    ]


def test_a_tie_is_cut_with_a_warning_lifted_and_reported_on(person):
    pool, cut = person.pool, "cut --tie birch --start 2025-06-02T10:00 --reason Storm"
    through_birch(pool, 40, 40)
    assert "charged for" in person("cedar", f"{cut} --export-limit-mw 10 --strict", status=1)
    assert "Would cut the tie to birch" in person("cedar", f"{cut} --export-limit-mw 10 --dry-run")
    assert "its ties are to birch" in person("cedar", f"{cut} --undo --tie ash", status=1)
    assert cuts_of(person, "cedar") == []
    person("cedar", f"{cut} --export-limit-mw 10")
    assert "Restored the tie to birch" in person("cedar", f"{cut} --undo --blocks 1")
    pool.request("cedar", 5, "02 10:30", blocks=1)
    pool.run_until("02 11:00")
    assert [dispatch_at(pool, f"02 10:{each}").ties_kw["cedar"]["birch"] for each in ("00", "15")] == [
        40_000,
        10_000,
    ]
    report = "delivered --mw 4 --start 10:00 --tie"
    assert "turns round at 2025-06-02 10:30" in person("birch", f"{report} cedar", status=2)
    assert "ties in use were to ash, cedar" in person("birch", f"{report} oak", status=1)
    entry = person.entry("birch", f"{report} cedar --blocks 2")
    assert "the tie from cedar to birch carried 4.000 MW" in person("cedar", "dispatches")
    assert person.json("cedar", "dispatches")["reports"][0]["to"] == "birch"
    answer = f"dispute --day 2025-06-02 --strike {entry} --reason No"
    assert "birch's report of 4 MW on the tie from cedar to birch" in person("cedar", answer)


def test_a_capacity_file_changes_only_what_it_states_and_only_once(person):
    pool = person.pool
    pool["ash"].send(TieCut(at("02 11:00"), 8, "birch", (5000,) * 8, (6000,) * 8, "Storm"))
    pool.run_until("02 09:41")
    # The tie carries 80 MW to ash and 100 MW from it.
    Path("atc.csv").write_text("time,import_mw,export_mw\n" + "".join(
        f"2025-06-02 {row}\n" for row in ("10:00,79,99", "11:00,,", "12:00,80,", "13:00,90,90")
    ))  # fmt: skip
    held_back = person("ash", "capacity atc.csv --tz UTC --strict", status=1)
    assert "EASES" in held_back and "1 block of the tie to birch past the cut-off" in held_back
    assert person.json("ash", "capacity atc.csv --tz UTC --dry-run --save-profile atc")["entries"] == []
    assert len(person.json("ash", "capacity atc.csv --profile atc")["entries"]) == 2
    assert cuts_of(person, "ash") == [
        ("10:15-11:00", 79_000, 99_000, "Available capacity"),
        ("11:00-12:00", 5000, 6000, "Storm"),
        ("12:00-13:00", None, 6000, "Available capacity"),
        ("13:00-14:00", None, 90_000, "Available capacity"),
    ]
    assert "Nothing new" in person("ash", "capacity atc.csv --profile atc")
    assert "check its dates and zone" in person("ash", "capacity atc.csv --tz Asia/Tokyo", status=1)
    hours = pd.date_range("2025-06-03", periods=8 * 24, freq="h", tz="UTC")
    with Client(pool.folder / "birch") as client:
        assert len(client.send_capacity(pd.DataFrame({"cedar_export_mw": 20.0}, index=hours))) == 2
        assert client.declarations().iloc[-1][["end", "export_limit_mw"]].tolist() == [at("11 00:00"), 20]
        with pytest.raises(InputError, match=r"the frame: nothing among 'mw'.* or give tie$"):
            client.send_capacity(pd.DataFrame({"mw": 20.0}, index=hours))


def test_the_administrator_is_told_where_ties_and_members_do_not_fit(people, cli):
    person = people(products=CHAIN + tie("cedar", "Dale", 50))
    pool = person.pool
    pool.identity("dale")
    moved = person(ADMIN, f"enrol {pool.folder}/dale/identity.pub --wind-mw 100 --entity-code DALE")
    assert "Dale, which is not a member (did you mean dale?)" in moved and "NO TIE reaches dale" in moved
    assert "a tie leads to Dale" in person(ADMIN, "status") and "leads to Dale" in person("cedar", "status")
    assert "Dale" not in person("ash", "status")
    assert "a tie leads to Dale" in affairs_checks(pool.book, pool.clock())[0].detail
    for ties, status, said in (
        (tie("cedar", "Dale", 50), 0, "Warning: In the rulebook, a tie leads to Dale"),
        (
            tie("cedar", "elm", 50),
            1,
            "elm, which is not a member. The members from 2025-06-03 are ash, birch, cedar",
        ),
        (tie("birch", "ash", 50), 2, "given twice"),
    ):
        Path("new.toml").write_text(VERSION_2 + CHAIN + ties)
        assert said in person(ADMIN, "amend new.toml --dry-run", status=status)
    init = "admin init --rulebook new.toml --timezone UTC --no-passphrase --home new"
    assert "given twice" in cli(init, status=2).err
    Path("new.toml").write_text(VERSION_2 + CHAIN)
    assert "ties join ash, birch, cedar" in cli(init).err


def test_the_neighbours_of_a_member_that_leaves_are_told_when_its_ties_end(person):
    person("cedar", "leave --last-day 2025-06-02 --reason Merger")
    status = person("birch", "status")
    assert "The ties of cedar carry NOTHING after 2025-06-02" in status and "not a member" not in status
    assert "cedar" not in person("ash", "status")
