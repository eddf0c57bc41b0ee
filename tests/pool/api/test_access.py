import random
import re
from datetime import timedelta

import msgspec
import pytest
from fastapi.testclient import TestClient

from ledger import cosignature, envelope
from ledger.keys import SigningKey
from participants.protocol.log_keys import witness_name
from participants.protocol.messages import MESSAGE_TYPE
from pool.administration.administrator import administering
from pool.api.direct import direct_client
from pool.coordination.witnessing import answer_for
from pool.daemon.app import create_app
from rules.messages.governance import KeyChange, Revocation
from rules.messages.message import BODIES
from rules.messages.series import Forecast
from tests.fuzz.bodies import Bodies
from tests.harness import MONDAY
from tests.pool.api.parties import SENDERS, every_standing, signed_headers
from tests.pool.console.visiting import link_for

OK, NO, LEFT = "ok", "wrong-role", "not-a-member"
OUTSIDERS = {"stranger": "unknown-author", "impostor": "bad-signature", "revoked": "key-revoked"}
INSIDERS = ("member", "departed", "auditor", "administrator", "coordinator")
OPEN_ROUTES = {"GET /healthz", "GET /readyz", "GET /openapi.json", "HEAD /openapi.json"}
# Its rows are the kinds of message.
MESSAGE_ROUTE = "POST /v1/messages"
SIGNED_ROUTES = {
    "GET /v1/status": (OK, OK, OK, OK, NO),
    "GET /v1/rulebooks": (OK, OK, OK, OK, NO),
    "GET /v1/account": (OK, OK, NO, OK, NO),
    "GET /v1/unpaid": (OK, OK, NO, OK, NO),
    "GET /v1/papers?day=2025-06-02": (OK, OK, NO, OK, NO),
    "GET /v1/advisory?day=2025-06-04": (OK, LEFT, NO, NO, NO),
    "GET /v1/estimate?start=2025-06-03T10:00:00Z&power_kw=1": (OK, LEFT, NO, NO, NO),
    "GET /v1/position": (OK, OK, NO, NO, NO),
    "POST /v1/preview": (OK, LEFT, NO, NO, NO),
    "GET /v1/deliveries?day=2025-06-02": (OK, OK, OK, OK, NO),
    "GET /v1/checkpoint": (OK, OK, OK, OK, NO),
    "GET /v1/cosignatures": (OK, OK, OK, OK, NO),
    "POST /v1/cosignatures": (OK, OK, NO, NO, NO),
    "GET /v1/entries": (OK, OK, OK, OK, NO),
}
STATUS = "GET /v1/status"
OPEN_CONSOLE_PATHS = {"/console/sign-out", "/console/style.css", "/console/console.js", "/console/icon.svg"}
# They lead to the first page, or to none.
OTHER_CONSOLE_PATHS = {"/", "/console", "/console/sign-in", "/console/{other:path}"}
# When they name the member ash. A stranger, an impostor, a revoked key and the coordinator get 401.
CONSOLE_VIEWERS = ("member", "departed", "auditor", "administrator")
CONSOLE_PAGES = {
    "/console/": (200, 200, 200, 200),
    "/console/member": (200, 403, 200, 200),
    "/console/deployment": (200, 200, 200, 200),
    "/console/settlement": (200, 403, 200, 200),
    # Ash has none yet.
    "/console/statement": (404, 403, 404, 404),
    "/console/statements": (403, 403, 404, 404),
    "/console/performance": (200, 200, 200, 200),
    "/console/ledger": (200, 200, 200, 200),
    "/console/entry": (200, 200, 200, 200),
}


def outcome(response):
    return OK if response.status_code == 200 else response.json()["code"]


def status_with(pool, headers, target="/v1/status"):
    return outcome(direct_client(pool.coordinator).get(target, headers=headers))


def test_every_route_and_every_kind_has_its_row(pool):
    routes = create_app(pool.coordinator).routes
    # Some releases of FastAPI keep an included router whole.
    routes = [
        each
        for route in routes
        for each in getattr(getattr(route, "original_router", None), "routes", [route])
    ]
    served = {f"{method} {route.path}" for route in routes for method in route.methods}
    console = (f"GET {path}" for path in (*OPEN_CONSOLE_PATHS, *OTHER_CONSOLE_PATHS, *CONSOLE_PAGES))
    assert served == {
        *OPEN_ROUTES,
        *console,
        MESSAGE_ROUTE,
        *(row.partition("?")[0] for row in SIGNED_ROUTES),
    }
    assert SENDERS.keys() == BODIES.keys()


def outcome_of(pool, client, request, name, key):
    """`name` is a party's, or a delegate's home."""
    head = answer_for(pool.coordinator, 0, "", "").checkpoint
    witness = witness_name(pool.log_key.name, pool[name].name if name in pool.agents else name)
    note = cosignature.cosign(head, witness, key, pool.clock())
    declined = {"start": "2025-06-03T10:00:00Z", "blocks": 1, "direction": "up"}
    posted = {"note": note} if "cosignatures" in request else {"kind": "decline", "body": declined}
    body = msgspec.json.encode(posted) if request.startswith("POST") else b""
    headers = signed_headers(pool, request, name, key, body)
    return outcome(client.request(*request.split(), content=body, headers=headers))


