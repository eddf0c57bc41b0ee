from datetime import timedelta

import pytest

from ledger.keys import SigningKey
from rules.book import delegates, quotas
from rules.messages.governance import (
    Approval,
    DelegateRevocation,
    Delegation,
    Departure,
    Enrolment,
    KeyChange,
    Revocation,
    RollCall,
)
from rules.messages.message import BODIES
from rules.messages.series import Forecast
from rules.scopes import SCOPE_OF_KIND
from tests.harness import MONDAY, WIND_ONLY, at
from tests.pool.api.parties import SENDERS

FORECAST = Forecast(MONDAY, {"wind": (500_000,) * 24})


@pytest.fixture
def pool(make_pool):
    return make_pool("version = 2\n")


def new_key():
    return SigningKey.generate().public


def submit(pool, name, body, **header):
    """Past the agent's own check."""
    return pool.coordinator.submit(pool.signed(name, body, **header))


def states(pool):
    return {name: each.state_at(pool.clock()) for name, each in pool.book.members["ash"].delegates.items()}


def test_every_kind_that_a_member_sends_has_a_scope_or_is_kept_to_its_own_key():
    assert SCOPE_OF_KIND.keys() & BODIES.keys() == {kind for kind in BODIES if "member" in SENDERS[kind]}


def test_a_version_1_pool_has_no_delegates(make_pool, refused):
    pool = make_pool()
    with refused("needs-version-2"):
        pool.delegate("ash", "ann", "view")
    with refused("needs-version-2"):
        pool["ash"].send(DelegateRevocation("ann", "gone"))
    assert b"delegate" not in pool.signed("ash", FORECAST).payload


def test_what_a_delegate_signs_is_the_members_act(pool):
    pool.delegate("ash", "ann", "schedule")
    entry = pool.forecast("ann", 321).index
    pool.run_until(pool.book.gate(MONDAY))
    allocation = pool.book.allocation(MONDAY)
    assert (allocation.forecast_entries, allocation.forecast_kw["ash"][0]) == ({"ash": entry}, 321_000)
    assert pool.findings() == []


def test_a_key_signs_only_under_its_own_name_and_for_its_own_member(pool, refused):
    pool.delegate("ash", "ann", "view")
    pool.delegate("ash", "bob", "schedule")
    for name, header in (
        ("ann", {"delegate": None}),
        ("ann", {"delegate": "bob"}),
        ("ash", {"delegate": "bob"}),
    ):
        with refused("bad-signature"):
            submit(pool, name, FORECAST, **header)
    for author in ("birch", "administrator", "coordinator"):
        with refused("unknown-author", "has no delegate 'bob'"):
            submit(pool, "bob", FORECAST, author=author)


def test_a_delegate_serves_until_its_expiry_and_can_be_renewed(pool, refused):
    pool.delegate("ash", "ann", "schedule", expires=at("01 07:00"))
    pool.run_until("01 06:59:59")
    pool.forecast("ann")
    pool.run_until("01 07:00")
    with refused("key-expired", "expired at 2025-06-01T07:00:00Z"):
        pool.forecast("ann", 400)
    with refused("bad-day", "has already passed"):
        pool.delegate("ash", "ann", "schedule", expires=at("01 07:00"))
    pool.delegate("ash", "ann", "schedule")
    assert not pool.forecast("ann", 400).repeated
    assert pool.findings() == []


def test_no_key_serves_twice(pool, refused):
    keys = {name: pool.delegate("ash", name, "view").connection.key.public for name in ("ann", "bob", "cy")}
    pool["ash"].send(DelegateRevocation("bob", "left"))
    pool["ash"].send(Delegation("cy", new_key(), ("view",)))
    for key in keys.values():
        for name, body in (
            ("ash", Delegation("dee", key, ("view",))),
            ("birch", Delegation("ann", key, ("view",))),
            ("ash", KeyChange("ash", key)),
        ):
            with refused("key-in-use"):
                pool[name].send(body)
    for name, key in (("bob", keys["bob"]), ("cy", keys["cy"]), ("dee", pool["birch"].connection.key.public)):
        with refused("key-in-use"):
            pool["ash"].send(Delegation(name, key, ("desk",)))
    pool["ash"].send(Delegation("bob", new_key(), ("view",)))
    assert states(pool) == dict.fromkeys(keys, "active")


def test_a_member_cannot_stop_an_enrolment_by_naming_its_key(pool, refused):
    pool.open_first_day()
    key = new_key()
    motion = pool.carry(Enrolment("elm", key, WIND_ONLY, MONDAY.replace(day=5)))
    with refused("key-in-use", f"motion in entry {motion}"):
        pool["ash"].send(Delegation("ann", key, ("view",)))


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("Ash", "bad-name"),
        ("administrator", "bad-name"),
        ("a/b", "bad-name"),
        ("*", "bad-name"),
        ("ANN", "name-in-use"),
        ("Birch", "name-in-use"),
    ],
)
def test_a_delegates_name_cannot_pass_for_another(pool, refused, name, code):
    pool.delegate("ash", "ann", "view")
    with refused(code):
        pool["ash"].send(Delegation(name, new_key(), ("view",)))


