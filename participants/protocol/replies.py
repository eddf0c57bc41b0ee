"""What the daemon answers. Readers ignore fields they do not know, so that replies can grow."""

from datetime import date, datetime

from msgspec import Struct

from ledger.envelope import Envelope
from rules.messages.governance import Terms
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
    """A signed checkpoint, with proof that it extends the size that the caller knows."""

    checkpoint: str
    consistency: tuple[bytes, ...]


class MemberStatus(Struct, frozen=True):
    first_day: date
    last_day: date | None
    terms: Terms
    # Open days for which it has sent a forecast.
    forecast_days: tuple[date, ...]
    balance_cents: int


class Status(Struct, frozen=True):
    time: datetime
    entries: int
    rulebook: Rulebook
    open_day: date
    gate: datetime
    last_allocated: date | None
    members: dict[str, MemberStatus]
