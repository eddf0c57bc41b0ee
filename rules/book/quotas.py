"""How many messages of each kind one party may have recorded in a day, so that none can swamp the pool."""

from datetime import datetime

from rules.book.guards import deadline_text
from rules.book.state import Book
from rules.calendar import day_end, day_of
from rules.errors import RefusalError
from rules.messages.message import ADMINISTRATOR, COORDINATOR, Message
from rules.messages.series import Actuals

# Meter readings for a day that is already settled, each of which may bring an adjustment.
REVISION = "revision"
DAILY_LIMITS = {
    **dict.fromkeys(("forecast", "request", "own-use", "decline", "actuals"), 2000),
    "telemetry": 600,
    **dict.fromkeys(("limit-cut", "tie-cut", "delivery", "payment"), 300),
    **dict.fromkeys(("approval", "objection", "history", "dispute", REVISION), 200),
}
OTHER_DAILY_LIMIT = 20
# The administrator acts for up to a thousand parties.
ADMINISTRATOR_DAILY_LIMIT = 5000


def daily_limit(author: str, kind: str) -> int:
    return ADMINISTRATOR_DAILY_LIMIT if author == ADMINISTRATOR else DAILY_LIMITS.get(kind, OTHER_DAILY_LIMIT)


def require_within_quota(book: Book, message: Message, time: datetime) -> None:
    today, author, kind = day_of(time, book.zone), message.author, _counted_as(book, message)
    limit = daily_limit(author, kind)
    if author != COORDINATOR and book.sent_on == today and book.sent.get(f"{author}/{kind}", 0) >= limit:
        raise RefusalError(
            "too-many",
            f"{author} has sent {limit:,} messages of the kind {kind} today, which is the most; "
            f"the count starts again at {deadline_text(book, day_end(today, book.zone))}",
        )


def count(book: Book, message: Message, time: datetime) -> None:
    if book.sent_on != (today := day_of(time, book.zone)):
        book.sent_on, book.sent = today, {}
    key = f"{message.author}/{_counted_as(book, message)}"
    book.sent[key] = book.sent.get(key, 0) + 1


def _counted_as(book: Book, message: Message) -> str:
    body = message.body
    if isinstance(body, Actuals) and body.day in book.days and book.days[body.day].booking_entry is not None:
        return REVISION
    return message.kind
