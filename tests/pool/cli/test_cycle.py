"""The day that docs/rules.md works through by hand, typed as its users would."""

import csv
import json
import re
import time
from decimal import Decimal
from pathlib import Path

import pytest

from participants.agent import agent
from pool.api.direct import direct_client
from rules.calendar import HOUR, utc_text
from rules.deployment import clear
from rules.limits import Room
from rules.messages.computed import Outlook
from rules.stances import Reserve, stances_of
from tests.harness import MEMBERS, at
from tests.rules.book.live import VERSION_2
from tests.rules.book.stories import INDEX

MANUAL = Path(__file__).parents[3] / "docs" / "rules.md"


@pytest.fixture
def pool(make_pool, monkeypatch):
    pool = make_pool(VERSION_2 + INDEX)
    monkeypatch.setattr(time, "time", lambda: pool.clock().timestamp())
    monkeypatch.setattr(agent, "http_client", lambda *_, **__: direct_client(pool.coordinator))
    return pool


@pytest.fixture
def run(pool, cli):
    def as_party(name, line, status=0):
        group = "admin" if name == "administrator" else "member"
        printed = cli(f"{group} {line} --home {pool.folder / name}", status)
        return printed.err if status else printed.out

    return as_party


def monday_file(header, usual, at_ten):
    rows = (
        f"{utc_text(at('02 00:00') + hour * HOUR)},{at_ten if hour == 10 else usual}" for hour in range(24)
    )
    Path("monday.csv").write_text("\n".join([f"time,{header}", *rows]))
    return "monday.csv"


def manual_row(label):
    """The figures for ash, birch and cedar in the row of the manual that starts with these words."""
    row = re.search(rf"^\| {re.escape(label)}[ ,].*", MANUAL.read_text(), re.MULTILINE)[0]
    return [float(cell.replace(",", "").strip() or 0) for cell in row.split("|")[2:5]]


def test_the_worked_day_comes_out_as_the_manual_says(pool, run, cli):
    def everyone(line):
        return [json.loads(run(name, f"{line} --json")) for name in MEMBERS]

    for name, mw in zip(MEMBERS, manual_row("Forecast"), strict=True):
        assert name in run("administrator", "status").split("Yet to submit:")[1].splitlines()[0]
        run(name, f"forecast {monday_file('wind_mw', mw, mw)}")
    assert "Advisory for 2025-06-02" in run("ash", "advisory")
    pool.run_until("01 12:00")
    hours = [each["allocations"][10] for each in everyone("allocation")]
    for label, key in (
        ("Stand-alone", "standalone_mw"),
        ("Requirement", "requirement_mw"),
        ("Entitlement", "entitlement_mw"),
        ("Obligation", "max_obligation_mw"),
    ):
        assert [hour[key] for hour in hours] == manual_row(label)

    for name in MEMBERS:
        run(name, "own-use --mw 0 --start 2025-06-02T09:00 --blocks 8")
    pool.run_until("02 09:30")
    ten = "--start 2025-06-02T10:00"
    assert json.loads(run("ash", f"estimate --mw 60 {ten} --json"))["blocks"][0]["non_firm_mw"] == 20
    run("ash", f"request --mw 60 {ten} --blocks 6")
    run("ash", "withdraw --start 2025-06-02T11:00")
    pool.run_until("02 11:00")
    assert "cut-off, 2025-06-02T09:40:00Z" in run("ash", f"request --mw 70 {ten}", status=1)
    run("cedar", f"delivered --mw 14 {ten}")
    assert "cedar reports that cedar delivered 14.000 MW" in run("ash", "dispatches")
    blocks = [each["dispatches"][0] for each in everyone("dispatches")]
    assert [each["firm_mw"] for each in blocks] == manual_row("Firm")
    assert [each["received_mw"] + each["supplied_mw"] for each in blocks] == manual_row("Dispatched")
    assert [each["delivered_mw"] for each in blocks] == manual_row("Delivered")

    pool.run_until("03 06:00")
    run("ash", f"actuals {monday_file('wind_mw', 500, 420)}")
    run("administrator", f"prices {monday_file('price', 50, 80)}")
    pool.run_until("11 00:00")
    statements = everyone("statement")
    for item in ("energy", "leaning", "non-delivery"):
        amounts = [
            sum(line["amount"] for line in each["lines"] if line["item"] == item) for each in statements
        ]
        assert amounts == manual_row(f"`{item}`")
    assert [each["total"] for each in statements] == manual_row("Provisional")

    case = json.loads(run("cedar", "dispute --day 2025-06-02 --waive non-delivery --reason 'a trip' --json"))
    assert "waive non-delivery all day" in run("birch", "motions")
    run("administrator", f"decide {case['entry']} --uphold --reason 'the relay log agrees'")
    pool.run_until("21 00:00")
    assert [each["total"] for each in everyone("statement --day 2025-06-02")] == manual_row("Final")
    lines = csv.DictReader(run("ash", "statement --day 2025-06-02 --format csv").splitlines())
    assert sum(float(line["amount"]) for line in lines) == manual_row("Final")[0]
    assert "balance Assets" in run("ash", "statement --day 2025-06-02 --format beancount")

    run("administrator", "received ash --statement 2025-06-02 --amount 5920 --reference A1")
    run("birch", "received --statement 2025-06-02 --amount 4800 --reference B1")
    accounts = json.loads(run("administrator", "balances --json"))["accounts"]
    assert [name for name, each in accounts.items() if each["unpaid_cents"]] == ["cedar"]

    assert pool.findings() == []
    cli(f"audit replay {pool.folder / 'bundle'} --out tables")
    deployments, postings = (
        list(csv.DictReader(Path(f"tables/{name}.csv").read_text().splitlines()))
        for name in ("deployments", "postings")
    )
    assert {row["price"] for row in deployments} == {"80.00"}
    assert [float(row["delivered_mw"]) for row in deployments[:3]] == manual_row("Delivered")
    for name, account in accounts.items():
        posted = sum(Decimal(row["amount"]) for row in postings if row["account"] == name)
        assert posted * 100 == account["balance_cents"]


