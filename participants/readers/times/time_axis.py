"""Choose the columns that give each row its time, among all that look like times."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from participants.readers.cells.period_numbers import parse_period
from participants.readers.cells.steps import HOUR_SECONDS, STEPS_SECONDS
from participants.readers.cells.time_zones import zone_of_header
from participants.readers.cells.timestamps import DAY_SECONDS, Stamp, parse_stamp
from participants.readers.cells.words import (
    DELIVERY,
    ISSUE,
    LABEL_WORDS,
    LEAD,
    ROLE_WORDS,
    meaning,
    only_match,
    says,
)
from participants.readers.errors import InputError, listed
from participants.readers.options import Label, ReadOptions
from participants.readers.table.table import Table
from participants.readers.times.time_columns import Kind, TimeColumn

_SAMPLE_ROWS = 400
_ENDS_IN_TITLE = re.compile(
    r"(?:interval|period|hour)[ -]?ending(?!\W*\w*\W*\d)|end of (?:the |each )?(?:interval|hour|period)"
    r"|(?:label|convention|time ?stamps?|zeitstempel)\W+(?:(?:period|interval+)\W?)?end(?:e|ing)?\W*$",
    re.IGNORECASE,
)


class Source(NamedTuple):
    """A column of dates and times; or one of dates, with one of clock times or of numbered intervals."""

    first: TimeColumn
    second: TimeColumn | None = None

    @property
    def columns(self) -> tuple[TimeColumn, ...]:
        return (self.first, self.second) if self.second else (self.first,)

    @property
    def is_numbered(self) -> bool:
        return self.columns[-1].kind in ("hour", "period")

    @property
    def label(self) -> Label | None:
        return meaning(self.columns[-1].name, LABEL_WORDS)


class Axis(NamedTuple):
    source: Source
    end: Source | None
    # As the names say, or as another column bears out.
    label: Label | None
    issue: Source | None


def choose_axis(table: Table, columns: list[TimeColumn], options: ReadOptions) -> Axis:
    issues = [each for each in columns if each.kind in ("stamp", "date", "clock") and _names_issue(each.name)]
    sources = _sources([each for each in columns if each not in issues])
    if options.time:
        place = only_match(options.time, table.header, table.source, "--time")
        issues = [each for each in issues if place not in each.places]
        sources = _sources([each for each in columns if each not in issues])
        chosen = [each for each in sources if any(place in column.places for column in each.columns)]
    elif not sources:
        _refuse_lead_times(table, issues)
        chosen = sources = _sources(columns)
        issues = []
    else:
        chosen = sources
    if not chosen:
        raise InputError(
            f"{table.source} has no date with a time or an hour, among {listed(table.header)}; "
            "add a column of times like 2020-03-29T01:00:00Z"
        )
    closed = [each for each in chosen if any(_closes(other, each) for other in chosen)]
    source = _best(table, [each for each in chosen if each not in closed])
    end = next((each for each in sources if _ends(each, source)), None)
    others = [each for each in sources if each is not source and each is not end]
    issues = issues or [
        each.first
        for each in others
        if not each.second
        and says(each.first.name, ROLE_WORDS["forecast"])
        and not each.label
        and _shift(each, source) is None
    ]
    label = (
        "start"
        if end
        else source.label
        or ("end" if any(_closes(source, each) for each in closed) else None)
        or _label_by_numbers(sources, of_kind(columns, "hour", "period"))
        or _label_in_titles(table)
    )
    return Axis(source, end, label, max(_sources(issues), key=_states_zone, default=None))


def of_kind(columns: Sequence[TimeColumn], *kinds: Kind) -> list[TimeColumn]:
    return [column for column in columns if column.kind in kinds]


def _names_issue(name: str) -> bool:
    return says(name, ISSUE) and not says(name, DELIVERY)


def _refuse_lead_times(table: Table, issues: list[TimeColumn]) -> None:
    if issues and (leads := [name for name in table.header if says(name, LEAD)]):
        raise InputError(
            f"{table.source} has only times of issue, and {listed(leads)}; add a column of the times forecast"
        )


def _sources(columns: list[TimeColumn]) -> list[Source]:
    dates = of_kind(columns, "date")
    within_day = of_kind(columns, "clock") + (of_kind(columns, "hour") or of_kind(columns, "period"))
    paired = [Source(_date_for(each, dates), each) for each in within_day if dates]
    # A column of midnights is one of times only if nothing else is, or if it starts the day's first interval.
    midnights = [
        Source(each)
        for each in dates
        if not paired and (stamp := parse_stamp(each.cells[0])) and stamp.second == 0
    ]
    return [Source(each) for each in of_kind(columns, "stamp")] + paired + midnights


def _date_for(column: TimeColumn, dates: list[TimeColumn]) -> TimeColumn:
    """The date in the same zone and with the same label, of those that change; then the nearest before."""

    def unlikeness(date: TimeColumn) -> tuple[object, ...]:
        distance = column.places[0] - date.places[0]
        return (
            zone_of_header(date.name, None) not in (None, zone_of_header(column.name, None)),
            meaning(date.name, LABEL_WORDS) not in (None, meaning(column.name, LABEL_WORDS)),
            len(set(date.cells)) == 1,
            distance < 0,
            abs(distance),
        )

    return min(dates, key=unlikeness)


def _sample(source: Source) -> list[Stamp | None]:
    """The times of the first rows, or None where they cannot be told yet."""
    firsts = map(parse_stamp, source.first.cells[:_SAMPLE_ROWS])
    if source.second is None:
        return list(firsts)
    clocks = map(parse_stamp, source.second.cells[:_SAMPLE_ROWS])
    return [
        date and clock and Stamp(date.day, clock.second, clock.zone)
        for date, clock in zip(firsts, clocks, strict=True)
    ]


def _states_zone(source: Source) -> int:
    """2 if every time is certain, 1 if the clocks of its zone may change."""
    if source.is_numbered:
        return 0
    if any(stamp and stamp.zone for stamp in _sample(source)[:5]):
        return 2
    zones = list(filter(None, (zone_of_header(column.name, None) for column in source.columns)))
    return len(zones[:1]) + any(zone.utcoffset(None) is not None for zone in zones)


def _best(table: Table, sources: list[Source]) -> Source:
    variety = {
        id(each): len(set(zip(*(column.cells for column in each.columns), strict=True))) for each in sources
    }

    def rank(source: Source) -> tuple[object, ...]:
        stamps = list(filter(None, _sample(source)))
        return (
            2 * variety[id(source)] > max(variety.values()),
            2 * sum((stamp.second or 0) % 300 == 0 for stamp in stamps) >= len(stamps)
            or source.label == "end",
            _states_zone(source),
            not source.is_numbered,
            {"start": 2, None: 1, "end": 0}[source.label],
            says(source.first.name, DELIVERY),
            not any(stamp.day and stamp.day.dmy != stamp.day.mdy for stamp in stamps),
        )

    ranks = {id(each): rank(each) for each in sources}
    best = [each for each in sources if ranks[id(each)] == max(ranks.values())]
    best = [each for each in best if not any(_ends(each, other) for other in best)] or best
    best.sort(key=lambda each: "" in each.first.cells and not each.second)
    if not best[0].is_numbered and any(not _agree(each, best[0]) for each in best[1:]):
        names = listed(each.columns[-1].name for each in best)
        raise InputError(
            f"{table.source}: any of {names} could be the time of the values; choose with --time"
        )
    return best[0]


def _shift(later: Source, earlier: Source) -> int | None:
    """By how much one column's clock is ahead of the other's, if that is the same in most rows."""
    shifts = [
        ((a.second or 0) - (b.second or 0)) % DAY_SECONDS
        for a, b in zip(_sample(later), _sample(earlier), strict=True)
        if a and b
    ]
    usual = max(set(shifts), key=shifts.count, default=None)
    return usual if usual is not None and 2 * shifts.count(usual) > len(shifts) else None


def _zone_key(source: Source) -> tuple[object, ...]:
    first = _sample(source)[0]
    return first and first.zone, zone_of_header(source.columns[-1].name, None)


def _agree(one: Source, other: Source) -> bool:
    """Whether they can be the same instants."""
    if _zone_key(one) != _zone_key(other):
        return _shift(one, other) is not None
    if not one.second and not other.second and one.first.cells[0] == other.first.cells[0]:
        return all(a == b or not a for a, b in zip(one.first.cells, other.first.cells, strict=True))
    pairs = zip(_sample(one), _sample(other), strict=True)
    return all(a and b and (a.day, a.second) == (b.day, b.second) for a, b in pairs)


def _closes(whole: Source, ranged: Source) -> bool:
    """Whether a column of whole times repeats the ends of another's ranges, like `10:00 - 10:15`."""
    if whole.second or not ranged.second or ranged.is_numbered:
        return False
    pairs = zip(whole.first.cells[:_SAMPLE_ROWS], ranged.second.cells, strict=False)
    return all(
        one and other and other.end and one.second == (other.end.second or 0) % DAY_SECONDS
        for one, other in (map(parse_stamp, pair) for pair in pairs)
    )


