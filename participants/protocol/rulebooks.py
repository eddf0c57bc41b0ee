"""The rulebook in force, those before it, and any that are adopted for later days."""

from collections.abc import Sequence
from datetime import date, datetime

from msgspec import Struct

from rules.book.state import Book
from rules.calendar import day_of
from rules.messages.governance import Adoption


class Rulebooks(Struct, frozen=True):
    # Before the pool's first day, the one that it will begin with.
    in_force: Adoption
    later: tuple[Adoption, ...]
    earlier: tuple[Adoption, ...] = ()

    @property
    def version(self) -> int:
        """Of the latest rules adopted, which may not have begun yet."""
        return (self.in_force, *self.later)[-1].rulebook.version

    def governing(self, day: date) -> Adoption:
        """For a day before the pool's first, the one that it began with."""
        return replaced_from((*self.earlier, self.in_force, *self.later), day)[0]


def rulebooks_of(book: Book, now: datetime) -> Rulebooks:
    today = day_of(now, book.zone)
    begun = max(1, sum(each.first_day <= today for each in book.adoptions))
    *earlier, in_force = book.adoptions[:begun]
    return Rulebooks(in_force, tuple(book.adoptions[begun:]), tuple(earlier))


def replaced_from(adoptions: Sequence[Adoption], day: date) -> tuple[Adoption, ...]:
    """What an amendment from this day takes the place of: the rulebook of that day, and all later ones."""
    return tuple(adoptions[max(1, sum(each.first_day <= day for each in adoptions)) - 1 :])
