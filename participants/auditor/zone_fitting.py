"""Find the zone rules that a version 1 log was written under, since it records only the zone's name.

The machine's are taken if the log replays under them. Otherwise the log is tried under the few others that
honest software could have had, so a coordinator cannot make up clock changes of its own.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from importlib import resources
from itertools import islice, pairwise
from zoneinfo import ZoneInfo

from msgspec.structs import replace

from ledger import entry
from ledger.errors import FormatError, StoreError
from participants.auditor.replay import Finding, Replay
from participants.machine_zone import machine_offsets
from participants.protocol.messages import read_message
from rules.book.state import Book
from rules.calendar import DAY, FIRST_YEAR, LAST_YEAR, day_of, day_start
from rules.errors import RefusalError
from rules.messages.governance import Adoption
from rules.sizing.history import Archive
from rules.zones import RECORDED_AHEAD, RECORDED_BEFORE, Offsets, Zone, offsets_in, partings, tzinfo_of

Lines = Callable[[], Iterable[bytes]]

# No message speaks of a day further ahead.
REACH = 33 * DAY
# Every date falls on each day of the week within this many years.
CALENDAR_YEARS = 12
# What a day with other hours than the log's would cause first.
_SYMPTOMS = ("wrong-length", "not-due", "missing-entry", "wrong-allocation", "gate-closed", "bad-offsets")


class ZoneDoubtError(StoreError):
    """The store does not replay, and no backup would either."""


def blank_book(lines: Lines) -> Book:
    """The book to replay these lines into. They are read again only where zone databases disagree."""
    if not (founding := _version_1_founding(lines)):
        return Book()
    name, founded = founding
    since, until = founded - RECORDED_BEFORE, founded + RECORDED_AHEAD
    others = [
        each for each in dict.fromkeys(_others(name, since, until)) if any(partings(name, each, since, until))
    ]
    best: Zone = name
    fault = _first_fault(lines, name) if others else None
    for other in others:
        if fault and any(partings(best, other, since, min(fault[1], until) + REACH)):
            later = _first_fault(lines, other)
            if later is None or later[0] > fault[0]:
                best, fault = other, later
    return Book(archive=Archive(best))


def may_be_of_the_zone(book: Book, findings: Sequence[Finding]) -> bool:
    takes_the_machines = bool(book.adoptions) and book.version == 1 and str(book.zone) != "UTC"
    return takes_the_machines and any(each.code in _SYMPTOMS for each in findings[:1])


def doubt_text(book: Book) -> str:
    return (
        f"Version 1 of the rules takes the clock changes of {book.zone} from the machine. If the law on them has "
        "changed, the log may be sound, and written under another zone database than this machine's. "
        "Upgrade the package tzdata, or set PYTHONTZPATH to a copy of the zoneinfo folder that the coordinator had"
    )


def zone_note(book: Book, findings: Sequence[Finding]) -> str | None:
    """What whoever replays a version 1 log should know of its zone."""
    if may_be_of_the_zone(book, findings):
        return doubt_text(book)
    if book.adoptions and book.version == 1 and book.time and not isinstance(book.zone, str):
        since = day_start(book.adoptions[0].first_day, book.zone)
        for parting in partings(book.zone, str(book.zone), since, book.time + REACH):
            return (
                f"From {day_of(parting.since, book.zone)} the log goes by another release of the rules for "
                f"{book.zone} than this machine has. It was replayed by that release"
            )
    return None


def _version_1_founding(lines: Lines) -> tuple[str, datetime] | None:
    """Whatever is wrong with the log's beginning is left for the replay to report."""
    with suppress(FormatError, RefusalError):
        for line in islice(lines(), 1, 2):
            logged = entry.decode(line)
            body = read_message(logged.envelope).body if isinstance(logged, entry.Entry) else None
            if isinstance(body, Adoption) and body.rulebook.version == 1:
                name, time = body.rulebook.timezone, logged.time
                if (
                    name != "UTC"
                    and FIRST_YEAR <= time.year <= LAST_YEAR
                    and machine_offsets(name, time, time)
                ):
                    return name, time
    return None


def _others(name: str, since: datetime, until: datetime) -> Iterator[Offsets]:
    """The machine's as they are now, the tzdata package's, and each as it was before it gave up summer time."""
    releases = [ZoneInfo.no_cache(name)]
    with suppress(OSError), resources.files("tzdata").joinpath("zoneinfo", name).open("rb") as file:
        releases.append(ZoneInfo.from_file(file, name))
    for rules in releases:
        yield offsets_in(rules, since, until)
    for rules in releases:
        if continued := _seasons_continued(rules, since, until):
            yield continued


def _seasons_continued(rules: ZoneInfo, since: datetime, until: datetime) -> Offsets | None:
    """Laws name a weekday of a month, so a change comes again whenever its date falls on the same weekday."""
    known = offsets_in(rules, since - CALENDAR_YEARS * 366 * DAY, until).offsets
    changes = [new for old, new in pairwise(known) if old.minutes != new.minutes]
    if len(changes) < 2 or not since < (last := changes[-1].since) < until - 366 * DAY:
        return None
    again = {}
    for change in (each for each in changes if each.since.year >= last.year - CALENDAR_YEARS):
        for year in range(last.year, until.year):
            with suppress(ValueError):
                moment = change.since.replace(year=year)
                if moment > last and moment.weekday() == change.since.weekday():
                    again[moment] = replace(change, since=moment)
    before = [each for each in known if each.since <= last]
    continued = Offsets(rules.key, (*before, *(again[moment] for moment in sorted(again))))
    return offsets_in(tzinfo_of(continued), since, until)


def _first_fault(lines: Lines, zone: Zone) -> tuple[int, datetime] | None:
    """Its entry and time. Once the log has offsets of its own, there is nothing more to try."""
    replay = Replay(book := Book(archive=Archive(zone)))
    with suppress(FormatError):
        for index, logged in enumerate(map(entry.decode, lines())):
            replay.feed(logged)
            if replay.findings:
                return index, logged.time
            if book.adoptions and book.version > 1:
                break
    return None
