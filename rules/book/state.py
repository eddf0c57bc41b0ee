"""What the book remembers. Old days are forgotten, so its size does not grow with the log."""

from datetime import date, datetime, timedelta
from typing import Literal

from msgspec import Struct, field

from rules.book.agenda import Agenda
from rules.calendar import DAY, day_end, day_of, local_time
from rules.errors import InvariantError
from rules.messages.computed import Allocation, Dispatch, Item, Transaction
from rules.messages.governance import Adoption, Terms
from rules.messages.money import Dispute, Payment
from rules.messages.operation import Delivery, LimitCut, Request
from rules.messages.series import Actuals, Forecast
from rules.record import Direction
from rules.rulebook.model import Rulebook
from rules.scopes import DelegateState, Scope
from rules.shortfall import Steps
from rules.sizing.history import Archive
from rules.telemetry.feed import Feed
from rules.telemetry.offers import Offers
from rules.zones import Zone

Role = Literal["administrator", "coordinator", "member", "auditor"]


class Party(Struct):
    role: Role
    key: bytes
    # How long the log was once it had this key.
    since_size: int = 0
    revoked: bool = False


class Delegate(Struct, frozen=True):
    """A person or service that signs for a member, as the delegation in `entry` left it."""

    entry: int
    key: bytes
    scopes: tuple[Scope, ...]
    expires: datetime | None
    # It is suspended when the member's own key is revoked or recovered.
    ended: Literal["suspended", "revoked"] | None = None

    def state_at(self, time: datetime) -> DelegateState:
        return self.ended or ("expired" if self.expires and time >= self.expires else "active")


class Member(Struct):
    first_day: date
    last_day: date | None
    # By the first day on which they hold.
    terms: dict[date, Terms]
    # The newest complete forecast that is no longer sealed: the source of a substitute.
    latest_forecast: Forecast | None = None
    administers: bool = False
    # From its first reading of telemetry on.
    feed: Feed | None = None
    offers: Offers = field(default_factory=Offers)
    # The last dispatch that it has taken in; and the entry and time of the latest since then that move it.
    acknowledged: int = 0
    unacknowledged: list[tuple[int, datetime]] = []

    # When it was enrolled, or last had a message by its own key recorded.
    last_heard: datetime | None = None
    # From each revocation of its key until it had another.
    keyless: list[tuple[datetime, datetime | None]] = []
    # By name, in the order of their last change.
    delegates: dict[str, Delegate] = {}

    def has_left(self, time: datetime, zone: Zone) -> bool:
        return self.last_day is not None and max(day_of(time, zone), self.first_day) > self.last_day

    def is_active(self, day: date) -> bool:
        return self.first_day <= day and (self.last_day is None or day <= self.last_day)

    def terms_on(self, day: date) -> Terms:
        if len(self.terms) == 1:
            return self.terms[self.first_day]
        return self.terms[max((since for since in self.terms if since <= day), default=self.first_day)]


class Report(Struct):
    entry: int
    author: str
    delivery: Delivery
    # While it waits for the other side's answer: until when. It moves no money before.
    answer_by: datetime | None = None
    has_waited: bool = False


class Block(Struct, omit_defaults=True):
    requests: dict[str, Request] = {}
    own_use_kw: dict[Direction, dict[str, int]] = {}
    declining: dict[Direction, set[str]] = {}
    # Telemetry or a notice has called for a dispatch, so there is one even without a request.
    is_planned: bool = False
    dispatch: Dispatch | None = None
    dispatch_entry: int = 0
    # In the order sent.
    reports: list[Report] = []
    # The first of those that a dispute struck, for each reporter, supplier and direction.
    struck: list[Report] = []
    excluded: tuple[str, ...] = ()
    # Those that had not acknowledged the dispatch when an outage began that lasted past the least notice.
    untold: set[str] = set()
    # The requesters for which it counted as an offer of whatever they had idle.
    offering: set[str] = set()


class Case(Struct):
    """A dispute. Once upheld, its claim is as the decision left it."""

    entry: int
    member: str
    dispute: Dispute
    decision_entry: int | None = None


class Motion(Struct):
    """A message that takes effect once enough members have approved it."""

    author: str
    kind: str
    body_json: bytes
    lapses: datetime
    approvals: list[str] = []
    objections: list[str] = []


class Call(Struct):
    """A roll call on one member."""

    entry: int
    author: str
    reason: str
    absent_from: datetime


class Setback(Struct):
    """The latest failure of one task."""

    entry: int
    time: datetime
    reason: str
    count: int
    retry: datetime | None


class OperatingDay(Struct):
    forecasts: dict[str, Forecast] = {}
    forecast_entries: dict[str, int] = {}
    # The last that each member signed with its own key. It answers a roll call at the gate.
    answering_entries: dict[str, int] = {}
    allocation: Allocation | None = None
    allocation_entry: int = 0
    # From when members could fetch the allocation.
    known_from: datetime | None = None
    # Sizing failed, so each member holds its percentage of capacity.
    is_unsized: bool = False
    # The solar part of each forecast in the allocation, until the day is settled.
    solar_kw: dict[str, tuple[int, ...]] = {}
    postponed_gate: datetime | None = None
    # By block and member.
    cuts: dict[datetime, dict[str, LimitCut]] = {}
    cuts_at_gate: dict[datetime, dict[str, LimitCut]] = {}
    # By block, member and neighbour; each is of that one block.
    tie_cuts: dict[datetime, dict[str, dict[str, LimitCut]]] = {}
    tie_cuts_at_gate: dict[datetime, dict[str, dict[str, LimitCut]]] = {}
    blocks: dict[datetime, Block] = {}
    # By block: the posted index, and the entry that posted it.
    index_cents: dict[datetime, tuple[int, int]] = {}
    actuals: dict[str, Actuals] = {}
    meter_steps: dict[str, Steps] = {}
    actuals_entries: dict[str, int] = {}
    upheld: list[Case] = []
    # The day's settlement or its last adjustment, and all that stands booked since.
    booking_entry: int | None = None
    transactions: tuple[Transaction, ...] = ()
    # The entry that has called for an adjustment.
    cause_entry: int = 0
    disputes_close: datetime | None = None


