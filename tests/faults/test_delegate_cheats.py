"""A coordinator with valid keys cheats over delegates, alone or with one's help. Someone names it."""

import pytest
from msgspec.structs import replace

from ledger.keys import SigningKey
from participants.agent.witness import witness
from participants.auditor.audit import audit
from participants.errors import MisconductError
from rules.calendar import HOUR, MINUTE
from rules.messages.governance import DelegateRevocation, Delegation, Departure, KeyChange
from rules.messages.operation import Request
from tests.dishonest import Forgery
from tests.harness import MONDAY, at
from tests.rules.book.live import VERSION_2

REQUEST = Request(at("02 10:00"), 1, "up", 30_000)
OWN_KEY = SigningKey.generate()


@pytest.fixture
def pool(make_pool):
    """Ash's desk is ann, for an hour, and its accountant bob."""
    pool = make_pool(VERSION_2)
    pool.open_first_day()
    pool.delegate("ash", "ann", "desk", expires=pool.clock() + HOUR)
    pool.delegate("ash", "bob", "settle")
    return pool


def test_naming_a_delegate_for_a_member(pool):
    forgery, delegation = Forgery(pool), Delegation("mole", OWN_KEY.public, ("desk",))
    first = forgery.append(forgery.as_coordinator(delegation, "ash"))
    forgery.append(forgery.as_coordinator(delegation, "administrator", pool.administrator.key))
    assert forgery.found() == [(first, "bad-signature"), (first + 1, "wrong-role")]


def test_widening_a_delegates_scopes(pool):
    forgery = Forgery(pool)
    index = forgery.rewrite("delegation", lambda body: replace(body, scopes=("desk", "settle")), 1)
    assert forgery.found() == [(index, "bad-signature")]


@pytest.mark.parametrize(
    ("name", "body"),
    [
        ("bob", REQUEST),
        ("ann", Departure("ash", MONDAY, "sold")),
        ("ann", KeyChange("ash", OWN_KEY.public)),
        ("ann", Delegation("ann", OWN_KEY.public, ("desk",))),
        ("ann", DelegateRevocation("bob", "knows too much")),
    ],
)
def test_taking_what_is_outside_a_delegates_scopes(pool, name, body):
    forgery = Forgery(pool)
    index = forgery.append(pool.signed(name, body))
    assert forgery.found() == [(index, "out-of-scope")]


@pytest.mark.parametrize("header", [{"delegate": None}, {"delegate": "bob"}])
def test_passing_a_delegates_message_off_as_anothers(pool, header):
    index = pool["ann"].send(REQUEST).index
    forgery = Forgery(pool)
    forgery.relabel(index, **header)
    assert forgery.found() == [(index, "bad-signature")]


def test_taking_a_message_after_the_expiry(pool):
    forgery, signed = Forgery(pool), pool.signed("ann", REQUEST)
    pool.clock.time += HOUR
    index = forgery.append(signed)
    assert forgery.found() == [(index, "key-expired")]


def test_backdating_a_message_to_before_the_expiry(pool):
    signed = pool.signed("ann", REQUEST)
    pool.clock.time += 2 * HOUR
    pool.witness("birch")
    forgery = Forgery(pool)
    index = forgery.insert(len(forgery.entries), signed)
    assert forgery.found("birch") == [(index, "backdated")]


def test_taking_a_message_after_the_revocation_or_dropping_that(pool):
    signed = pool.signed("ann", REQUEST)
    revocation = pool["ash"].send(DelegateRevocation("ann", "left")).index
    forgery = Forgery(pool)
    index = forgery.append(signed)
    assert forgery.found() == [(index, "key-revoked")]
    forgery.drop("delegate-revocation")
    assert forgery.found() == []
    assert (revocation, "dropped") in forgery.found("ash")


def test_entering_an_old_delegation_again(pool):
    pool["ash"].send(Delegation("ann", pool["ann"].connection.key.public, ("view",)))
    forgery = Forgery(pool)
    index = forgery.append(forgery.entries[forgery.position("delegation")].envelope)
    assert forgery.found() == [(index, "id-reused")]


def test_dropping_a_delegates_message_while_the_members_key_is_away(pool):
    index = pool["ann"].send(REQUEST).index
    forgery = Forgery(pool)
    forgery.drop("request")
    (finding,) = (each for each in forgery.findings("ann") if each.code == "dropped")
    assert (finding.index, "signed by ann" in finding.detail) == (index, True)
    with pytest.raises(MisconductError, match="rolled back"):
        witness(forgery.shown_to("ann"))


def test_rewriting_the_log_before_a_delegate_that_does_not_cosign(pool):
    pool.witness("bob")
    forgery = Forgery(pool)
    forgery.drop("forecast")
    with pytest.raises(MisconductError):
        witness(forgery.shown_to("bob"))


def audited_with(pool, *names):
    forgery = Forgery(pool)
    result = audit(
        forgery.lines(), forgery.note(), pool.log_key, promises=list(map(forgery.cosigned_by, names))
    )
    return [each.code for each in result.findings], result.final_entries == result.entries


def test_making_the_log_final_with_one_members_keys(pool):
    assert audited_with(pool, "ann", "birch", "cedar") == ([], True)
    pool.delegate("ash", "cy", "schedule")
    assert audited_with(pool, "ash", "ann", "cy") == ([], False)


def test_making_the_log_final_with_a_key_that_may_not_cosign(pool):
    pool.delegate("ash", "cy", "schedule")
    pool.delegate("ash", "dee", "view")
    pool.clock.time += 61 * MINUTE
    pool["ash"].send(DelegateRevocation("cy", "left"))
    for name in ("ann", "bob", "cy", "dee"):
        assert audited_with(pool, name, "birch") == (["bad-cosignature"], False), name


def test_showing_two_homes_of_one_member_different_logs(pool):
    forgery = Forgery(pool)
    forgery.append(pool.signed("birch", REQUEST))
    witness(forgery.shown_to("bob"))
    pool["ann"].send(REQUEST)
    pool.witness("ann")
    assert Forgery(pool).found("ann", "bob") == [(None, "forked")]
