from datetime import timedelta

import pytest

from ledger import entry, receipt
from participants.auditor.audit import audit, audit_bundle
from participants.auditor.proving import prove
from participants.errors import NothingYetError
from pool.api.direct import direct_client
from pool.coordination.witnessing import answer_for
from rules.messages.governance import Postponement
from rules.messages.message import ADMINISTRATOR
from tests.harness import MONDAY
from tests.pool.api.parties import enrol_auditor, signed_headers
from tests.pool.api.test_access import SIGNED_ROUTES

SECOND = timedelta(seconds=1)


def readers_of(pool, index):
    """Who is shown the entry itself, which must be the same by every way of asking."""
    readers = set()
    for name, agent in pool.agents.items():
        pages = (
            agent.lines(),
            agent.lines(index, index + 1),
            agent.lines(kind="forecast"),
            agent.lines(topic=MONDAY),
        )
        (shown,) = {
            type(each)
            for lines in (*pages, pool.export(name).lines())
            for each in map(entry.decode, lines)
            if each.index == index
        }
        readers |= {name} if shown is entry.Entry else set()
    return readers


@pytest.mark.parametrize("delay", [timedelta(0), timedelta(hours=2)], ids=["on time", "postponed"])
def test_a_forecast_is_sealed_until_its_gate(pool, delay):
    enrol_auditor(pool)
    index, gate = pool.forecast("ash").index, pool.book.gate(MONDAY) + delay
    if delay:
        pool.administrator.send(Postponement(MONDAY, gate, "outage"))
    pool.run_until(gate - SECOND)
    pool.forecast("birch")
    assert readers_of(pool, index) == {"ash"}
    assert isinstance(entry.decode(list(pool.export(ADMINISTRATOR).lines())[index]), entry.Entry)
    assert isinstance(entry.decode(list(pool.export().lines())[index]), entry.Stub)
    pool.run_until(gate)
    assert readers_of(pool, index) == {"ash", "birch", "cedar", "owl"}


def test_a_clock_alone_unseals_nothing_while_the_log_has_not_passed_the_gate(pool):
    index = pool.forecast("ash").index
    pool.clock.time = pool.book.gate(MONDAY) + SECOND
    assert readers_of(pool, index) == {"ash"}


def test_no_reply_to_another_party_depends_on_a_sealed_forecast_s_values(pool):
    enrol_auditor(pool)
    pool.run_until("03 06:00")
    day, client = MONDAY.replace(day=4), direct_client(pool.coordinator)
    # These two give the log itself, or its hash; the tests above see to the log.
    requests = [each for each in SIGNED_ROUTES if each not in ("GET /v1/entries", "GET /v1/checkpoint")]

    def seen_after(mw):
        pool.forecast("ash", mw, day)
        replies = {
            (name, each): client.request(*each.split(), headers=signed_headers(pool, each, name)).json()
            for name in ("ash", "birch", "owl")
            for each in requests
        }
        return {asked: reply | {"entries": None} for asked, reply in replies.items()}

    low, high = seen_after(100), seen_after(900)
    assert [asked for asked in low if low[asked] != high[asked]] == [
        ("ash", "GET /v1/advisory?day=2025-06-04")
    ]


def test_proofs_verify_around_a_sealed_forecast(pool):
    sealed, own = pool.forecast("ash").index, pool.forecast("birch").index
    head = answer_for(pool.coordinator, 0, "", "").checkpoint
    bundle = pool.export("birch")
    for result in (audit(pool["birch"].lines(), head, pool.log_key), audit_bundle(bundle, pool.log_key)):
        assert (result.sealed, result.findings) == (1, [])
    assert receipt.verify(prove(bundle, own), pool.log_key).index == own
    with pytest.raises(NothingYetError, match="still sealed"):
        prove(bundle, sealed)
