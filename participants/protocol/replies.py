"""What the daemon answers. Readers ignore fields they do not know, so that replies can grow."""

from datetime import date, datetime
from typing import Any, Literal

from msgspec import Struct

from ledger.envelope import Envelope
from rules.messages.computed import Dispatch, Flows, TelemetryState
from rules.messages.governance import Adoption, Terms
from rules.messages.money import Dispute, Payment
from rules.record import Direction, Resource
from rules.rulebook.model import Rulebook
from rules.scopes import DelegateState, Scope, holder_text
from rules.zones import Offsets, Zone

REFUSAL_TYPE = "application/vnd.reservepool.refusal.v1+json"

# Absent is no reading for a day, or none ever.
Standing = TelemetryState | Literal["absent"]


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
    # Days that have ended without all of its readings, with when each is settled.
    actuals_due: dict[date, datetime]
    balance_cents: int
    revoked: bool
    # Its latest cosignature.
    witnessed_entries: int
    witnessed_time: datetime | None
    # For each of the days due: how many hours of each resource lack a reading.
    missing_hours: dict[date, dict[Resource, int]] = {}
    # For the caller alone: days that were settled without all of its readings, with until when it can send them.
    settled_unread: dict[date, datetime] = {}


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
    objections: tuple[str, ...] = ()
    # Of an amendment: the rulebook that would otherwise govern its first day, and all adopted for later days.
    replaces: tuple[Adoption, ...] = ()

    @property
    def has_enough(self) -> bool:
        """Its quorum has shrunk since the last vote. Only a vote carries a motion, so it needs one more."""
        return len(self.approvals) >= self.needed

    def awaits(self, name: str) -> bool:
        voted = self.objections if self.has_enough else (*self.approvals, *self.objections)
        return name in self.voters and name not in voted


class OpenRollCall(Struct, frozen=True):
    entry: int
    member: str
    author: str
    reason: str
    absent_from: datetime


class SetAside(Struct, frozen=True):
    """The latest failure of a task."""

    task: str
    entry: int
    time: datetime
    reason: str
    failures: int
    # None for a task that is given up, and for an allocation that was then made without sizing.
    retry: datetime | None


class RecentOutage(Struct, frozen=True):
    # The last entry before it.
    since: datetime
    # Every deadline between the two has moved to this time.
    grace_until: datetime
    ongoing: bool


class WaitingReport(Struct, frozen=True):
    """A delivery report that moves no money yet."""

    entry: int
    day: date
    author: str
    supplier: str
    direction: Direction
    start: datetime
    end: datetime
    delivered_kw: int
    answer_by: datetime
    # The open dispute that contests it.
    dispute: int | None
    # Those whom it would cost money.
    to_answer: tuple[str, ...]
    # Of a report on a tie: its receiving end. `supplier` is then the sending end.
    to: str | None = None


class NearLimit(Struct, frozen=True):
    """A party that has used most of what it may send of one kind today."""

    party: str
    kind: str
    sent: int
    limit: int
    # Whose count it is: empty for the party's own key, and "*" for its delegates together.
    delegate: str = ""

    @property
    def holder(self) -> str:
        return holder_text(self.party, self.delegate)


class DelegateStatus(Struct, frozen=True):
    name: str
    key: bytes
    scopes: tuple[Scope, ...]
    expires: datetime | None
    state: DelegateState
    # Of its latest delegation.
    entry: int


class TelemetryStatus(Struct, frozen=True):
    # At the last cut-off; and at the next, if no more readings come.
    state: Standing
    next_state: Standing
    # The end of its newest reading.
    read_until: datetime | None
    # What each reading must have today, and what is installed.
    resources: tuple[Resource, ...]
    capacity_kw: dict[Resource, int]
    # It has offered its idle reserve too seldom to be given non-firm energy.
    firm_only: bool
    # The entries of the latest dispatches that move it and that it has not acknowledged.
    to_acknowledge: tuple[int, ...]

    @property
    def is_flowing(self) -> bool:
        return self.state in ("fresh", "doubtful", "frozen")


class Unacknowledged(Struct, frozen=True):
    """A dispatch that a member on whom others depend has not said it has taken in."""

    entry: int
    start: datetime
    supplier: str
    supplied_kw: int
    recipients: tuple[str, ...]
    # From then on, it is overdue.
    due: datetime
    # What it is to pass on between others. It may supply nothing itself.
    passed_kw: int = 0
    passed_for: tuple[str, ...] = ()

    def concerns(self, name: str) -> bool:
        return name == self.supplier or name in self.recipients or name in self.passed_for


class Live(Struct, frozen=True):
    """What version 2 of the rules adds to the status."""

    # Of dispatch from telemetry.
    first_day: date
    # The first block that is still open.
    next_block: datetime
    next_cutoff: datetime
    fresh_minutes: int
    # If not, nothing called for a dispatch of the block before it, and none will come.
    last_block_dispatched: bool
    members: dict[str, TelemetryStatus]
    # In blocks that are not over.
    unacknowledged: tuple[Unacknowledged, ...]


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
    # None until version 2 of the rules is adopted.
    live: Live | None = None
    roll_calls: tuple[OpenRollCall, ...] = ()
    set_aside: tuple[SetAside, ...] = ()
    outages: tuple[RecentOutage, ...] = ()
    waiting_reports: tuple[WaitingReport, ...] = ()
    near_limits: tuple[NearLimit, ...] = ()
    # None in UTC.
    offsets: Offsets | None = None
    # Those of the member that asks.
    delegates: tuple[DelegateStatus, ...] = ()

    @property
    def zone(self) -> Zone:
        return self.offsets or self.rulebook.timezone

    def telemetry_of(self, name: str) -> TelemetryStatus | None:
        return self.live.members.get(name) if self.live else None

    def staying(self, day: date) -> list[str]:
        """The members that have not left by this day, with those yet to begin."""
        return [name for name, each in self.members.items() if day <= (each.last_day or day)]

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
    # Those that stand, by entry.
    payments: dict[int, Payment] = {}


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
    """By ended block, direction and member: the power delivered to or by it. Null once the day is closed."""

    delivered_kw: dict[datetime, dict[Direction, dict[str, int]]] | None
    unacknowledged: tuple[Unacknowledged, ...] = ()
    # Blocks whose dispatch failed and so has no entry, each as if it had been missed.
    given_up: tuple[Dispatch, ...] = ()
