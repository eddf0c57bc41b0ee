"""Who is in the pool, on what terms, and from when to when."""

from rules.book.gate import plan_gate
from rules.book.guards import require_active, require_member, require_open_gate, require_plausible
from rules.book.state import Account, Book, Member, Party
from rules.calendar import DAY, local_time
from rules.errors import RefusalError, RulebookError
from rules.messages.governance import FORMAT_VERSION, Adoption, Charter, Departure, Enrolment, TermsChange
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


def check_enrolment(book: Book, enrolment: Enrolment, stamp: Stamp) -> None:
    name, first_day, last_day = enrolment.name, enrolment.first_day, enrolment.last_day
    _require_new_party(book, name, enrolment.key)
    require_plausible(last_day)
    require_open_gate(book, first_day, stamp.time, f"enrolling {name} from {first_day}")
    if last_day is not None and last_day < first_day:
        raise RefusalError("bad-day", f"the last day, {last_day}, comes before the first, {first_day}")


def enrol(book: Book, enrolment: Enrolment, stamp: Stamp) -> None:
    name, first_day = enrolment.name, enrolment.first_day
    book.parties[name] = Party("member", enrolment.key)
    book.members[name] = Member(
        first_day, enrolment.last_day, {first_day: enrolment.terms}, administers=enrolment.administers
    )
    book.accounts[name] = Account()
    plan_gate(book)


def change_terms(book: Book, change: TermsChange, stamp: Stamp) -> None:
    """It replaces any change that was to come later."""
    name, day = change.member, change.first_day
    require_member(book, name)
    if stamp.author != name and (stamp.author != ADMINISTRATOR or book.last_allocated):
        raise RefusalError(
            "wrong-role", f"only {name} may change its terms, or the administrator before the first gate"
        )
    require_open_gate(book, day, stamp.time, f"changing {name}'s terms from {day}")
    require_active(book, name, day)
    member = book.members[name]
    member.terms = {since: terms for since, terms in member.terms.items() if since < day} | {
        day: change.terms
    }


def check_departure(book: Book, departure: Departure, stamp: Stamp) -> None:
    name, last_day = departure.member, departure.last_day
    require_member(book, name)
    if stamp.author not in (name, ADMINISTRATOR):
        raise RefusalError(
            "wrong-role", f"only {name} may give notice, or the administrator move to remove it"
        )
    require_plausible(last_day)
    require_open_gate(book, last_day + DAY, stamp.time, f"{name}'s leaving after {last_day}")
    if (known := book.members[name].last_day) is not None and known <= last_day:
        raise RefusalError("bad-day", f"{name}'s last day is already {known}")


def depart(book: Book, departure: Departure, stamp: Stamp) -> None:
    book.members[departure.member].last_day = departure.last_day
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