def test_the_worked_block_comes_out_as_the_manual_says():
    reserves = {"up": Reserve(60_000, 40_000, 40_000, 0, 100_000, 500_000)}
    expected = zip(MEMBERS, manual_row("Expected shortfall"), manual_row("Spread"), strict=True)
    stances = {
        name: stances_of(reserves, Outlook("fresh", 10, int(mw * 1000), int(spread_mw * 1000)))
        for name, mw, spread_mw in expected
    }
    cleared = clear(stances, Room(increment_kw=1000), non_firm=True)
    assert cleared.margin_percent == {"up": 100}
    assert [kw / 1000 for kw in cleared.firm_kw.values()] == manual_row("Interchange after the firm step")
    assert [kw / 1000 for kw in cleared.interchange_kw.values()] == manual_row("Interchange after levelling")


def test_a_change_of_terms_keeps_the_changes_that_come_before_it(run):
    run("ash", "terms --wind-mw 1200 --from 2025-06-05")
    run("ash", "terms --import-limit-mw 90 --from 2025-06-08")
    assert run("ash", "terms").splitlines() == [
        "From 2025-06-02: solar 0 MW, wind 1,000 MW.",
        "From 2025-06-05: solar 0 MW, wind 1,200 MW.",
        "From 2025-06-08: solar 0 MW, wind 1,200 MW, import limit 90 MW.",
    ]
    run("ash", "terms --wind-mw 1000")
    assert run("ash", "terms") == "From 2025-06-02: solar 0 MW, wind 1,000 MW.\n"


def test_a_wrong_call_names_its_remedy(pool, run):
    assert "--mw above 0" in run("ash", "estimate --mw 0", status=2)
    assert "--uphold or --reject" in run("administrator", "decide 7 --reason why", status=2)
    pool.run_until("11 00:00")
    assert "before its first" in run("ash", "statement --day 2024-06-02", status=1)
