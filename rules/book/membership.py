"""Who is in the pool, on what terms, and from when to when."""

from rules.book.gate import plan_gate
from rules.book.guards import (
    require_active,
    require_member,
    require_open_gate,
    require_plausible,
    require_plausible_terms,
    require_version_2,
)
from rules.book.parties import require_new_party
from rules.book.state import Account, Book, Member, Party
from rules.calendar import DAY
from rules.codes import code_faults, codes_in
from rules.errors import RefusalError
from rules.messages.governance import Departure, Enrolment, Terms, TermsChange
from rules.messages.message import ADMINISTRATOR, Stamp


def check_enrolment(book: Book, enrolment: Enrolment, stamp: Stamp) -> None:
    name, first_day, last_day = enrolment.name, enrolment.first_day, enrolment.last_day
    require_new_party(book, name, enrolment.key)
    require_plausible(last_day)
    _check_terms(book, enrolment.terms)
    require_open_gate(book, first_day, stamp.time, f"enrolling {name} from {first_day}")
    if last_day is not None and last_day < first_day:
        raise RefusalError("bad-day", f"the last day, {last_day}, comes before the first, {first_day}")


def enrol(book: Book, enrolment: Enrolment, stamp: Stamp) -> None:
    name, first_day = enrolment.name, enrolment.first_day
    book.parties[name] = Party("member", enrolment.key, book.size + 1)
    book.members[name] = Member(
        first_day,
        enrolment.last_day,
        {first_day: enrolment.terms},
        administers=enrolment.administers,
        last_heard=stamp.time,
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
    _check_terms(book, change.terms)
    member = book.members[name]
    member.terms = {since: terms for since, terms in member.terms.items() if since < day} | {
        day: change.terms
    }


def _check_terms(book: Book, terms: Terms) -> None:
    if codes_in(terms):
        require_version_2(book, "a code for schedules")
    if faults := list(code_faults(terms)):
        raise RefusalError("bad-code", "; ".join(faults))
    if book.version > 1:
        require_plausible_terms(terms)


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
