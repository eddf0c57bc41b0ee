"""Who holds which key: founding, rotation, revocation, recovery and succession."""

import msgspec
from msgspec.structs import replace

from rules.book.consent import to_succeed
from rules.book.guards import require_member
from rules.book.state import Book, Party
from rules.errors import RefusalError
from rules.messages.governance import (
    FORMAT_VERSION,
    AuditorEnrolment,
    Charter,
    Enrolment,
    KeyChange,
    Nomination,
    Revocation,
    Succession,
)
from rules.messages.message import ADMINISTRATOR, BODIES, COORDINATOR, Stamp
from rules.names import check_name

MAX_PARTIES = 1000


def found(book: Book, charter: Charter, stamp: Stamp) -> None:
    if book.parties:
        raise RefusalError("already-founded", "a charter can only be the first entry")
    if charter.format != FORMAT_VERSION:
        raise RefusalError(
            "unknown-format", f"this ledger has format {charter.format}; upgrade reservepool to read it"
        )
    _require_separate_keys(book, charter)
    book.parties[ADMINISTRATOR] = Party("administrator", charter.administrator_key)
    book.parties[COORDINATOR] = Party("coordinator", charter.coordinator_key)


def require_new_party(book: Book, name: str, key: bytes) -> None:
    check_name(name, in_ledger=True)
    if len(book.parties) >= MAX_PARTIES:
        raise RefusalError("pool-full", f"a pool has at most {MAX_PARTIES} parties")
    for other in book.parties:
        if other.casefold() == name.casefold():
            raise RefusalError("name-in-use", f"{other} is already enrolled")
    require_new_key(book, key)


def enrol_auditor(book: Book, enrolment: AuditorEnrolment, stamp: Stamp) -> None:
    require_new_party(book, enrolment.name, enrolment.key)
    book.parties[enrolment.name] = Party("auditor", enrolment.key)


def check_key_change(book: Book, change: KeyChange, stamp: Stamp) -> None:
    _require_own_or_administrator(book, change.party, stamp)
    require_new_key(book, change.key)


def change_key(book: Book, change: KeyChange, stamp: Stamp) -> None:
    if book.parties[change.party].revoked and (member := book.members.get(change.party)):
        member.keyless[-1] = member.keyless[-1][0], stamp.time
    if stamp.author != change.party:
        _suspend_delegates(book, change.party)
    _replace_key(book, change.party, change.key)


def check_revocation(book: Book, revocation: Revocation, stamp: Stamp) -> None:
    _require_own_or_administrator(book, revocation.party, stamp)
    if revocation.party in (ADMINISTRATOR, COORDINATOR):
        raise RefusalError("wrong-role", f"the pool needs the {revocation.party}'s key; replace it instead")
    if book.parties[revocation.party].revoked:
        raise RefusalError("key-revoked", f"the key of {revocation.party} is already revoked")


def revoke(book: Book, revocation: Revocation, stamp: Stamp) -> None:
    book.parties[revocation.party].revoked = True
    _suspend_delegates(book, revocation.party)
    if member := book.members.get(revocation.party):
        member.keyless.append((stamp.time, None))


def check_nomination(book: Book, nomination: Nomination) -> None:
    if nomination.size != book.size:
        raise RefusalError(
            "wrong-log", f"the nomination is for a log of {nomination.size} entries, not {book.size}"
        )
    _require_separate_keys(book, nomination)
    if nomination.member is not None:
        require_member(book, nomination.member)


def succeed(book: Book, succession: Succession, stamp: Stamp) -> None:
    nomination, consenting = succession.nomination, succession.consents.keys()
    check_nomination(book, nomination)
    needs = to_succeed(book, succession, stamp)
    if len(needs.voters & consenting) < needs.needed:
        raise RefusalError(
            "no-quorum",
            f"this succession needs the consent of {needs.needed} of "
            f"{', '.join(sorted(needs.voters))}; it has {len(needs.voters & consenting)}",
        )
    _replace_key(book, ADMINISTRATOR, nomination.administrator_key)
    _replace_key(book, COORDINATOR, nomination.coordinator_key)
    book.motions.clear()
    for name, member in book.members.items():
        member.administers = name == nomination.member
    for record in book.days.values():
        if succession.voids_forecasts and record.allocation is None:
            record.forecasts.clear()
            record.forecast_entries.clear()
            record.answering_entries.clear()


def require_new_key(book: Book, key: bytes) -> None:
    if key in book.retired_keys:
        raise RefusalError("key-in-use", "that key has been replaced or revoked, and cannot serve again")
    for name, party in book.parties.items():
        if party.key == key:
            raise RefusalError("key-in-use", f"that key already belongs to {name}")
    for name, member in book.members.items():
        for person, delegate in member.delegates.items():
            if delegate.key == key:
                raise RefusalError("key-in-use", f"that key already belongs to {name}'s delegate {person}")


def require_not_in_a_motion(book: Book, key: bytes) -> None:
    """Or one member could stop any enrolment or recovery, by naming the new key as its delegate."""
    for index, motion in book.motions.items():
        kind = BODIES[motion.kind]
        if (
            issubclass(kind, Enrolment | KeyChange)
            and msgspec.json.decode(motion.body_json, type=kind).key == key
        ):
            raise RefusalError("key-in-use", f"that key awaits approval in the motion in entry {index}")


def _suspend_delegates(book: Book, name: str) -> None:
    if member := book.members.get(name):
        member.delegates = {
            person: replace(each, ended=each.ended or "suspended")
            for person, each in member.delegates.items()
        }


def _replace_key(book: Book, name: str, key: bytes) -> None:
    book.retired_keys.add(book.parties[name].key)
    book.parties[name] = Party(book.parties[name].role, key, book.size + 1)


def _require_own_or_administrator(book: Book, name: str, stamp: Stamp) -> None:
    if name not in book.parties:
        raise RefusalError("unknown-party", f"{name!r} is not enrolled in this pool")
    if stamp.author not in (name, ADMINISTRATOR):
        raise RefusalError("wrong-role", f"{stamp.author} has no say over the key of {name}")


def _require_separate_keys(book: Book, keys: Charter | Nomination) -> None:
    if keys.administrator_key == keys.coordinator_key:
        raise RefusalError("key-in-use", "the administrator and the coordinator need separate keys")
    require_new_key(book, keys.administrator_key)
    require_new_key(book, keys.coordinator_key)