class Bill(Struct):
    """What one member's statement for one period has gathered so far."""

    entries: list[int] = []
    items_cents: dict[Item, int] = {}
    provisional_entry: int | None = None


class Debt(Struct):
    """What is left to pay of a final statement."""

    amount_cents: int


class Account(Struct):
    """Positive amounts are owed to the account's holder."""

    balance_cents: int = 0
    # By the first day of the period; a bill goes once its statement is final.
    bills: dict[date, Bill] = {}
    unpaid: dict[date, Debt] = {}
    # The first day of each period that has a final statement.
    stated: set[date] = set()
    final_until: date = date.min
    # Those that stand, by entry, with when each was recorded.
    payments: dict[int, tuple[datetime, Payment]] = {}
    # Theirs, each with its statement's first day.
    references: set[tuple[date, str]] = set()


class Tally(Struct):
    """A member's or the pool's load-following reserve in one direction, over all settled days."""

    hours: int = 0
    standalone_kwh: int = 0
    held_kwh: int = 0
    metered_hours: int = 0
    # Those in which the error stayed within the stand-alone requirement, or the pool's within what it held.
    covered_hours: int = 0
    # What the rulebook's level promised for those metered hours, in millionths of an hour.
    promised_microhours: int = 0


class Book(Struct):
    pool: str = ""
    size: int = 0
    time: datetime | None = None
    parties: dict[str, Party] = {}
    # No key serves twice, so none that was replaced or revoked can come back.
    retired_keys: set[bytes] = set()
    adoptions: list[Adoption] = []
    members: dict[str, Member] = {}
    days: dict[date, OperatingDay] = {}
    last_allocated: date | None = None
    archive: Archive = field(default_factory=lambda: Archive("UTC"))
    accounts: dict[str, Account] = {}
    # Both by entry, and only while open.
    disputes: dict[int, Case] = {}
    motions: dict[int, Motion] = {}
    # By member.
    roll_calls: dict[str, Call] = {}
    # Each from its start to the end of its grace; the time of the last such entry; and one that goes on.
    outages: list[tuple[datetime, datetime]] = []
    outage_recorded: datetime | None = None
    down_since: datetime | None = None
    # By task.
    setbacks: dict[str, Setback] = {}
    # The day's messages so far, by signer and kind.
    sent_on: date | None = None
    sent: dict[str, int] = {}
    # No rule reads these. They are kept so that nobody need replay the log to see how the pool does.
    tallies: dict[Direction, dict[str, Tally]] = {}
    upward_by_day: dict[date, Tally] = {}
    agenda: Agenda = field(default_factory=Agenda)
    # Recent messages by author and id, so that none is taken twice.
    seen: dict[str, datetime] = {}

    @property
    def zone(self) -> Zone:
        return self.archive.zone

    @property
    def version(self) -> int:
        """Of the latest rules adopted, which may not have begun yet."""
        return self.adoptions[-1].rulebook.version

    def rulebook_on(self, day: date) -> Rulebook:
        for adoption in reversed(self.adoptions):
            if adoption.first_day <= day:
                return adoption.rulebook
        return self.adoptions[0].rulebook

    def rulebook_at(self, time: datetime) -> Rulebook:
        return self.rulebook_on(day_of(time, self.zone))

    def members_on(self, day: date) -> list[str]:
        return sorted(name for name, member in self.members.items() if member.is_active(day))

    def day(self, day: date) -> OperatingDay:
        """The record of a day, begun if this is the first news of it."""
        return self.days.get(day) or self.days.setdefault(day, OperatingDay())

    def is_allocated(self, day: date) -> bool:
        return day in self.days and self.days[day].allocation is not None

    def allocation(self, day: date) -> Allocation:
        allocation = self.days[day].allocation if day in self.days else None
        if allocation is None:
            raise InvariantError(f"{day} is not allocated")
        return allocation

    def gate(self, day: date) -> datetime:
        if day in self.days and (postponed := self.days[day].postponed_gate):
            return postponed
        return local_time(day - DAY, self.rulebook_on(day).forecasts.gate, self.zone)

    def first_open_day(self, time: datetime) -> date:
        """The first day of the pool whose gate is still ahead."""
        day = max(day_of(time, self.zone) + DAY, self.adoptions[0].first_day)
        return day if time < self.gate(day) else day + DAY

    def is_sealed(self, day: date) -> bool:
        """By the log's own time, so that no clock can open a forecast while others may still be sent."""
        return self.time is None or self.time < self.gate(day)

    def cutoff(self, start: datetime) -> datetime:
        return start - timedelta(minutes=self.rulebook_at(start).deployment.cutoff_minutes)

    def metering_deadline(self, day: date) -> datetime:
        return self.allowing_for_outages(
            day_end(day + self.rulebook_on(day).settlement.metering_days * DAY, self.zone)
        )

    def revision_deadline(self, day: date) -> datetime:
        return self.allowing_for_outages(
            day_end(day + self.rulebook_on(day).settlement.revision_days * DAY, self.zone)
        )

    def allowing_for_outages(self, deadline: datetime) -> datetime:
        for since, until in self.outages:
            if since < deadline < until:
                deadline = until
        return deadline

    def is_absent(self, name: str, time: datetime) -> bool:
        return name in self.roll_calls and time >= self.roll_calls[name].absent_from
