"""One party in each standing that there is, and requests signed as any of them."""

import hashlib

from ledger.keys import SigningKey
from participants.protocol.reads import authorization
from rules.calendar import MINUTE
from rules.messages.governance import AuditorEnrolment, DelegateRevocation, Delegation, Departure, Revocation
from rules.messages.message import ADMINISTRATOR, COORDINATOR
from tests.harness import MONDAY

MEMBER, ADMINISTERING, BOTH, NOBODY = {"member"}, {"administrator"}, {"member", "administrator"}, set()
# Written out, not read from the rules, so that a change to either is noticed.
SENDERS = {
    "charter": {"coordinator"},
    **dict.fromkeys(
        ("rulebook", "enrolment", "postponement", "zone", "auditor", "prices", "decision"), ADMINISTERING
    ),
    **dict.fromkeys(
        ("terms", "departure", "key-change", "revocation", "payment", "withdrawal", "roll-call"), BOTH
    ),
    **dict.fromkeys(("approval", "history", "forecast", "actuals", "request", "own-use"), MEMBER),
    **dict.fromkeys(
        ("decline", "limit-cut", "tie-cut", "delivery", "dispute", "telemetry", "objection"), MEMBER
    ),
    **dict.fromkeys(("delegation", "delegate-revocation"), MEMBER),
    **dict.fromkeys(
        (
            "succession",
            "outage",
            "failure",
            "allocation",
            "dispatch",
            "settlement",
            "adjustment",
            "statement",
        ),
        NOBODY,
    ),
}
# What a delegate with each scope may send.
KINDS_IN_SCOPE = {
    "view": set(),
    "schedule": {"forecast", "actuals", "history"},
    "desk": {"telemetry", "request", "own-use", "decline", "limit-cut", "tie-cut", "delivery"},
    "settle": {"dispute", "payment"},
}


def enrol_auditor(pool, name="owl"):
    pool.administrator.send(AuditorEnrolment(name, pool.identity(name).key))
    pool.join(name)


def every_standing(pool):
    """Name and key by standing, on the day after the departed member's last."""
    pool.enrol("dogwood")
    pool.enrol("elm")
    enrol_auditor(pool)
    pool["dogwood"].send(Departure("dogwood", MONDAY, "sold"))
    pool["elm"].send(Revocation("elm", "stolen"))
    pool.run_until("03 06:00")
    named = {"member": "ash", "departed": "dogwood", "revoked": "elm", "auditor": "owl"}
    return {standing: (name, pool[name].connection.key) for standing, name in named.items()} | {
        "stranger": ("nobody", SigningKey.generate()),
        "impostor": ("ash", SigningKey.generate()),
        "administrator": (ADMINISTRATOR, pool.administrator.key),
        "coordinator": (COORDINATOR, pool.coordinator.key),
    }


def every_delegate(pool):
    """Each is named after its scope, or after why it no longer serves. All but `orphaned` are ash's."""
    for scope in KINDS_IN_SCOPE:
        pool.delegate("ash", scope, scope)
    pool.delegate("ash", "expired", *KINDS_IN_SCOPE, expires=pool.clock() + MINUTE)
    for name in ("revoked", "replaced"):
        pool.delegate("ash", name, *KINDS_IN_SCOPE)
    pool.delegate("birch", "orphaned", *KINDS_IN_SCOPE)
    pool["ash"].send(DelegateRevocation("revoked", "left"))
    pool["ash"].send(Delegation("replaced", SigningKey.generate().public, ("desk",)))
    pool["birch"].send(Revocation("birch", "stolen"))
    pool.run_until("03 06:00")


def signed_headers(pool, request, name="ash", key=None, body=b"", sent=None):
    key, digest = key or pool[name].connection.key, hashlib.sha256(body).hexdigest()
    party = pool[name].name if name in pool.agents else name
    return {
        "Authorization": authorization(pool.log_key.name, party, key, sent or pool.clock(), request, digest)
    }
