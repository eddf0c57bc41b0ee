"""What the daemon answers. Readers ignore fields they do not know, so that replies can grow."""

from datetime import date, datetime
from typing import Any

from msgspec import Struct

from ledger.envelope import Envelope
from rules.messages.computed import Flows
from rules.messages.governance import Terms
from rules.messages.money import Dispute
from rules.record import Direction
from rules.rulebook.model import Rulebook

REFUSAL_TYPE = "application/vnd.reservepool.refusal.v1+json"


class Accepted(Struct, frozen=True):
    index: int
    # A tlog-proof whose extra line is the entry.
    receipt: str


class SignedRefusal(Struct, frozen=True):
    """The coordinator's word that it was shown a message and turned it down."""

    pool: str
    time: datetime
    payload_sha256: str
    code: str
    reason: str


class Refused(Struct, frozen=True, omit_defaults=True):
    code: str
    reason: str
    # A `SignedRefusal`, if the message was by an enrolled party.
    refusal: Envelope | None = None


class Head(Struct, frozen=True):
    checkpoint: str
    # A signed `Answer`, which holds the checkpoint again and the consistency proof.
    answer: Envelope


class Cosignatures(Struct, frozen=True):
    """Each member's latest cosigned checkpoint."""

    notes: tuple[str, ...]


class Cosigning(Struct, frozen=True, forbid_unknown_fields=True):
    """What a witness posts."""

    note: str


class MemberStatus(Struct, frozen=True):
    first_day: date
    last_day: date | None
    terms: Terms
    # Open days for which it has sent a forecast.
    forecast_days: tuple[date, ...]
    # Days that have ended without its readings, with when each is settled.
    actuals_due: dict[date, datetime]
    balance_cents: int
    revoked: bool
    # Its latest cosignature.
    witnessed_entries: int
    witnessed_time: datetime | None


class OpenDispute(Struct, frozen=True):
    entry: int
    member: str
    dispute: Dispute


class OpenMotion(Struct, frozen=True):
    entry: int
    kind: str
    # As it would take effect now.
    body: dict[str, Any]
    lapses: datetime
    approvals: tuple[str, ...]
    needed: int
    voters: tuple[str, ...]


class Status(Struct, frozen=True):
    time: datetime
    entries: int
    # How many of them the quorum has cosigned.
    final_entries: int
    rulebook: Rulebook
    open_day: date
    gate: datetime
    last_allocated: date | None
    members: dict[str, MemberStatus]
    disputes: tuple[OpenDispute, ...]
    motions: tuple[OpenMotion, ...]

    def awaited(self) -> list[str]:
        """The members that have yet to send a forecast for the open day."""
        return [
            name
            for name, each in self.members.items()
            if each.first_day <= self.open_day <= (each.last_day or date.max)
            and self.open_day not in each.forecast_days
        ]


class AccountStatus(Struct, frozen=True):
    """Positive amounts are owed to the account's holder. Periods go by their first day."""

    balance_cents: int
    # The entries on each bill whose statement is not final yet.
    bills: dict[date, tuple[int, ...]]
    unpaid_cents: dict[date, int]


class AdvisedProduct(Struct, frozen=True):
    product: str
    direction: Direction
    standalone_kw: tuple[int, ...]
    requirement_kw: tuple[int, ...]
    entitlement_kw: tuple[int, ...]
    obligation_kw: tuple[int, ...]


class Advisory(Struct, frozen=True):
    """The caller's own part of an allocation that binds nobody."""

    day: date
    gate: datetime
    # The caller has sent no forecast, so a substitute stands in for its own too.
    substitute: bool
    forecast_kw: tuple[int, ...]
    products: tuple[AdvisedProduct, ...]


class Estimate(Struct, frozen=True):
    blocks: dict[datetime, Flows]


class Deliveries(Struct, frozen=True):
    """By block, direction and member: the power delivered to or by it. Null once the day is closed."""

    delivered_kw: dict[datetime, dict[Direction, dict[str, int]]] | None
