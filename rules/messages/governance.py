"""Messages that say who takes part and under which rules."""

from typing import Annotated

from msgspec import UNSET, Meta, UnsetType

from rules.record import Day, Index, Kw, Name, PublicKey, Record, Resource, Text, Time
from rules.rulebook.model import Rulebook
from rules.scopes import SCOPES, Scope
from rules.zones import Offsets

FORMAT_VERSION = 1
# With a message's id, it must fit one label of the store.
MAX_DELEGATE_NAME_CHARACTERS = 48


class Charter(Record, frozen=True):
    """The first entry. The coordinator signs it, which ties the log's key to the administrator's."""

    format: Index
    administrator_key: PublicKey
    coordinator_key: PublicKey


class Adoption(Record, frozen=True):
    """A rulebook, and the first operating day that it governs."""

    first_day: Day
    rulebook: Rulebook
    # With the rulebook that brings version 2 of the rules.
    offsets: Offsets | UnsetType = UNSET


class ZoneChange(Record, frozen=True):
    """The law on clocks has changed. These offsets hold from the first day."""

    first_day: Day
    offsets: Offsets


class Terms(Record, frozen=True):
    """What a member has installed, and what its ties can carry. A null limit is no limit."""

    solar_kw: Kw
    wind_kw: Kw
    import_limit_kw: Kw | None = None
    export_limit_kw: Kw | None = None
    # Its largest single loss, for contingency reserve.
    largest_loss_kw: Kw = 0
    # For schedules: as a European party and its area, and as a North American balancing authority.
    party_eic: Name | UnsetType = UNSET
    area_eic: Name | UnsetType = UNSET
    entity_code: Name | UnsetType = UNSET

    def capacity_kw(self) -> dict[Resource, int]:
        return {"solar": self.solar_kw, "wind": self.wind_kw}


class Enrolment(Record, frozen=True):
    name: Name
    key: PublicKey
    terms: Terms
    first_day: Day
    last_day: Day | None = None
    # This member is also the administrator, so some decisions need another member's approval.
    administers: bool = False


class TermsChange(Record, frozen=True):
    member: Name
    first_day: Day
    terms: Terms


class Departure(Record, frozen=True):
    """A member leaves, or is removed. What it owes or is owed still settles."""

    member: Name
    last_day: Day
    reason: Text


class Postponement(Record, frozen=True):
    day: Day
    gate: Time
    reason: Text


class Approval(Record, frozen=True):
    """A member's consent to the motion in an earlier entry."""

    motion: Index


class Objection(Record, frozen=True):
    """A member's vote against the motion or roll call in an earlier entry. It takes back any approval."""

    motion: Index
    reason: Text


class Withdrawal(Record, frozen=True):
    """Whoever moved the motion or called the roll in an earlier entry takes it back."""

    motion: Index


class RollCall(Record, frozen=True):
    """Notice that a silent member will stop counting in quorums unless it signs something."""

    member: Name
    reason: Text


class AuditorEnrolment(Record, frozen=True):
    """A party that may read the log, and nothing else."""

    name: Name
    key: PublicKey


class KeyChange(Record, frozen=True):
    """From the next entry on, the party signs with this key. What it signed before stays valid."""

    party: Name
    key: PublicKey


class Revocation(Record, frozen=True):
    """From the next entry on, the party has no key, until it is given a new one."""

    party: Name
    reason: Text


class Delegation(Record, frozen=True):
    """From the next entry on, this key may sign for the author. It replaces any delegation of the same name."""

    name: Annotated[str, Meta(min_length=1, max_length=MAX_DELEGATE_NAME_CHARACTERS)]
    key: PublicKey
    scopes: Annotated[tuple[Scope, ...], Meta(min_length=1, max_length=len(SCOPES))]
    # The first moment at which the key no longer serves.
    expires: Time | None = None


class DelegateRevocation(Record, frozen=True):
    """From the next entry on, this delegate of the author has no key. What it signed before stays valid."""

    name: Name
    reason: Text


class Nomination(Record, frozen=True):
    """A successor to the administrator, and the exact log that it would carry on."""

    size: Index
    root: Annotated[bytes, Meta(min_length=32, max_length=32)]
    administrator_key: PublicKey
    coordinator_key: PublicKey
    # The member that it is, if it is one.
    member: Name | None
    reason: Text


class Succession(Record, frozen=True):
    """The successor's first entry. It stands alone, since the old coordinator may be gone or unwilling."""

    nomination: Nomination
    # By party: its signature on the nomination.
    consents: Annotated[dict[Name, Annotated[bytes, Meta(max_length=64)]], Meta(max_length=1000)]
    # The successor could not read some sealed forecasts, so all must be sent again.
    voids_forecasts: bool