def test_every_route_against_every_role(pool):
    parties, client = every_standing(pool), TestClient(create_app(pool.coordinator))
    for request, row in SIGNED_ROUTES.items():
        found = {standing: outcome_of(pool, client, request, *party) for standing, party in parties.items()}
        assert found == OUTSIDERS | dict(zip(INSIDERS, row, strict=True)), request
        assert outcome(client.request(*request.split())) == "unsigned"
    assert {client.request(*request.split()).status_code for request in OPEN_ROUTES} == {200}


def test_every_console_page_against_every_role(pool):
    parties, app = every_standing(pool), create_app(pool.coordinator)
    clients = {standing: TestClient(app) for standing in parties}
    for standing, (name, key) in parties.items():
        clients[standing].get(link_for(pool, name, key=key))
    for path, row in CONSOLE_PAGES.items():
        found = {standing: each.get(f"{path}?member=ash").status_code for standing, each in clients.items()}
        assert found == dict.fromkeys(parties, 401) | dict(zip(CONSOLE_VIEWERS, row, strict=True)), path
    assert {clients["stranger"].get(path).status_code for path in OPEN_CONSOLE_PATHS} == {200}
    assert {clients["stranger"].get(path).status_code for path in OTHER_CONSOLE_PATHS} == {401, 404}


def test_every_kind_of_message_against_every_role(pool):
    parties, client = every_standing(pool), direct_client(pool.coordinator)
    bodies = Bodies(random.Random(0), pool, ["birch"], oddness=0)

    def send(kind, body, name, key):
        """`OK` if it got as far as the rule for its kind, whatever that then said."""
        size = pool.book.size
        payload = {"pool": pool.log_key.name, "kind": kind, "author": name, "sent": pool.clock(), "id": kind}
        signed = envelope.sign(MESSAGE_TYPE, msgspec.json.encode(payload | {"body": body}), key)
        reply = client.post("/v1/messages", content=envelope.encode(signed)).json()
        assert pool.book.size == size + ("receipt" in reply)
        if reply.get("code") in (*OUTSIDERS.values(), "bad-value", "malformed"):
            return reply["code"]
        return (
            NO
            if re.search("role may send|is computed by|in the store itself", reply.get("reason", ""))
            else OK
        )

    for kind, roles in SENDERS.items():
        body = bodies.of(BODIES[kind])
        found = {standing: send(kind, body, *party) for standing, party in parties.items()}
        allowed = {*roles, "departed"} if "member" in roles else roles
        assert found == OUTSIDERS | {each: OK if each in allowed else NO for each in INSIDERS}, kind


def test_a_departed_member_has_no_part_in_later_days(pool, refused):
    every_standing(pool)
    with refused(LEFT):
        pool.forecast("dogwood", day=MONDAY.replace(day=4))
    with refused(LEFT):
        pool.request("dogwood", 1, "03 10:00")


@pytest.mark.parametrize(("age_s", "expected"), [(60, OK), (-60, OK), (61, "expired"), (-61, "expired")])
def test_a_signed_read_lasts_a_minute(pool, age_s, expected):
    assert (
        status_with(pool, signed_headers(pool, STATUS, sent=pool.clock() - timedelta(seconds=age_s)))
        == expected
    )


def test_a_signed_read_serves_once_even_across_a_restart(pool):
    headers = signed_headers(pool, STATUS, sent=pool.clock() + timedelta(seconds=60))
    assert [status_with(pool, headers) for _ in range(2)] == [OK, "replayed"]
    pool.restart()
    pool.clock.time += timedelta(seconds=120)
    assert status_with(pool, headers) == "replayed"
    pool.clock.time += timedelta(seconds=1)
    assert status_with(pool, headers) == "expired"


@pytest.mark.parametrize(
    ("signed_for", "body"),
    [
        ("GET /v1/status", b""),
        ("GET /v1/entries", b""),
        ("POST /v1/entries?stop=1", b""),
        ("GET /v1/entries?stop=1", b"x"),
    ],
)
def test_a_signed_read_fits_no_other_request(pool, signed_for, body):
    assert (
        status_with(pool, signed_headers(pool, signed_for, body=body), "/v1/entries?stop=1")
        == "bad-signature"
    )


def test_a_message_from_the_log_is_no_signed_read(pool):
    token = msgspec.to_builtins(envelope.encode(pool.signed("ash", Forecast(MONDAY, {}))))
    assert status_with(pool, {"Authorization": f"Reservepool {token}"}) == "unsigned"


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (Revocation("ash", "stolen"), "key-revoked"),
        (KeyChange("ash", SigningKey.generate().public), "bad-signature"),
    ],
)
def test_a_key_withdrawn_at_another_coordinator_reads_nothing_from_that_moment(pool, change, expected):
    with administering(pool.home, str, pool.clock) as other:
        other.coordinator.submit(pool.signed("ash", change))
    assert status_with(pool, signed_headers(pool, STATUS)) == expected
