import pytest

from ledger import cosignature
from ledger.errors import StoreError
from participants.agent.verifying import verify
from participants.errors import UnreachableError
from participants.protocol.log_keys import witness_name
from pool.coordination.witnessing import take_cosignature
from rules.calendar import DAY
from tests.harness import at


def test_a_clock_that_is_years_ahead_closes_no_gate(pool):
    right, size = pool.clock(), pool.book.size
    pool.clock.time += 3650 * DAY
    with pytest.raises(StoreError, match="Set the clock"):
        pool.coordinator.tick()
    with pytest.raises(UnreachableError):
        pool.witness("ash")
    pool.clock.time = right
    forecast = pool.forecast("ash")
    assert (forecast.index, forecast.time) == (size, right)


def test_a_cosignature_that_never_arrived_does_not_bind_a_clock_that_is_set_back(pool, monkeypatch):
    def lost(*_):
        raise UnreachableError

    pool.clock.time = at("01 09:00")
    with monkeypatch.context() as patch, pytest.raises(UnreachableError):
        patch.setattr(pool["ash"].connection, "post", lost)
        pool.witness("ash")
    pool.clock.time = at("01 07:00")
    pool.forecast("birch")
    assert verify(pool["ash"])[0].findings == []


def test_a_member_cannot_frame_the_coordinator_between_a_gate_and_the_next_tick(pool):
    note, name = pool.export().note, witness_name(pool.log_key.name, "ash")
    pool.clock.time = at("01 12:00")
    take_cosignature(
        pool.coordinator, "ash", cosignature.cosign(note, name, pool["ash"].connection.key, pool.clock())
    )
    assert pool.findings() == []
