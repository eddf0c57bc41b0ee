"""Messages about prices, disputes, invoices and payments."""

from typing import Annotated, Literal

from msgspec import UNSET, Meta, UnsetType

from rules.record import Cents, Day, Index, Name, Price, Record, Text, Time

Charge = Literal["leaning", "non-delivery", "false-report"]
Printed = Annotated[str, Meta(max_length=140)]


class Prices(Record, frozen=True):
    """The index over one whole operating day. A null leaves an earlier price as it was."""

    day: Day
    step_minutes: Literal[15, 30, 60]
    cents_per_mwh: Annotated[tuple[Price | None, ...], Meta(max_length=100)]


class Waiver(Record, frozen=True, tag="waiver"):
    """Lift a charge on the claimant: in the hour that starts at `hour`, or else all day."""

    charge: Charge
    hour: Time | None = None


class Strike(Record, frozen=True, tag="strike"):
    """Disregard the delivery report in this entry, and charge its author."""

    entry: Index


class Compensation(Record, frozen=True, tag="compensation"):
    """Have another party pay the claimant."""

    against: Name
    amount_cents: Cents


class Dispute(Record, frozen=True):
    """A complaint about one operating day, and what would put it right."""

    day: Day
    reason: Text
    claim: Waiver | Strike | Compensation | None = None


class Decision(Record, frozen=True):
    dispute: Index
    upheld: bool
    reason: Text
    # Less than a claim of compensation asks for, or what is awarded on a dispute that made no claim.
    amount_cents: Cents | None = None
    # Who pays that amount, on a dispute that made no claim.
    against: Name | UnsetType = UNSET


class Details(Record, frozen=True, omit_defaults=True):
    """What invoices say of the author from now on. The administrator's account is the pool's clearing account."""

    legal_name: Printed = ""
    address: Annotated[tuple[Printed, ...], Meta(max_length=6)] = ()
    tax_id: Printed = ""
    contact: Printed = ""
    # Its name, with its BIC or routing number.
    bank: Printed = ""
    account: Printed = ""


class Payment(Record, frozen=True):
    """Money received towards a final statement. Whoever received it says so."""

    member: Name
    # Of the statement's period.
    first_day: Day
    # From the clearing account to the member; otherwise the other way.
    paid_out: bool
    amount_cents: Cents
    reference: Name
    # The entry of a payment that was recorded wrongly. This one repeats its figures, and cancels it.
    reverses: Index | UnsetType = UNSET
