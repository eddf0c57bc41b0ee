"""Admit telemetry, and keep each sender's feed in step with the days that are allocated and metered."""

from datetime import date, datetime, timedelta

from rules.book.blocks import plan_dispatch
from rules.book.guards import check_readings, require_active, require_plausible, require_version_2
from rules.book.meters import checked_deviations_kw, counted_resources, metered_shortfalls_kw
from rules.book.state import Book, Member
from rules.calendar import BLOCK, DAY, HOUR, block_after, day_of, day_start, slot_at, slot_start, utc_text
from rules.errors import RefusalError
from rules.messages.message import Stamp
from rules.messages.series import TELEMETRY_HOURS, Telemetry
from rules.record import Resource
from rules.telemetry.course import Course, course_of
from rules.telemetry.feed import Feed

# Telemetry sent this long after a dispatch to the member must acknowledge it.
ACKNOWLEDGE_WITHIN = timedelta(minutes=10)
# A day whose meter readings take longer is not learnt from.
_LEARNING_DAYS = 7


def take_telemetry(book: Book, telemetry: Telemetry, stamp: Stamp) -> None:
    require_version_2(book, "telemetry")
    member = book.members[stamp.author]
    if telemetry.acknowledged >= stamp.index:
        raise RefusalError("no-dispatch", f"there is no entry {telemetry.acknowledged} to acknowledge")
    day = _check_new_readings(book, telemetry, stamp)
    awaited = [each for each in member.unacknowledged if each[0] > telemetry.acknowledged]
    if day is None and awaited == member.unacknowledged:
        until = f" after {utc_text(slot_start(member.feed.read_until))}" if member.feed else ""
        raise RefusalError(
            "nothing-new", f"the telemetry has no reading{until}, and acknowledges no further dispatch"
        )
    member.acknowledged, member.unacknowledged = max(member.acknowledged, telemetry.acknowledged), awaited
    if day:
        member.feed = member.feed or Feed()
        _open_tracks(book, stamp.author, member.feed, day_of(telemetry.start, book.zone))
        member.feed.take(telemetry, day, member.terms_on(day).capacity_kw())
    if member.feed:
        member.feed.is_acknowledging = all(stamp.time < told + ACKNOWLEDGE_WITHIN for _, told in awaited)
        _plan_dispatches(book, member, member.feed, stamp.time)


def follow_allocation(book: Book, day: date, *, learning: bool) -> None:
    """At a day's gate, learn from the days metered since the last, and fix that day's weights."""
    for name in book.allocation(day).forecast_kw:
        if feed := book.members[name].feed:
            for past in (day - age * DAY for age in range(_LEARNING_DAYS + 1, 1, -1)):
                track = feed.tracks.get(past)
                if (
                    learning
                    and track
                    and not track.is_learnt
                    and None not in metered_shortfalls_kw(book, name, past)
                ):
                    cutoff_minutes = book.rulebook_on(day).deployment.cutoff_minutes
                    feed.learn(past, checked_deviations_kw(book, name, past, track), cutoff_minutes)
            _open_tracks(book, name, feed, day)


def fresh_minutes(book: Book, day: date) -> int:
    """A day still under version 1 goes by the rulebook that is to come."""
    return (
        book.rulebook_on(day).deployment.fresh_minutes
        or book.adoptions[-1].rulebook.deployment.fresh_minutes
        or 0
    )


def _check_new_readings(book: Book, telemetry: Telemetry, stamp: Stamp) -> date | None:
    """The day of the newest reading, or None if no reading is newer than those that the pool has."""
    name, start, step = stamp.author, telemetry.start, timedelta(minutes=telemetry.step_minutes)
    require_plausible(start.date())
    count = max(map(len, telemetry.power_kw.values()), default=0)
    check_readings(book, name, start, telemetry, count)
    if not count:
        return None
    end, feed = telemetry.end, book.members[name].feed
    day = day_of(end - step, book.zone)
    if (start - day_start(day, book.zone)) % step:
        raise RefusalError(
            "bad-block", f"readings of {telemetry.step_minutes} minutes cannot start at {start.isoformat()}"
        )
    if end > stamp.time:
        raise RefusalError(
            "not-yet-metered",
            f"the last reading ends at {utc_text(end)}, but the pool's time is {utc_text(stamp.time)}; "
            "check the file's zone and this machine's clock",
        )
    if start < stamp.time - (TELEMETRY_HOURS + 1) * HOUR:
        raise RefusalError(
            "too-old",
            f"telemetry may reach {TELEMETRY_HOURS + 1} hours back, not to {utc_text(start)}; "
            "send older readings as actuals",
        )
    if feed and slot_at(end - step) < feed.read_until:
        return None
    require_active(book, name, day)
    if not book.is_allocated(day):
        raise RefusalError(
            "not-allocated", f"{day} has no allocation, which its readings are measured against"
        )
    for resource in counted_resources(book, name, day):
        if telemetry.power_kw.get(resource, (None,))[-1] is None:
            raise RefusalError(
                "missing-resource",
                f"the last reading has no {resource}, which counts towards {name}'s shortfall",
            )
    return day


def _open_tracks(book: Book, name: str, feed: Feed, day: date) -> None:
    """For every allocated day from this one on."""
    while book.last_allocated and day <= book.last_allocated:
        if day not in feed.tracks and book.members[name].is_active(day) and book.is_allocated(day):
            eve = feed.tracks.get(day - DAY)
            feed.open(day, _course(book, name, day, eve.course if eve else None))
        day += DAY


def _course(book: Book, name: str, day: date, eve: Course | None) -> Course:
    allocation, terms = book.allocation(day), book.members[name].terms_on(day)
    total_kw, solar_kw = allocation.forecast_kw[name], book.days[day].solar_kw[name]
    forecast_kw: dict[Resource, tuple[int, ...]] = {
        "solar": solar_kw,
        "wind": tuple(total - solar for total, solar in zip(total_kw, solar_kw, strict=True)),
        "load": allocation.load_kw.get(name, ()),
    }
    counted_kw = {resource: forecast_kw[resource] for resource in counted_resources(book, name, day)}
    return course_of(
        day_start(day, book.zone), counted_kw, terms.solar_kw + terms.wind_kw, len(total_kw), eve
    )


def _plan_dispatches(book: Book, member: Member, feed: Feed, time: datetime) -> None:
    """Each block that these readings are fresh for, and one more, which puts any silence on the record."""
    start, is_fresh = block_after(time), True
    while is_fresh:
        day, cutoff = day_of(start, book.zone), book.cutoff(start)
        if cutoff > time:
            if day in feed.tracks and member.is_active(day) and book.rulebook_on(day).version > 1:
                plan_dispatch(book, start)
            is_fresh = feed.state_at(cutoff, fresh_minutes(book, day)) != "late"
        start += BLOCK
