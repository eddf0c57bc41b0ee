"""Validly signed messages and reads with generated content. FUZZ_SCALE=20 makes a long run."""

import os
import random
from collections import Counter
from urllib.parse import urlencode

import msgspec
import pytest

from ledger import envelope
from participants.protocol.messages import MESSAGE_TYPE
from pool.api.direct import direct_client
from pool.api.routes import ROUTES
from rules.calendar import HOUR
from rules.messages.message import ADMINISTRATOR, BODIES
from tests.fuzz.bodies import Bodies
from tests.harness import MEMBERS
from tests.pool.api.parties import SENDERS, signed_headers

RULES = """
price = { source = "index" }
allocation = { held = "anywhere" }
governance = { quorum_percent = 51 }
settlement = { period = "day", metering_days = 1, dispute_days = 1, revision_days = 4 }
"""
ROUNDS = 24
# These soon leave nobody to send anything else, so they wait for the last rounds.
FINAL_KINDS = {"departure", "key-change", "revocation"}
FINAL_ROUNDS = 3


def kinds_in(round_):
    for kind, roles in SENDERS.items():
        if kind not in FINAL_KINDS or round_ >= ROUNDS - FINAL_ROUNDS:
            yield from [kind] * (2 if roles else round_ == 0)


def message(pool, bodies, kind):
    draw = bodies.draw
    author = ADMINISTRATOR if draw.choice(sorted(SENDERS[kind]) or [""]) != "member" else draw.choice(MEMBERS)
    key = pool.administrator.key if author == ADMINISTRATOR else pool[author].connection.key
    header = {"pool": pool.log_key.name, "kind": kind, "author": author, "sent": bodies.sent()}
    payload = msgspec.json.encode(header | {"id": draw.randbytes(8).hex(), "body": bodies.of(BODIES[kind])})
    return envelope.encode(envelope.sign(MESSAGE_TYPE, payload, key))


@pytest.mark.parametrize("seed", range(int(os.environ.get("FUZZ_SCALE", 1))))
def test_whatever_is_signed_is_done_or_refused_and_the_log_replays(make_pool, seed):
    pool, outcomes = make_pool(RULES), Counter()
    bodies = Bodies(random.Random(seed), pool, [*MEMBERS, *MEMBERS, "spinning", "oak"], oddness=0.15)
    client = direct_client(pool.coordinator)
    pool.open_first_day()
    pool.request("ash", 10)
    for round_ in range(ROUNDS):
        for kind in kinds_in(round_):
            reply = client.post("/v1/messages", content=message(pool, bodies, kind))
            outcomes["message", int(reply.status_code)] += 1
        for route in (each for each in ROUTES if each.query.__struct_fields__):
            target = f"{route.path}?{urlencode(bodies.of(route.query))}".removesuffix("?")
            reply = client.get(target, headers=signed_headers(pool, f"GET {target}"))
            outcomes["read", int(reply.status_code)] += 1
        pool.run_until(pool.clock() + 5 * HOUR)
    print(dict(outcomes))
    assert max(status for _, status in outcomes) < 500
    assert min(outcomes["message", 200], outcomes["read", 200]) > ROUNDS
    assert pool.findings() == []
