"""The rulebook in force, and any that are adopted for later days."""

from datetime import datetime

from msgspec import Struct

from rules.book.state import Book
from rules.calendar import day_of
from rules.messages.governance import Adoption


class Rulebooks(Struct, frozen=True):
    # Before the pool's first day, the one that it will begin with.
    in_force: Adoption
    later: tuple[Adoption, ...]

    @property
    def version(self) -> int:
        """Of the latest rules adopted, which may not have begun yet."""
        return (self.in_force, *self.later)[-1].rulebook.version


def rulebooks_of(book: Book, now: datetime) -> Rulebooks:
    today = day_of(now, book.zone)
    begun = max(1, sum(each.first_day <= today for each in book.adoptions))
    return Rulebooks(book.adoptions[begun - 1], tuple(book.adoptions[begun:]))
