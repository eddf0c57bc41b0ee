"""Where the pool stands right now."""

from datetime import datetime

from participants.protocol.replies import MemberStatus, Status
from rules.book.state import Book


def status_of(book: Book, now: datetime) -> Status:
    open_day = book.first_open_day(now)
    open_days = sorted(day for day in book.days if day >= open_day)
    members = {
        name: MemberStatus(
            first_day=member.first_day,
            last_day=member.last_day,
            terms=member.terms_on(open_day),
            forecast_days=tuple(day for day in open_days if name in book.days[day].forecast_entries),
            balance_cents=book.accounts[name].balance_cents,
        )
        for name, member in sorted(book.members.items())
    }
    return Status(
        time=now,
        entries=book.size,
        rulebook=book.rulebook_on(open_day),
        open_day=open_day,
        gate=book.gate(open_day),
        last_allocated=book.last_allocated,
        members=members,
    )
