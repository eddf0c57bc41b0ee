"""Join a pool: check that it is the one the key stands for, then pin that key."""

from ledger import entry
from ledger.note import VerifierKey
from participants.agent.connection import Connection
from participants.agent.home import Home, Membership, write_settings
from participants.auditor.replay import Replay
from participants.auditor.zone_fitting import blank_book
from participants.errors import UntrustworthyError, UsageError
from rules.messages.message import COORDINATOR

FOUNDING_ENTRIES = 2


def join(
    home: Home,
    connection: Connection,
    url: str,
    log_key: VerifierKey,
    *,
    authority: str | None = None,
    allow_http: bool = False,
) -> None:
    """Joining again changes the address only. A home belongs to one pool for good."""
    if home.membership_file.exists() and home.membership().log_key != log_key.encode():
        raise UsageError(f"{home.folder} is pinned to another key; use a new --home for another pool")
    lines = connection.get_bytes("/v1/entries", {"stop": FOUNDING_ENTRIES}).splitlines()
    replay = Replay(blank_book(lambda: lines))
    for line in lines:
        replay.feed(entry.decode(line))
    replay.finish()
    book = replay.book
    if replay.findings or VerifierKey(book.pool, book.parties[COORDINATOR].key) != log_key:
        raise UntrustworthyError(
            f"the pool at {url} was not founded with this key; check both with its administrator"
        )
    later_keys = home.membership().later_keys if home.membership_file.exists() else {}
    membership = Membership(1, url, log_key.encode(), str(book.zone), later_keys, authority, allow_http)
    if not home.membership_file.exists():
        home.keep_zone(book.zone)
    write_settings(home.membership_file, membership)