def _ends(end: Source, start: Source) -> bool:
    if end is start or end.is_numbered or start.is_numbered or start.label == "end" or end.label == "start":
        return False
    # The end of the whole document may stand in every row.
    if len(set(end.columns[-1].cells)) == 1 < len(set(start.columns[-1].cells)):
        return False
    (end_cell, end_header), (start_cell, start_header) = _zone_key(end), _zone_key(start)
    zones_differ = bool(end_cell) != bool(start_cell) if end.label else end_cell != start_cell
    if zones_differ or end_header not in (start_header, None if end.label else start_header):
        return False
    unnamed = all(each.columns[-1].name.startswith("column ") for each in (start, end))
    unnamed = unnamed and end.first.places[0] - start.columns[-1].places[0] in (1, -1)
    return (end.label == "end" and (bool(start.label) or _shift(end, start) != 0)) or (
        unnamed and _shift(end, start) in STEPS_SECONDS
    )


def _label_in_titles(table: Table) -> Label | None:
    # What a JSON document says of itself stands in every row.
    fields = (
        f"{name} {cells[0]}"
        for name, cells in zip(table.header, table.columns, strict=True)
        if cells[0].lower().startswith("end")
    )
    return "end" if any(map(_ENDS_IN_TITLE.search, (*table.titles, *table.notes, *fields))) else None


def _label_by_numbers(sources: list[Source], counters: list[TimeColumn]) -> Label | None:
    """Beside hours counted from 1, a time of 01:00 for the first shows that times name ends."""
    for numbered in counters:
        periods = [parse_period(cell) for cell in numbered.cells[:_SAMPLE_ROWS]]
        if any(not period or period[0] == 0 for period in periods):
            continue
        counts_ends = meaning(numbered.name, LABEL_WORDS) == "end" or any(
            each and each[0] >= 24 for each in periods
        )
        # Half hours are compared within the hour, since the two columns may be in different zones.
        step, cycle = (HOUR_SECONDS, DAY_SECONDS) if numbered.kind == "hour" else (1800, HOUR_SECONDS)
        for source in (each for each in sources if counts_ends and not each.is_numbered and not each.label):
            pairs = [
                (stamp.second or 0, each[0])
                for stamp, each in zip(_sample(source), periods, strict=True)
                if stamp and each
            ]
            at_end = sum((second - number * step) % cycle == 0 for second, number in pairs)
            if 4 * at_end > 3 * len(pairs) and (numbered.kind == "period" or _states_zone(source) < 2):
                return "end"
    return None
