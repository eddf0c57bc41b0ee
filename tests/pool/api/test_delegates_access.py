"""The access matrix, for a delegate with each scope and for each way of ceasing to be one."""

import random

import msgspec
import pytest
from fastapi.testclient import TestClient

from ledger import entry, envelope
from participants.protocol.messages import MESSAGE_TYPE
from pool.administration.administrator import administering
from pool.api.direct import direct_client
from pool.daemon.app import create_app
from rules.calendar import HOUR
from rules.messages.governance import DelegateRevocation
from rules.messages.message import BODIES
from tests.fuzz.bodies import Bodies
from tests.pool.api.parties import KINDS_IN_SCOPE, SENDERS, every_delegate, signed_headers
from tests.pool.api.test_access import CONSOLE_PAGES, OK, SIGNED_ROUTES, STATUS, outcome_of, status_with
from tests.pool.api.test_limits import ADVISORY, Caller
from tests.pool.console.visiting import Visitor, link_for
from tests.rules.book.live import VERSION_2

OUT_OF_SCOPE = "out-of-scope"
FORMER = {
    "expired": "key-expired",
    "revoked": "key-revoked",
    "replaced": "bad-signature",
    "orphaned": "key-revoked",
}


@pytest.fixture
def pool(make_pool):
    return make_pool(VERSION_2)


def test_every_route_against_every_delegate(pool):
    every_delegate(pool)
    client = direct_client(pool.coordinator)
    for request, (as_member, *_) in SIGNED_ROUTES.items():
        expected = dict.fromkeys(KINDS_IN_SCOPE, as_member) | FORMER
        if request == "POST /v1/cosignatures":
            expected |= dict.fromkeys(("view", "settle"), OUT_OF_SCOPE)
        found = {
            name: outcome_of(pool, client, request, name, pool[name].connection.key) for name in expected
        }
        assert found == expected, request


def test_every_console_page_against_every_delegate(pool):
    every_delegate(pool)
    app = create_app(pool.coordinator)
    for name in (*KINDS_IN_SCOPE, *FORMER):
        client = TestClient(app)
        client.get(link_for(pool, name), follow_redirects=False)
        for path, (own, another, *_) in CONSOLE_PAGES.items():
            asked = {"ash": own, "cedar": another} if name == "view" else {"cedar": another}
            if name in ("view", *FORMER) or another != 200:
                found = {member: client.get(f"{path}?member={member}").status_code for member in asked}
                assert found == (dict.fromkeys(asked, 401) if name in FORMER else asked), (name, path)


def test_every_kind_of_message_against_every_delegate(pool):
    every_delegate(pool)
    client, bodies = direct_client(pool.coordinator), Bodies(random.Random(0), pool, ["cedar"], oddness=0)

    def send(kind, body, name):
        """`OK` if it got as far as the rule for its kind, whatever that then said."""
        agent = pool[name]
        payload = {"pool": pool.log_key.name, "kind": kind, "author": agent.name, "delegate": name}
        payload |= {"sent": pool.clock(), "id": kind, "body": body}
        signed = envelope.sign(MESSAGE_TYPE, msgspec.json.encode(payload), agent.connection.key)
        reply = client.post("/v1/messages", content=envelope.encode(signed)).json()
        # The coordinator signs its refusals for those who may still act, and for nobody else.
        assert ("receipt" in reply or "refusal" in reply) == (name not in FORMER)
        code = reply.get("code")
        is_barred = code == "wrong-role" and "member" not in SENDERS[kind]
        return code if is_barred or code in (*FORMER.values(), OUT_OF_SCOPE, "bad-value", "malformed") else OK

    for kind, roles in SENDERS.items():
        otherwise, body = OUT_OF_SCOPE if "member" in roles else "wrong-role", bodies.of(BODIES[kind])
        expected = {
            scope: OK if kind in kinds else otherwise for scope, kinds in KINDS_IN_SCOPE.items()
        } | FORMER
        assert {name: send(kind, body, name) for name in expected} == expected, kind


def test_a_delegate_sees_its_own_members_sealed_forecast_and_no_other(pool):
    pool.delegate("ash", "ann", "view")
    pool.delegate("birch", "bob", "schedule")
    pool.forecast("ash")
    pool.forecast("bob")
    for name, shown in (("ann", [True, False]), ("birch", [False, True]), ("cedar", [False, False])):
        lines = pool[name].lines(kind="forecast")
        assert [isinstance(entry.decode(line), entry.Entry) for line in lines] == shown


@pytest.mark.parametrize("ending", ["revoked", "expired"])
def test_an_open_session_ends_with_the_delegate(pool, ending):
    pool.delegate("ash", "ann", "view", expires=pool.clock() + HOUR)
    visitor = Visitor(pool, "ann")
    assert "ann for ash (member)" in visitor.open("ledger").text
    if ending == "revoked":
        pool["ash"].send(DelegateRevocation("ann", "left"))
    else:
        pool.clock.time += HOUR
    assert "Your session has ended" in visitor.open("ledger", 401).text


def test_what_another_coordinator_records_holds_at_once(pool):
    pool.delegate("ash", "ann", "view")
    with administering(pool.home, str, pool.clock) as other:
        other.coordinator.submit(pool.signed("ash", DelegateRevocation("ann", "left")))
    assert status_with(pool, signed_headers(pool, STATUS, "ann")) == "key-revoked"


def test_a_delegate_that_floods_the_pool_can_still_be_revoked(pool):
    pool.delegate("ash", "ann", "view")
    pool.delegate("ash", "bob", "desk")
    caller = Caller(pool)
    assert [caller.get(ADVISORY, "ann").status_code for _ in range(11)][-1] == 429
    assert caller.get("/v1/status", "bob").status_code == 200
    assert caller.post(pool.signed("ash", DelegateRevocation("ann", "floods"))).status_code == 200
