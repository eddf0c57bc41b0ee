"""The first two entries of a pool: its charter and its rulebook."""

import re
import secrets
from datetime import date, datetime

from ledger import entry, keys
from ledger.keys import SigningKey
from ledger.note import VerifierKey
from ledger.store import Labels
from participants.protocol.messages import sign_message
from pool.coordination.labels import labels_for
from rules.book import fold
from rules.book.state import Book
from rules.book.zoning import with_offsets
from rules.calendar import DAY, day_of, local_time
from rules.messages.governance import FORMAT_VERSION, Adoption, Charter
from rules.messages.message import ADMINISTRATOR, COORDINATOR, Message
from rules.rulebook.model import Rulebook


def founding_entries(
    rulebook: Rulebook,
    first_day: date | None,
    administrator: SigningKey,
    coordinator: SigningKey,
    now: datetime,
) -> tuple[VerifierKey, list[tuple[bytes, Labels]]]:
    """The log's key, and the leaves to append. The pool's id is unique, whatever its name."""
    slug = "-".join(re.findall(r"[a-z0-9]+", rulebook.name.lower())) or "pool"
    pool = f"reservepool/{slug}/{keys.fingerprint(coordinator.public)}"
    book, leaves = Book(), []
    adoption = with_offsets(book, Adoption(first_day or _first_open_day(rulebook, now), rulebook), now)
    for author, key, body in (
        (COORDINATOR, coordinator, Charter(FORMAT_VERSION, administrator.public, coordinator.public)),
        (ADMINISTRATOR, administrator, adoption),
    ):
        message = Message(pool, author, secrets.token_hex(16), now, body)
        leaf = entry.encode(entry.Entry(book.size, now, sign_message(message, key)))
        fold.admit(book, message, now)
        leaves.append((leaf, labels_for(message, book.zone)))
    return VerifierKey(pool, coordinator.public), leaves


def _first_open_day(rulebook: Rulebook, now: datetime) -> date:
    today = day_of(now, rulebook.timezone)
    gate_is_ahead = now < local_time(today, rulebook.forecasts.gate, rulebook.timezone)
    return today + (1 if gate_is_ahead else 2) * DAY
