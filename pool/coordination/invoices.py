"""Numbers, due dates and arrears of final statements.

A number like INV-3F9A61-003-0007 has the pool, the account in order of enrolment, and the account's own
count of final statements. A credit note starts with CRN, and counts in the same series.
"""

from collections.abc import Iterable
from datetime import date, datetime

from ledger.keys import fingerprint
from participants.protocol.papers import Unpaid
from rules.book.state import Account, Book
from rules.calendar import day_of
from rules.messages.message import ADMINISTRATOR
from rules.units import amount


def numbers_of(book: Book, name: str, periods: Iterable[date] | None = None) -> dict[date, str]:
    """By the period's first day: of these final statements of an account, or else of all."""
    stated = book.accounts.get(name, Account()).stated
    if not stated:
        return {}
    series = f"{fingerprint(book.pool.encode())[:6].upper()}-{[ADMINISTRATOR, *book.members].index(name):03}"
    return {
        day: f"{'CRN' if stated[day].total_cents > 0 else 'INV'}-{series}-{stated[day].serial:04}"
        for day in (stated if periods is None else periods)
    }


def unpaid_of(book: Book, names: Iterable[str], now: datetime) -> tuple[Unpaid, ...]:
    """Oldest first. What was overpaid is owed back, but has no date to be late for."""
    today, found = day_of(now, book.zone), []
    for name in names:
        account = book.accounts.get(name, Account())
        for day, number in numbers_of(book, name, account.unpaid).items():
            issued, cents = account.stated[day], account.unpaid[day].amount_cents
            late_days = max(0, (today - issued.due).days) if cents * issued.total_cents > 0 else 0
            total, currency = amount(issued.total_cents), book.rulebook_on(day).currency
            found.append(Unpaid(name, number, day, issued.due, total, amount(cents), late_days, currency))
    return tuple(sorted(found, key=lambda each: (each.due, each.member)))
