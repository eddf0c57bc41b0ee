from ledger import checkpoint, cosignature, receipt
from participants.agent.verifying import verify
from participants.auditor.audit import audit_bundle
from participants.auditor.proving import prove
from participants.auditor.tracing import trace
from participants.protocol.log_keys import witness_name
from pool.coordination.witnessing import take_cosignature
from rules.messages.governance import Departure
from tests.harness import MONDAY, at


def test_the_log_is_final_as_far_as_a_quorum_has_cosigned_and_runs_on_without_one(pool):
    pool.witness("ash")
    first = pool.book.size
    assert pool["ash"].status().final_entries == 0
    pool.open_first_day()
    pool.witness("birch")
    status = pool["ash"].status()
    assert status.final_entries == first
    assert [status.entries - each.witnessed_entries for each in status.members.values()] == [4, 0, 9]
    result = audit_bundle(pool.export(), pool.log_key)
    assert (result.final_entries, result.findings) == (first, [])


def test_a_cosignature_that_would_frame_the_coordinator_is_refused(pool, refused):
    name, key = witness_name(pool.log_key.name, "ash"), pool["ash"].connection.key
    note = pool.export().note
    pool.open_first_day()
    with refused("wrong-clock"):
        take_cosignature(pool.coordinator, "ash", cosignature.cosign(note, name, key, at("01 11:00")))
    with refused("bad-cosignature"):
        take_cosignature(pool.coordinator, "birch", cosignature.cosign(note, name, key, at("01 05:00")))


def test_a_clock_set_back_never_dates_an_entry_before_a_cosignature(pool):
    pool.clock.time = at("01 09:00")
    pool.witness()
    pool.clock.time = at("01 07:00")
    assert pool.forecast("ash").time == at("01 08:59")
    assert pool.findings() == []


def test_verify_counts_what_it_recomputed(pool):
    pool.open_first_day()
    result, own = verify(pool["ash"])
    assert (result.findings, own) == ([], {"allocations": 1, "statements": 0, "receipts": 1})


def test_a_proof_stands_alone_and_carries_the_cosignatures(pool):
    pool.open_first_day()
    pool.witness("ash", "birch")
    size = pool.book.size
    pool.request("ash", 10)
    proof = prove(pool.export(), 5)
    assert receipt.verify(proof, pool.log_key).index == 5
    assert (checkpoint.parse(proof.note).size, proof.note.count("—")) == (size, 3)


def test_a_posting_is_traced_to_the_request_forecasts_and_rulebook(pool):
    pool.open_first_day()
    pool.request("ash", 30, blocks=1)
    pool.run_until("03 01:00")
    pool.actuals("ash", 410)
    pool.run_until("05 00:00")
    _, (traced,) = trace(pool.export(), pool.log_key, pool.book.days[MONDAY].booking_entry, "ash")
    (dispatch,) = traced.sources
    allocation, request = dispatch.sources
    assert (request.author, request.summary[:8]) == ("ash", "30 MW up")
    assert [each.kind for each in allocation.sources] == ["rulebook", "forecast", "forecast", "forecast"]


def test_a_pool_that_has_ended_is_final_by_its_last_members(pool):
    pool.open_first_day()
    for name in pool.agents:
        pool[name].send(Departure(name, MONDAY, "the end"))
    pool.run_until("25 00:00")
    pool.witness("ash", "birch")
    assert pool["ash"].status().final_entries == pool.book.size
