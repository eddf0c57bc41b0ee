"""People and services that sign for a member, each with a key of its own.

1. Only the member's own key names and revokes them, and either takes effect from the next entry.
2. What a delegate signs within its scopes is the member's act. The message names both.
3. A delegation under a name in use replaces the earlier one. A key that is replaced or revoked never serves again.
4. When the member's own key is revoked or recovered, each is suspended until it is named again,
   since a thief may have named it.
5. A member's cosignature may be by its own key, or by that of a delegate that may witness.
"""

from datetime import datetime

from msgspec.structs import replace

from rules.book.guards import deadline_text, require_plausible, require_version_2
from rules.book.parties import require_new_key, require_not_in_a_motion
from rules.book.state import Book, Delegate
from rules.errors import RefusalError
from rules.messages.governance import DelegateRevocation, Delegation
from rules.messages.message import Stamp
from rules.names import check_name
from rules.scopes import SCOPES, may_witness

# Of one member, and not revoked. As many revoked ones are remembered, so that each can be told why it is refused.
MAX_DELEGATES = 50


def name_delegate(book: Book, delegation: Delegation, stamp: Stamp) -> None:
    require_version_2(book, "a delegate")
    name, key, delegates = delegation.name, delegation.key, book.members[stamp.author].delegates
    _check_name(book, stamp.author, name)
    _check_expiry(book, delegation.expires, stamp.time)
    standing = {other: each for other, each in delegates.items() if each.ended != "revoked"}
    earlier = standing.get(name)
    if not earlier and len(standing) >= MAX_DELEGATES:
        raise RefusalError(
            "too-many-delegates",
            f"{stamp.author} has {MAX_DELEGATES} delegates, which is the most; revoke one first. "
            "Those that are expired or suspended count too",
        )
    if not earlier or earlier.key != key:
        require_new_key(book, key)
        require_not_in_a_motion(book, key)
        if earlier:
            book.retired_keys.add(earlier.key)
    scopes = tuple(scope for scope in SCOPES if scope in delegation.scopes)
    delegates.pop(name, None)
    delegates[name] = Delegate(stamp.index, key, scopes, delegation.expires)


def revoke_delegate(book: Book, revocation: DelegateRevocation, stamp: Stamp) -> None:
    require_version_2(book, "a delegate")
    name, delegates = revocation.name, book.members[stamp.author].delegates
    if name not in delegates:
        raise RefusalError(
            "no-delegate", f"{stamp.author} has no delegate {name!r}; see `reservepool member delegates`"
        )
    if delegates[name].ended == "revoked":
        raise RefusalError("no-delegate", f"{stamp.author} has already revoked {name}")
    book.retired_keys.add(delegates[name].key)
    delegates[name] = replace(delegates.pop(name), ended="revoked")
    for forgotten in [other for other, each in delegates.items() if each.ended == "revoked"][:-MAX_DELEGATES]:
        del delegates[forgotten]


def delegates_of(book: Book, party: str) -> dict[str, Delegate]:
    return book.members[party].delegates if party in book.members else {}


def require_acting(book: Book, member: str, name: str, time: datetime) -> Delegate:
    """The delegate, if it may sign at this time."""
    delegate = delegates_of(book, member).get(name)
    if delegate is None:
        raise RefusalError("unknown-author", f"{member} has no delegate {name!r}")
    state, again = (
        delegate.state_at(time),
        f"ask {member} to name it again with `reservepool member delegate`",
    )
    if state == "revoked":
        raise RefusalError("key-revoked", f"{member} has revoked its delegate {name}")
    if state == "suspended":
        raise RefusalError(
            "key-revoked", f"{name} is suspended, since {member}'s own key was revoked or recovered; {again}"
        )
    if state == "expired" and delegate.expires:
        when = deadline_text(book, delegate.expires)
        raise RefusalError("key-expired", f"{member}'s delegate {name} expired at {when}; {again}")
    return delegate


def witnessing_keys(book: Book, member: str) -> tuple[bytes, ...]:
    """Those that may cosign for the member on the log as it now stands, its own first."""
    acting = (each.key for each in _acting(book, member).values() if may_witness(each.scopes))
    return book.parties[member].key, *acting


def sending_delegates(book: Book, member: str) -> list[str]:
    """Those that may send messages, and so hold receipts that the member's own home lacks."""
    return sorted(name for name, each in _acting(book, member).items() if each.scopes != ("view",))


def _acting(book: Book, member: str) -> dict[str, Delegate]:
    named = delegates_of(book, member).items()
    return {name: each for name, each in named if book.time and each.state_at(book.time) == "active"}


def _check_name(book: Book, member: str, name: str) -> None:
    check_name(name, in_ledger=True)
    if name.casefold() == member.casefold():
        raise RefusalError("bad-name", f"a delegate needs a name of its own, not that of {member}")
    # A party that is enrolled later does not stop a delegate from being named again.
    if name not in book.members[member].delegates and name.casefold() in map(str.casefold, book.parties):
        raise RefusalError("name-in-use", f"{name} is a party to the pool, and would seem to have signed")
    for other in book.members[member].delegates:
        if other != name and other.casefold() == name.casefold():
            raise RefusalError("name-in-use", f"{member} already has a delegate {other}; spell it the same")


def _check_expiry(book: Book, expires: datetime | None, time: datetime) -> None:
    if expires is None:
        return
    require_plausible(expires.date())
    if expires <= time:
        raise RefusalError("bad-day", f"the expiry, {deadline_text(book, expires)}, has already passed")
