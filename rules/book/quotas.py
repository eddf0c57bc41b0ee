"""How many messages of each kind one key may have recorded in a day, so that none can swamp the pool.

A party's own key and each of its delegates count apart, so that none can use up another's limit.
A member's delegates together may send twice what one may.
"""

from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

from rules.book.guards import deadline_text
from rules.book.state import Book
from rules.calendar import day_end, day_of
from rules.errors import RefusalError
from rules.messages.message import ADMINISTRATOR, COORDINATOR, Message
from rules.messages.series import Actuals
from rules.scopes import ALL_DELEGATES, holder_text

# Meter readings for a day that is already settled, each of which may bring an adjustment.
REVISION = "revision"
DAILY_LIMITS = {
    **dict.fromkeys(("forecast", "request", "own-use", "decline", "actuals"), 2000),
    "telemetry": 600,
    **dict.fromkeys(("limit-cut", "tie-cut", "delivery", "payment"), 300),
    **dict.fromkeys(("approval", "objection", "history", "dispute", REVISION), 200),
    # Enough to revoke every delegate, and every one named that day.
    "delegation": 100,
    "delegate-revocation": 200,
}
OTHER_DAILY_LIMIT = 20
# The administrator acts for up to a thousand parties.
ADMINISTRATOR_DAILY_LIMIT = 5000
LIMITS_FOR_ALL_DELEGATES = 2


class Quota(NamedTuple):
    party: str
    # Empty for the party's own key.
    delegate: str
    kind: str

    @property
    def limit(self) -> int:
        if self.party == ADMINISTRATOR:
            return ADMINISTRATOR_DAILY_LIMIT
        keys = LIMITS_FOR_ALL_DELEGATES if self.delegate == ALL_DELEGATES else 1
        return keys * DAILY_LIMITS.get(self.kind, OTHER_DAILY_LIMIT)


def require_within_quota(book: Book, message: Message, time: datetime) -> None:
    today = day_of(time, book.zone)
    if message.author == COORDINATOR or book.sent_on != today:
        return
    for quota in _quotas_for(book, message):
        if book.sent.get("/".join(quota), 0) >= quota.limit:
            raise RefusalError(
                "too-many",
                f"{holder_text(quota.party, quota.delegate)} has sent {quota.limit:,} messages of the kind "
                f"{quota.kind} today, which is the most; "
                f"the count starts again at {deadline_text(book, day_end(today, book.zone))}",
            )


def count(book: Book, message: Message, time: datetime) -> None:
    if book.sent_on != (today := day_of(time, book.zone)):
        book.sent_on, book.sent = today, {}
    for key in map("/".join, _quotas_for(book, message)):
        book.sent[key] = book.sent.get(key, 0) + 1


def used_today(book: Book, time: datetime) -> Iterator[tuple[Quota, int]]:
    if book.sent_on == day_of(time, book.zone):
        yield from ((Quota(*key.split("/")), sent) for key, sent in sorted(book.sent.items()))


def _quotas_for(book: Book, message: Message) -> list[Quota]:
    signers = (message.delegate, ALL_DELEGATES) if message.delegate else ("",)
    return [Quota(message.author, each, _counted_as(book, message)) for each in signers]


def _counted_as(book: Book, message: Message) -> str:
    body = message.body
    if isinstance(body, Actuals) and body.day in book.days and book.days[body.day].booking_entry is not None:
        return REVISION
    return message.kind
