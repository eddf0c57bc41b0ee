"""The pool's first rulebook, and amendments to it."""

from datetime import date, datetime

from rules.book.gate import plan_gate
from rules.book.guards import require_open_gate, require_plausible
from rules.book.state import Book
from rules.book.zoning import check_first_offsets, go_by
from rules.calendar import DAY, local_time, utc_text
from rules.errors import RefusalError, RulebookError
from rules.messages.governance import Adoption
from rules.messages.message import Stamp
from rules.rulebook.checks import check
from rules.rulebook.model import Rulebook
from rules.rulebook.ties import misfits
from rules.zones import Offsets, Zone


def check_adoption(book: Book, adoption: Adoption, stamp: Stamp) -> None:
    day = adoption.first_day
    require_plausible(day)
    try:
        check(adoption.rulebook, in_ledger=True)
    except RulebookError as error:
        raise RefusalError("bad-rulebook", str(error)) from None
    if book.adoptions:
        require_open_gate(book, day, stamp.time, f"a rulebook from {day}")
        before, after = _lasting(book.adoptions[0].rulebook), _lasting(adoption.rulebook)
        if changed := [key for key in before if before[key] != after[key]]:
            raise RefusalError(
                "bad-rulebook", f"{changed[0]} is {before[changed[0]]} for the life of the pool"
            )
        if adoption.rulebook.version < book.version:
            raise RefusalError(
                "bad-rulebook",
                f"the pool has adopted version {book.version} of the rules, and an amendment never lowers it; "
                f"state `version = {book.version}` in the file",
            )
        _check_ties(book, adoption)
    check_first_offsets(book, adoption)
    if stamp.time >= (gate := first_gate(book, adoption)):
        raise RefusalError(
            "gate-closed", f"a rulebook cannot start on {day}: its gate was at {utc_text(gate)}"
        )


def adopt(book: Book, adoption: Adoption, stamp: Stamp) -> None:
    """It replaces any rulebook that was to start on the same day or later."""
    go_by(book, _zone_under(book, adoption))
    book.adoptions = [each for each in book.adoptions if each.first_day < adoption.first_day]
    book.adoptions.append(Adoption(adoption.first_day, adoption.rulebook))
    # Votes on another amendment were cast without seeing that it would undo this one.
    for motion in book.motions.values() if book.version > 1 else ():
        if motion.kind == "rulebook":
            motion.approvals = []
    plan_gate(book)


def first_gate(book: Book, adoption: Adoption) -> datetime:
    return local_time(adoption.first_day - DAY, adoption.rulebook.forecasts.gate, _zone_under(book, adoption))


def _check_ties(book: Book, adoption: Adoption) -> None:
    """Only where they change, so that a member who has since joined or left holds up no other amendment."""
    ties, before = adoption.rulebook.ties or (), book.rulebook_on(adoption.first_day).ties or ()
    staying = [
        name for name, each in book.members.items() if (each.last_day or date.max) >= adoption.first_day
    ]
    if set(ties) != set(before) and (faults := misfits(ties, staying)):
        raise RefusalError("bad-rulebook", "; ".join(faults))


def _zone_under(book: Book, adoption: Adoption) -> Zone:
    """A replay of version 1 may begin with a book that has the offsets which the log was written under."""
    if isinstance(adoption.offsets, Offsets):
        return adoption.offsets
    return book.zone if str(book.zone) == adoption.rulebook.timezone else adoption.rulebook.timezone


def _lasting(rulebook: Rulebook) -> dict[str, str]:
    """What days, balances and statements are counted in."""
    return {
        "timezone": rulebook.timezone,
        "currency": rulebook.currency,
        "settlement.period": rulebook.settlement.period,
    }
