"""What goes with a statement's signed entries: its parties, its terms, and the working of its amounts.

All of it follows from the log. Positive amounts are owed to the account's holder.
"""

from collections.abc import Mapping
from datetime import date, datetime
from decimal import Decimal
from typing import Literal

from msgspec import Struct

from rules.messages.message import signer_text
from rules.messages.money import Details


class Step(Struct, frozen=True, omit_defaults=True):
    """A figure from the ledger, or a sum: `What it is: 500 MW forecast − 420 MW metered = 80 MW`."""

    text: str
    # With no text, it heads the steps that hold in each of so many blocks from then.
    start: datetime | None = None
    blocks: int = 1


class Working(Struct, frozen=True, omit_defaults=True):
    """What a transaction's own figures do not tell."""

    steps: tuple[Step, ...] = ()
    # How an account's quantity came about, where it has a story of its own.
    by_account: Mapping[str, tuple[Step, ...]] = {}
    # Of a reversal, whose steps are those of what it undoes: where that was booked.
    booked_in: int | None = None


class Signed(Struct, frozen=True):
    """Messages of one kind that an amount rests on, and who signed them."""

    member: str
    # None is the member's own key.
    delegate: str | None
    kind: str
    entries: tuple[int, ...]


class Addressee(Struct, frozen=True):
    name: str
    details: Details | None = None
    # Where the party signed them. None for details that whoever drew the statement supplied.
    entry: int | None = None
    # Its bank or account is another than on the last statement that it was to be paid on.
    is_new_account: bool = False


class Paid(Struct, frozen=True):
    entry: int
    day: date
    # Of the invoice or credit note.
    number: str
    reference: str
    # Paying in raises an account, and being paid lowers it.
    amount: Decimal
    reverses: int | None
    # Whoever received the money, and the delegate that signed for it.
    author: str
    delegate: str | None

    @property
    def signer(self) -> str:
        return signer_text(self.author, self.delegate)


class Invoice(Struct, frozen=True):
    """As things stood at the final statement's entry, so nothing in it ever changes."""

    kind: Literal["invoice", "credit note"]
    number: str
    entry: int
    issued: date
    due: date
    # The rulebook set the due date. Version 1 cannot.
    is_term_agreed: bool
    previous_number: str | None
    previous_balance: Decimal
    payments_since: tuple[Paid, ...]
    brought_forward: Decimal
    carried_forward: Decimal


class Unpaid(Struct, frozen=True):
    member: str
    number: str
    first_day: date
    due: date
    total: Decimal
    unpaid: Decimal
    days_overdue: int
    currency: str


class Papers(Struct, frozen=True):
    # The pool's name during the period.
    pool: str
    issuer: Addressee
    recipient: Addressee
    invoice: Invoice | None
    # Either of the two, as it is now, if it has signed another account since the invoice.
    later_accounts: dict[str, Addressee]
    # Until the statement is final: when disputes close for each day that is on it.
    disputes_close: dict[date, datetime]
    # Against this statement.
    payments: tuple[Paid, ...]
    # By entry, and by the transaction's place in it.
    workings: dict[int, dict[int, Working]]
    signed: dict[int, dict[int, tuple[Signed, ...]]]


class Arrears(Struct, frozen=True):
    """Oldest first."""

    unpaid: tuple[Unpaid, ...]
