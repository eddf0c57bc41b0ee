"""Founding a pool and enrolling its members."""

from rules.book.gate import plan_gate
from rules.book.guards import require_open_gate, require_plausible
from rules.book.state import Account, Book, Member, Party
from rules.calendar import DAY, local_time
from rules.errors import RefusalError, RulebookError
from rules.messages.governance import FORMAT_VERSION, Adoption, Charter, Enrolment
from rules.messages.message import ADMINISTRATOR, COORDINATOR, Stamp
from rules.names import check_name
from rules.rulebook.checks import check
from rules.sizing.history import Archive

MAX_PARTIES = 1000


def found(book: Book, charter: Charter, stamp: Stamp) -> None:
    if book.parties:
        raise RefusalError("already-founded", "a charter can only be the first entry")
    if charter.format != FORMAT_VERSION:
        raise RefusalError(
            "unknown-format", f"this ledger has format {charter.format}; upgrade reservepool to read it"
        )
    if charter.administrator_key == charter.coordinator_key:
        raise RefusalError("key-in-use", "the administrator and the coordinator need separate keys")
    book.parties[ADMINISTRATOR] = Party("administrator", charter.administrator_key)
    book.parties[COORDINATOR] = Party("coordinator", charter.coordinator_key)


def adopt(book: Book, adoption: Adoption, stamp: Stamp) -> None:
    rulebook, day = adoption.rulebook, adoption.first_day
    require_plausible(day)
    try:
        check(rulebook)
    except RulebookError as error:
        raise RefusalError("bad-rulebook", str(error)) from None
    if book.adoptions:
        raise RefusalError("already-founded", "the pool already has its rulebook")
    if stamp.time >= local_time(day - DAY, rulebook.forecasts.gate, rulebook.timezone):
        raise RefusalError("gate-closed", f"a pool cannot start on {day}, whose gate has passed")
    book.archive = Archive(rulebook.timezone)
    book.adoptions.append(adoption)


def enrol(book: Book, enrolment: Enrolment, stamp: Stamp) -> None:
    name, first_day, last_day = enrolment.name, enrolment.first_day, enrolment.last_day
    _require_new_party(book, name, enrolment.key)
    require_plausible(last_day)
    require_open_gate(book, first_day, stamp.time, f"enrolling {name} from {first_day}")
    if last_day is not None and last_day < first_day:
        raise RefusalError("bad-day", f"the last day, {last_day}, comes before the first, {first_day}")
    book.parties[name] = Party("member", enrolment.key)
    book.members[name] = Member(first_day, last_day, {first_day: enrolment.terms})
    book.accounts[name] = Account()
    plan_gate(book)


def _require_new_party(book: Book, name: str, key: bytes) -> None:
    check_name(name)
    if len(book.parties) >= MAX_PARTIES:
        raise RefusalError("pool-full", f"a pool has at most {MAX_PARTIES} parties")
    for other, party in book.parties.items():
        if other.casefold() == name.casefold():
            raise RefusalError("name-in-use", f"{other} is already enrolled")
        if party.key == key:
            raise RefusalError("key-in-use", f"that key already belongs to {other}")
