"""What a file states of its times, weighed against the options. A disagreement is always said."""

from collections.abc import Iterator

from msgspec.structs import replace

from participants.readers.cells.time_zones import (
    are_alike,
    given_zone,
    literal_zone,
    offsets_at,
    stated_zone,
    zone_in_name,
    zone_in_titles,
)
from participants.readers.errors import quoted
from participants.readers.guessing.time_axis import label_in_titles
from participants.readers.layout import TimeLayout
from participants.readers.options import ReadOptions
from participants.readers.table.table import Table
from participants.readers.times.wall_clock import WallClock, read_wall_clock

_OVERRULE = "--overrule lets the option win"


def said_of_times(table: Table) -> str:
    """What titles and notes say, which the names of the columns would not show to have changed."""
    label = label_in_titles(table)
    return ", ".join(filter(None, (zone_in_titles((*table.titles, *table.notes)), label and f"{label}s")))


def zone_said(table: Table, time: TimeLayout) -> str:
    """By the names of the time columns, or else by a title."""
    named = filter(None, map(zone_in_name, reversed(time.own_columns)))
    return next(named, "") or zone_in_titles((*table.titles, *table.notes))


def with_zone(table: Table, time: TimeLayout, options: ReadOptions) -> TimeLayout:
    given = given_zone(options.tz)
    if given and options.overrule:
        return replace(time, zone=options.tz, overrule=True, zone_column=None, offset_column=None)
    zone = stated_zone(zone_said(table, time), given)
    return replace(time, zone=str(zone) if zone and zone is not given else options.tz)


def disagreements(table: Table, time: TimeLayout, options: ReadOptions) -> Iterator[str]:
    """`table` may be some of the rows."""
    if not (options.tz or options.label or options.step or options.date_order):
        return
    clock = read_wall_clock(table, time)
    if options.tz:
        yield from _of_zone(table, time, options.tz, clock)
    if options.label and clock.has_ends and options.label != "start":
        yield "the file gives each interval's start and end, so --label end is not used"
    elif options.label and time.label != options.label:
        yield f"{quoted(time.period or '')} counts from {int(time.label == 'end')}, so --label is not used"
    if options.step and (length := min(filter(None, clock.lengths), default=0)) > 60 * options.step:
        yield f"the file's intervals are {length // 60} minutes long, so --step {options.step} is not used"
    first = table.cells(time.own_columns[0])[0]
    if options.date_order in ("dmy", "mdy") and first[:4].isdigit() and first[4:5] in ("-", "/", "."):
        yield f"dates like {quoted(first)} have the year first, so --date-order is not used"


def _of_zone(table: Table, time: TimeLayout, option: str, clock: WallClock) -> Iterator[str]:
    given, said = given_zone(option), zone_said(table, time)
    if given is None:
        return
    if time.overrule:
        yield f"times are read in {option} as --tz says, whatever the file states"
        return
    is_used = all(
        zone is given or offsets_at(wall, zone)[0] in offsets_at(wall, given)
        for wall, zone in zip(clock.walls, clock.zones, strict=True)
    )
    literal = literal_zone(said)
    is_at_odds = literal and not are_alike(literal, given)
    if not is_used or (is_at_odds and time.zone != option):
        yield f"the file says {said or clock.zones[0]}, so --tz {option} is not used; {_OVERRULE}"
    elif is_at_odds:
        yield f"the file says {said}, which would be {literal}, but is read in {option} as --tz says"
