"""What a member's meter says of a day."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date
from math import lcm

from rules.book.stances import reserves_of
from rules.book.state import Book
from rules.calendar import DAY, hours_in
from rules.messages.series import Actuals
from rules.record import Resource
from rules.shortfall import Series, block_shortfalls_kw
from rules.stances import standalone_kw
from rules.telemetry.course import EVE_HOURS
from rules.telemetry.feed import Track
from rules.telemetry.metering import Stray, checked_kw, strays_in


def counted_resources(book: Book, name: str, day: date) -> list[Resource]:
    """A shortfall covers what the member has installed, and its load if its reserve was sized on that."""
    installed = [each for each, size_kw in book.members[name].terms_on(day).capacity_kw().items() if size_kw]
    return [*installed, "load"] if name in book.allocation(day).load_kw else installed


def actuals_of(book: Book, name: str, day: date) -> Actuals | None:
    return book.days[day].actuals.get(name) if day in book.days else None


def meter_minutes(book: Book, name: str, day: date, resources: Collection[Resource]) -> list[int]:
    """By hour: the step at which the meter is heard. One coarser than the rulebook asks for counts as flat."""
    steps = book.days[day].meter_steps.get(name, {}) if day in book.days else {}
    coarsest = book.rulebook_on(day).settlement.meter_minutes or 60
    read = [steps[each] for each in resources if each in steps] or [(15,) * hours_in(day, book.zone)]
    return [min(lcm(*hour), coarsest) for hour in zip(*read, strict=True)]


def metered_shortfalls_kw(book: Book, name: str, day: date) -> Series:
    """By block; None without a reading. There are none on a day for which the member has no allocation."""
    allocation = book.days[day].allocation if day in book.days else None
    if allocation is None or name not in allocation.forecast_kw:
        return []
    forecast_kw = net_forecast_kw(book, name, day)
    return block_shortfalls_kw(forecast_kw, actuals_of(book, name, day), counted_resources(book, name, day))


def net_forecast_kw(book: Book, name: str, day: date) -> Sequence[int]:
    """By hour: solar plus wind, less load if that counts."""
    allocation = book.allocation(day)
    if load_kw := allocation.load_kw.get(name):
        return [kw - load for kw, load in zip(allocation.forecast_kw[name], load_kw, strict=True)]
    return allocation.forecast_kw[name]


def checked_deviations_kw(book: Book, name: str, day: date, track: Track) -> Series:
    """The member's telemetry, with its meter's readings wherever they do not bear it out."""
    return checked_kw(track, telemetry_strays(book, name, day, track))


def telemetry_strays(book: Book, name: str, day: date, track: Track) -> Iterator[Stray]:
    hours, resources = range(len(track.course.generation_kw)), track.course.resources
    return strays_in(
        track,
        actuals_of(book, name, day - DAY),
        actuals_of(book, name, day),
        [
            *meter_minutes(book, name, day - DAY, resources)[-EVE_HOURS:],
            *meter_minutes(book, name, day, resources),
        ],
        [standalone_kw(reserves_of(book, name, day, hour)) for hour in hours],
        book.rulebook_on(day).charges.leaning,
    )
