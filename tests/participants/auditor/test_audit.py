import csv

import pytest
from msgspec.structs import replace

from ledger.keys import SigningKey
from ledger.note import VerifierKey
from participants.auditor.audit import audit
from participants.auditor.tables import writing_tables
from tests.dishonest import Forgery


@pytest.fixture
def settled(pool):
    pool.open_first_day()
    pool.request("ash", 30)
    pool.run_until("03 01:00")
    pool.actuals("ash", 410)
    pool.run_until("05 01:00")
    return pool


def test_all_findings_are_listed_not_just_the_first(settled):
    forgery = Forgery(settled)
    first = forgery.rewrite("dispatch", lambda each: replace(each, missed=True))
    second = forgery.rewrite("settlement", lambda each: replace(each, transactions=()))
    assert forgery.found() == [(first, "wrong-dispatch"), (second, "wrong-settlement")]


def test_damage_to_a_bundle_is_found(settled):
    bundle = settled.export()
    lines = list(bundle.lines())

    def codes(lines, key=bundle.key):
        return {finding.code for finding in audit(lines, bundle.note, key).findings}

    assert codes(lines[:-1]) == {"wrong-size"}
    assert codes([*lines[:-1], lines[-1] + b" "]) == {"wrong-root"}
    assert {"malformed", "wrong-root"} <= codes([*lines[:5], b"{", *lines[6:]])
    assert {"wrong-index", "wrong-size"} <= codes(lines[:5] + lines[6:])
    assert "not-founded" in codes(lines[2:]) & codes([])
    assert "wrong-key" in codes(lines, VerifierKey(bundle.key.name, SigningKey.generate().public))


def test_recomputed_tables_hold_each_block_and_sum_to_zero(settled, tmp_path):
    bundle = settled.export()
    with writing_tables(tmp_path / "out") as tables:
        audit(bundle.lines(), bundle.note, bundle.key, tables.observe)
    deployments, postings = (
        list(csv.DictReader((tmp_path / "out" / f"{name}.csv").read_text().splitlines()))
        for name in ("deployments", "postings")
    )
    first = deployments[0]
    assert (first["time"], first["received_mw"], first["price"]) == (
        "2025-06-02T10:00:00Z",
        "30.000",
        "50.00",
    )
    assert [row["amount"] for row in postings] == ["-375.00", "187.50", "187.50"] * 4


def test_a_time_altered_by_a_century_is_named_without_working_through_it(pool):
    pool.open_first_day()
    forgery = Forgery(pool)
    first = forgery.entries[forgery.position("forecast")]
    forgery.entries[first.index] = replace(first, time=first.time.replace(year=2125))
    assert forgery.found() == [(first.index, "wrong-time")]
