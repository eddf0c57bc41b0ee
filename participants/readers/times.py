"""The third step: the UTC start of each row's interval, and the length of the intervals."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from itertools import groupby, pairwise
from typing import get_args
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from participants.readers.errors import Faults, InputError, quoted
from participants.readers.options import ReadOptions
from participants.readers.table import Table
from rules.calendar import FIRST_YEAR, HOUR, LAST_YEAR, utc_text
from rules.messages.series import StepMinutes
from rules.record import Record

TIME_COLUMN = "time"
MINUTE = timedelta(minutes=1)
STEPS_MINUTES: tuple[StepMinutes, ...] = get_args(StepMinutes)

# So many longer gaps in a row, all alike, are another resolution and not missing rows.
_GAPS_THAT_MAKE_A_STEP = 3


class Times(Record, frozen=True):
    """One start for each row of the table, in the table's order."""

    starts: tuple[datetime, ...]
    step_minutes: int
    notices: tuple[str, ...]


def find_times(table: Table, options: ReadOptions) -> Times:
    if TIME_COLUMN not in table.header:
        raise InputError(f"{table.source} has no column named {TIME_COLUMN}; name it in the first row")
    starts = _to_utc(table, _parse_column(table), _zone(options.tz))
    ordered = sorted(dict.fromkeys(starts))
    if len(ordered) == 1:
        return Times(starts, 60, ("there is only one time; it is taken as the start of an hour",))
    step = _find_step(table, starts, ordered)
    absent = (ordered[-1] - ordered[0]) // step + 1 - len(ordered)
    notices = (f"intervals of {step // MINUTE} minutes with no row, taken as missing: {absent:,}",)
    return Times(starts, step // MINUTE, notices if absent else ())


def _zone(name: str | None) -> ZoneInfo | None:
    try:
        return None if name is None else ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError) as error:
        raise InputError(f"{quoted(str(name))} is not a time zone; give --tz like Europe/Berlin") from error


def _parse_column(table: Table) -> list[datetime]:
    column, faults = table.header.index(TIME_COLUMN), Faults(table.source)
    moments = []
    for row in table.rows:
        text = row.cells[column]
        try:
            moment = datetime.fromisoformat(text.upper())
        except ValueError:
            faults.add(row.line, f"{quoted(text)} is not a time; write it like 2020-03-29T01:00:00Z")
            continue
        if not FIRST_YEAR <= moment.year <= LAST_YEAR:
            faults.add(row.line, f"{quoted(text)} is not in {FIRST_YEAR} to {LAST_YEAR}; correct the year")
        elif moment.second or moment.microsecond:
            faults.add(row.line, f"{quoted(text)} is not on a whole minute; give the start of the interval")
        moments.append(moment)
    faults.raise_if_any()
    return moments


def _to_utc(table: Table, moments: Sequence[datetime], zone: ZoneInfo | None) -> tuple[datetime, ...]:
    faults = Faults(table.source)
    starts = []
    repeated: dict[datetime, list[int]] = defaultdict(list)
    for position, (row, moment) in enumerate(zip(table.rows, moments, strict=True)):
        if moment.tzinfo is not None:
            starts.append(moment.astimezone(UTC))
            continue
        if zone is None:
            raise InputError(
                f"{table.source}, row {row.line}: {moment:%Y-%m-%d %H:%M} states no zone; "
                "add Z or an offset to the times, or give --tz"
            )
        earlier, later = (moment.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1))
        if earlier > later:
            faults.add(row.line, f"clocks in {zone} skip {moment:%Y-%m-%d %H:%M}; check --tz")
        elif earlier < later:
            repeated[moment.replace(tzinfo=zone)].append(position)
        starts.append(earlier)
    _place_repeated_times(table, starts, repeated, faults)
    faults.raise_if_any()
    return tuple(starts)


def _place_repeated_times(
    table: Table, starts: list[datetime], repeated: dict[datetime, list[int]], faults: Faults
) -> None:
    """When clocks go back, only the order of the rows tells the two passes of an hour apart."""
    if not repeated:
        return
    newest_first = starts[0] > starts[-1]
    for moment, positions in repeated.items():
        starts[positions[0 if newest_first else -1]] = moment.replace(fold=1).astimezone(UTC)
    in_order = starts == sorted(starts, reverse=newest_first)
    for moment, positions in repeated.items():
        if len(positions) != 2 or not in_order:
            faults.add(
                table.rows[positions[0]].line,
                f"clocks in {moment.tzinfo} show {moment:%Y-%m-%d %H:%M} twice; "
                "give both, with all rows in time order, or add offsets to the times",
            )


def _find_step(table: Table, starts: Sequence[datetime], ordered: Sequence[datetime]) -> timedelta:
    """The usual distance between rows. Any other distance must be explained by missing rows."""
    gaps = [later - earlier for earlier, later in pairwise(ordered)]
    counts = Counter(gap for gap in gaps if gap <= HOUR)
    step = min(counts, key=lambda gap: (-counts[gap], gap), default=min(gaps))
    if step / MINUTE not in STEPS_MINUTES:
        raise InputError(
            f"{table.source}, row {table.rows[starts.index(ordered[gaps.index(step) + 1])].line}: rows are "
            f"{step // MINUTE:,} minutes apart; use one of {', '.join(map(str, STEPS_MINUTES))} minutes"
        )
    irregular = _irregular_gaps(gaps, ordered, step)
    faults = Faults(table.source)
    for row, start in zip(table.rows, starts, strict=True):
        if start in irregular:
            faults.add(
                row.line,
                f"{utc_text(start)} is {irregular[start] // MINUTE:,} minutes after the time before, but "
                f"most rows are {step // MINUTE} apart; keep to one step, with empty cells for gaps",
            )
    faults.raise_if_any()
    return step


def _irregular_gaps(
    gaps: Sequence[timedelta], ordered: Sequence[datetime], step: timedelta
) -> dict[datetime, timedelta]:
    """Each gap that breaks the step, by the time that ends it."""
    irregular, position = {}, 1
    for gap, run in groupby(gaps):
        length = len(list(run))
        if gap % step or (step < gap <= HOUR and length >= _GAPS_THAT_MAKE_A_STEP):
            irregular[ordered[position]] = gap
        position += length
    return irregular