def test_a_member_has_only_so_many_and_the_book_forgets_old_revoked_ones(pool, refused, monkeypatch):
    monkeypatch.setattr(delegates, "MAX_DELEGATES", 2)
    for name in "ab":
        submit(pool, "ash", Delegation(name, new_key(), ("view",)))
    with refused("too-many-delegates"):
        submit(pool, "ash", Delegation("c", new_key(), ("view",)))
    for old, new in ("ac", "bd", "ce"):
        submit(pool, "ash", DelegateRevocation(old, "left"))
        submit(pool, "ash", Delegation(new, new_key(), ("view",)))
    assert states(pool) == {"b": "revoked", "c": "revoked", "d": "active", "e": "active"}
    for name in "ab":
        with refused("no-delegate"):
            submit(pool, "ash", DelegateRevocation(name, "again"))


def test_every_delegate_can_be_revoked_on_any_day():
    limits = quotas.DAILY_LIMITS
    assert limits["delegate-revocation"] >= delegates.MAX_DELEGATES + limits["delegation"]


def test_a_delegate_uses_up_neither_the_members_limit_nor_a_colleagues(pool, refused, monkeypatch):
    monkeypatch.setitem(quotas.DAILY_LIMITS, "forecast", 2)
    for name in ("ann", "bob", "cy"):
        pool.delegate("ash", name, "schedule")
    for name in ("ann", "bob"):
        submit(pool, name, FORECAST)
        submit(pool, name, FORECAST)
        with refused("too-many", f"ash's delegate {name} has sent 2 "):
            submit(pool, name, FORECAST)
    with refused("too-many", "ash's group of delegates has sent 4 "):
        submit(pool, "cy", FORECAST)
    submit(pool, "ash", FORECAST)
    assert {(each.delegate, each.sent) for each in pool["ash"].status().near_limits} == {
        ("*", 4),
        ("ann", 2),
        ("bob", 2),
    }


def test_each_signer_has_ids_of_its_own(pool, refused):
    long_name, long_id = "n" * 48, "1" * 64
    pool.delegate("ash", long_name, "schedule")
    first = submit(pool, long_name, FORECAST, id=long_id)
    assert submit(pool, "ash", FORECAST, id=long_id).index == first.index + 1
    assert submit(pool, long_name, FORECAST, id=long_id) == first
    with refused("id-reused"):
        submit(pool, long_name, FORECAST, id=long_id, sent=pool.clock() - timedelta(seconds=1))
    assert pool.findings() == []


def test_delegates_outlast_a_rotation_and_the_members_leaving(pool):
    pool.delegate("ash", "ann", "settle")
    pool["ash"].send(Departure("ash", MONDAY, "sold"))
    pool["ash"].send(KeyChange("ash", new_key()))
    pool.run_until("03 06:00")
    assert [each.state for each in pool["ann"].status().delegates] == ["active"]


@pytest.mark.parametrize("revoked", [True, False])
def test_a_revocation_or_recovery_suspends_them_until_they_are_named_again(pool, refused, revoked):
    for name in ("ann", "thief"):
        pool.delegate("ash", name, "schedule")
    if revoked:
        pool["ash"].send(Revocation("ash", "stolen"))
        with refused("key-revoked"):
            pool["ann"].status()
    key = pool["ash"].connection.key = SigningKey.generate()
    pool.carry(KeyChange("ash", key.public), "birch", "cedar")
    with refused("key-revoked", "ann is suspended"):
        pool.forecast("ann")
    pool["ash"].send(Delegation("ann", pool["ann"].connection.key.public, ("schedule",)))
    pool.forecast("ann")
    assert states(pool) == {"ann": "active", "thief": "suspended"}
    assert pool.findings() == []


def test_only_the_members_own_key_answers_a_roll_call(pool, refused):
    for member, name in (("ash", "ann"), ("birch", "bob")):
        pool.delegate(member, name, "schedule", "desk")
    call = pool.administrator.send(RollCall("ash", "no vote since May"))
    pool.administrator.send(RollCall("birch", "no vote since May"))
    pool.forecast("birch")
    pool.forecast("bob", 400)
    pool.forecast("ann")
    pool.run_until(pool.book.gate(MONDAY))
    pool.request("ann", 10)
    with refused("out-of-scope"):
        submit(pool, "ann", Approval(call))
    assert list(pool.book.roll_calls) == ["ash"]
    pool["ash"].send(DelegateRevocation("ann", "left"))
    assert pool.book.roll_calls == {}
    assert pool.findings() == []
