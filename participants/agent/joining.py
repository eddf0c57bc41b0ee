"""Join a pool: check that it is the one the key stands for, then pin that key."""

from ledger import entry
from ledger.note import VerifierKey
from participants.agent.connection import Connection
from participants.agent.home import Home, Membership, write_settings
from participants.auditor.replay import Replay
from participants.auditor.zone_fitting import blank_book
from participants.errors import UntrustworthyError, UsageError
from participants.protocol.replies import Status
from participants.protocol.signer import delegate_in
from rules.errors import RefusalError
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
) -> Status:
    """Joining again changes the address only. A home belongs to one pool for good."""
    if home.membership_file.exists() and home.membership().log_key != log_key.encode():
        raise UsageError(f"{home.folder} is pinned to another key; use a new --home for another pool")
    lines = _founding_lines(connection)
    replay = Replay(blank_book(lambda: lines))
    for line in lines:
        replay.feed(entry.decode(line))
    replay.finish()
    book = replay.book
    if replay.findings or VerifierKey(book.pool, book.parties[COORDINATOR].key) != log_key:
        raise UntrustworthyError(
            f"the pool at {url} was not founded with this key; check both with its administrator"
        )
    status = connection.get("/v1/status", Status)
    if delegate := delegate_in(status, connection.name, connection.key.public):
        write_settings(home.delegate_file, delegate)
    later_keys = home.membership().later_keys if home.membership_file.exists() else {}
    membership = Membership(1, url, log_key.encode(), str(book.zone), later_keys, authority, allow_http)
    if not home.membership_file.exists():
        home.keep_zone(book.zone)
    write_settings(home.membership_file, membership)
    return status


def _founding_lines(connection: Connection) -> list[bytes]:
    try:
        return connection.get_bytes("/v1/entries", {"stop": FOUNDING_ENTRIES}).splitlines()
    except RefusalError as refusal:
        if refusal.code != "bad-signature":
            raise
        raise RefusalError(
            refusal.code,
            f"{refusal}. If you are to be its delegate, it must first name you with `reservepool member delegate`",
        ) from None
