"""Read the newest rows of a control system's file.

Unlike a day's series, such a file is never mended and sent again. So times need not sit on a grid, and a
spoilt row or cell is a gap: only what is wrong throughout refuses the file.
"""

import codecs
import io
import re
from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace

from participants.readers.cells.numbers import is_missing
from participants.readers.cells.steps import HOUR_SECONDS, STEPS_MINUTES
from participants.readers.errors import Faults, InputError, RowsError, listed, quoted
from participants.readers.formats.decode import decode
from participants.readers.formats.file_ends import MAX_WHOLE_BYTES, Ends, read_ends
from participants.readers.formats.unpack import source_name, unpack
from participants.readers.options import ReadOptions
from participants.readers.series import keys_in_role
from participants.readers.table.table import Table, table_in
from participants.readers.times.clock_slips import likely_step_s, strays, usual_minutes
from participants.readers.times.daylight_saving import place
from participants.readers.times.intervals import Intervals, utc
from participants.readers.times.row_times import Labels, read_labels
from participants.readers.values.by_interval import by_interval, filled_rows, read_numbers
from participants.readers.values.candidates import Candidate, find_candidates, likeliest_values, value_columns
from participants.readers.values.choice import HELD_BACK, choose
from participants.readers.values.power import units_of
from participants.readers.values.quality import Flag, check_told, flag_columns, flag_rows, flags_of
from rules.calendar import utc_text
from rules.messages.series import TELEMETRY_HOURS
from rules.record import Record, Resource

WINDOW_S = (TELEMETRY_HOURS + 1) * HOUR_SECONDS
# The control system's clock may be this far ahead.
_CLOCK_SLACK_S = 120
_STAMPS_FOR_A_STEP = 12
# The table, the times and the dates may each find spoilt rows.
_ROUNDS = 4
_FRACTION = re.compile(r"[.,]\d*$")


class Sample(NamedTuple):
    """Mean power between two whole minutes, which are in seconds since 1970."""

    start_s: int
    end_s: int
    power_mw: float
    held_back_mw: float


class Rows(Record, frozen=True):
    # In time order. There are none while the step is unknown.
    samples: dict[Resource, list[Sample]]
    step_minutes: int | None
    # The newest rows' times, by which the next file's step may be known.
    stamps_s: list[int]
    notices: tuple[str, ...] = ()
    # What was left out.
    warnings: tuple[str, ...] = ()
    # The starts and ends of rows that are spoilt or flagged, whatever an earlier file said of them.
    gaps_s: dict[Resource, set[tuple[int, int]]] = {}


class _Columns(NamedTuple):
    outputs: dict[Resource, list[Candidate]]
    held_back: dict[Resource, list[Candidate]]
    # For each of those, the quality flags that judge it.
    flags: dict[Candidate, list[Flag]]
    notices: list[str]


def read_telemetry(path: Path, options: ReadOptions, now: datetime, earlier_s: Sequence[int] = ()) -> Rows:
    """`earlier_s` has the times of the files before this one."""
    if options.step is not None and not 1 <= options.step <= 60:
        raise InputError(f"--step {options.step} is not from 1 to 60 minutes")
    # The table's readers know only the steps of a day's series.
    spelling = options if options.step in STEPS_MINUTES else replace(options, step=None)
    warnings: list[str] = []
    if ends := read_ends(path):
        table, labels = _sound_lines(ends, spelling, warnings)
    else:
        table = table_in(unpack(path, options.sheet, MAX_WHOLE_BYTES), source_name(path), spelling)
        labels = read_labels(table, spelling)
    outputs, held_back, flags, notices = _columns(table, labels, options)
    judges = [flag.cells for each in flags.values() for flag in each if flag.cells.kinds]
    stamps = _newest_stamps(table, labels, [*flags, *judges], now, warnings)
    own_s = [
        sorted({stamps[row] for row in each.rows if row in stamps})
        for parts in outputs.values()
        for each in parts
    ]
    fullest_s = max(own_s, key=len)
    stamps_s = sorted({*fullest_s, *(earlier_s[-3:] if len(fullest_s) < 3 else ())})[-_STAMPS_FOR_A_STEP:]
    lengths = [length for row in stamps if (length := labels.moments[row].length)]
    minutes = round(lengths[-1] / 60) if lengths else _row_minutes(table, own_s, stamps_s, options.step)
    if minutes is None:
        return Rows({}, None, stamps_s)
    spans = _spans(table, labels, stamps, minutes, now)
    samples, gaps_s = {}, {}
    for resource, parts in outputs.items():
        cells = _Cells(table, stamps, spans, options, warnings)
        output_mw = [cells.read(each, flags[each]) for each in parts]
        held_mw = [cells.read(each, flags[each]) for each in held_back.get(resource, ())]
        samples[resource] = [
            Sample(*span, sum(each[span] for each in output_mw), sum(each.get(span, 0) for each in held_mw))
            for span in sorted(set(output_mw[0]).intersection(*output_mw[1:]) - cells.spoilt)
        ]
        named = " + ".join(f"{quoted(each.name)} in {units_of(table, each, options)[1]}" for each in parts)
        held = "".join(f", with {quoted(each.name)} held back" for each in held_back.get(resource, ()))
        judged = listed(flag.name for each in parts for flag in flags[each])
        notices.append(f"{resource} is {named}{held}" + f", judged by {judged}" * bool(judged))
        gaps_s[resource] = cells.spoilt
    notices = [*table.notices, f"{labels.text}; rows of {minutes} min", *notices]
    said = tuple(f"{table.source}: {text}" for text in notices)
    return Rows(
        samples, max(minutes, options.step or 0), stamps_s, said, tuple(dict.fromkeys(warnings)), gaps_s
    )


def _sound_lines(ends: Ends, options: ReadOptions, warnings: list[str]) -> tuple[Table, Labels]:
    """The table without the rows that spoil it. They are blanked, so that the others keep their numbers."""
    content, source = _without_zeroed_lines(ends, warnings), ends.source
    text, _ = decode(content, source, options.encoding, (*options.solar, *options.wind, *options.load))
    lines, errors = list(io.StringIO(text, newline="")), list[InputError]()
    for _ in range(_ROUNDS + 1):
        is_open = bool(lines) and not lines[-1].endswith(("\n", "\r"))
        try:
            table = table_in({"": "".join(lines).encode("utf-8-sig")}, source, options)
            if is_open and not ends.is_closed and table.lines[-1] == len(lines) and _may_be_cut(table):
                raise InputError(f"{source}, row {len(lines)}: it has no line end, and looks half written")
            labels = read_labels(table, options)
        except InputError as error:
            errors.append(error)
            if not (spoilt := error.lines if isinstance(error, RowsError) else [len(lines)] * is_open):
                break
            for line in spoilt:
                lines[line - 1 : line] = ["\n"]
        else:
            warnings += [f"Left out {str(each).splitlines()[0]}" for each in errors]
            return table, labels
    raise errors[0]


def _without_zeroed_lines(ends: Ends, warnings: list[str]) -> bytes:
    """A power cut leaves zero bytes in a file that was being appended to. In UTF-16 they are text."""
    content = ends.content
    if 0 not in content or 0 in content[:2] or content.startswith((codecs.BOM_LE, codecs.BOM_BE)):
        return content
    lines = content.splitlines(keepends=True)
    first = next(number for number, line in enumerate(lines, 1) if 0 in line)
    warnings.append(f"Left out {ends.source}, row {first}: it has zero bytes")
    return b"".join(b"\r\n" if 0 in line else line for line in lines)


def _may_be_cut(table: Table) -> bool:
    """Whether the last cell is shorter than the one above it, fractions aside: 41 below 408.5, not 41.5."""
    if len(table.lines) == 1:
        return not table.columns[-1][0]
    above, last = table.columns[-1][-2:]
    # What follows the leading digits, with every digit alike.
    form_above, form = (re.sub(r"\d", "0", cell.lstrip("+-0123456789")) for cell in (above, last))
    if form and form == form_above:
        return False
    return len(_FRACTION.sub("", last)) < len(_FRACTION.sub("", above))


def _columns(table: Table, labels: Labels, options: ReadOptions) -> _Columns:
    wanted = (*options.solar, *options.wind, *options.load)
    numeric, textual = value_columns(table, labels.places)
    flags = flag_columns(table, [*numeric, *textual], options)
    flagging = {each.cells.column for each in flags}
    numeric, textual = ([each for each in kind if each not in flagging] for kind in (numeric, textual))
    candidates = find_candidates(table, numeric, textual, wanted)
    flags += flag_rows(table, likeliest_values(candidates), options)
    check_told(table, flags, options)
    candidates = [each for each in candidates if not any(each is flag.cells for flag in flags)]
    choice, notices = choose(table, candidates, options, "actual")
    outputs = {resource: choice[key] for resource, key in keys_in_role(choice, "actual").items()}
    if not outputs:
        raise InputError(
            f"{table.source} has no readings under a name that says solar or wind; choose with --solar or "
            f"--wind from {listed(each.name for each in candidates) or 'columns of numbers, once it has some'}"
        )
    held_back: dict[Resource, list[Candidate]] = {
        resource: choice[key] for resource, key in HELD_BACK.items() if key in choice
    }
    chosen = [each for parts in (*outputs.values(), *held_back.values()) for each in parts]
    judges = {each: list(flags_of(table, each, flags, candidates)) for each in chosen}
    used = {flag.name for each in judges.values() for flag in each}
    kinds = {kind for each in candidates for kind in each.kinds}
    unread = [each.name for each in candidates if not any(each in parts for parts in choice.values())]
    unread += [each.name for each in flags if each.name not in used]
    unread += [table.header[each] for each in textual if not kinds.issuperset(table.columns[each])]
    if unread:
        notices.append(f"not read: {listed(unread)}")
    return _Columns(outputs, held_back, judges, notices)


def _newest_stamps(
    table: Table, labels: Labels, chosen: Sequence[Candidate], now: datetime, warnings: list[str]
) -> dict[int, int]:
    """By row, in UTC, for the hours up to the newest row that has a value."""
    filled = filled_rows(table, sorted({each.column for each in chosen}))
    stamps: dict[int, int] = {}
    faults, starts_s, left_out = Faults(table.source), list[int](), dict[int, int]()
    for rows in {each.kinds: each.rows for each in chosen}.values():
        placed = place(labels.moments, rows, filled)
        for row, fault in placed.faults.items():
            faults.add(table.lines[row], fault)
        own = {row: placed.utc[row] for row in rows if row in placed.utc and row not in placed.faults}
        valued = {row: at for row, at in own.items() if filled[row]}
        lead_s = likely_step_s(own.values()) if labels.label == "end" else 0
        ahead = strays(valued, int(now.timestamp()) + _CLOCK_SLACK_S + lead_s)
        left_out |= {row: own.pop(row) for row in ahead}
        starts_s += [at - lead_s for row, at in valued.items() if row not in ahead]
        stamps |= own
    if not starts_s:
        faults.raise_if_any()
        raise InputError(f"{table.source} has no readings")
    _refuse_ahead(table, max(starts_s) // 60 * 60, now)
    newest_s = max(at for row, at in stamps.items() if filled[row])
    for row, at in left_out.items():
        if at >= newest_s - WINDOW_S:
            faults.add(table.lines[row], f"its time, {utc_text(utc(at))}, is ahead of the rows around it")
    warnings += [f"Left out {text}" for text in faults.report()[:1]]
    return {row: at for row, at in stamps.items() if newest_s - WINDOW_S <= at <= newest_s}


def _row_minutes(table: Table, own_s: list[list[int]], stamps_s: list[int], given: int | None) -> int | None:
    """As the rows show it. Two files of a row each do not: one between them may have been lost."""
    if len({usual_minutes(each[-_STAMPS_FOR_A_STEP:]) for each in own_s if len(each) > 3}) > 1:
        raise InputError(f"{table.source}: its series have different steps; give them the same")
    shown = usual_minutes(stamps_s)
    gaps = [round((later - earlier) / 60) for earlier, later in pairwise(stamps_s)]
    if shown is None or (max(map(len, own_s)) == 1 and gaps.count(shown) < 2):
        return given
    return min(shown, given or shown)


def _spans(
    table: Table, labels: Labels, stamps: dict[int, int], minutes: int, now: datetime
) -> dict[int, tuple[int, int]]:
    """Each row's start and end, on the nearest minutes."""
    if not 1 <= minutes <= 60:
        apart = f"{minutes:,} minutes" if minutes > 0 else "under a minute"
        remedy = "give --step if rows are missing" if minutes > 0 else "write a mean for each minute"
        raise InputError(f"{table.source}: rows are {apart} apart, not 1 to 60 minutes; {remedy}")
    spans = {}
    for row, at in stamps.items():
        length_s = 60 * min(60, max(1, round((labels.moments[row].length or 60 * minutes) / 60)))
        start_s = (at + 30) // 60 * 60 - length_s * (labels.label == "end")
        spans[row] = start_s, start_s + length_s
    _refuse_ahead(table, max(spans.values())[0], now)
    return spans


def _refuse_ahead(table: Table, newest_s: int, now: datetime) -> None:
    """The file's earlier rows would pass for the present."""
    if newest_s > now.timestamp() + _CLOCK_SLACK_S:
        raise InputError(
            f"{table.source}: its newest reading starts at {utc_text(utc(newest_s))}, but it is only "
            f"{utc_text(now)}; check its zone (--tz) and the clock of the machine that writes it"
        )


class _Cells:
    """Reads the columns of one resource, and notes the intervals in which any of them is spoilt."""

    def __init__(
        self,
        table: Table,
        stamps: dict[int, int],
        spans: dict[int, tuple[int, int]],
        options: ReadOptions,
        warnings: list[str],
    ) -> None:
        self._table, self._stamps, self._spans = table, stamps, spans
        self._options, self._warnings = options, warnings
        self.spoilt: set[tuple[int, int]] = set()

    def read(self, series: Candidate, flags: Sequence[Flag]) -> dict[tuple[int, int], float]:
        table, spans, faults = self._table, self._spans, Faults(self._table.source)
        rows, cells = [row for row in series.rows if row in spans], table.columns[series.column]
        flagged = self._flagged(rows, flags, faults)
        self.spoilt |= flagged
        rows = [row for row in rows if spans[row] not in flagged]
        numbers = read_numbers(table, series.column, rows, float, self._options, faults)
        self.spoilt |= {spans[row] for row in rows if row not in numbers and not is_missing(cells[row])}
        self._drop_conflicts(series, numbers, faults)
        self._warnings += [f"Left out {text}" for text in faults.report()[:1]]
        units, power_mw = units_of(table, series, self._options)[0], {}
        for row, number in numbers.items():
            unit, (start_s, end_s) = units[row] if isinstance(units, dict) else units, spans[row]
            per_hour = HOUR_SECONDS / (end_s - start_s) if unit.is_energy else 1
            power_mw[start_s, end_s] = number * unit.scale * per_hour
        return power_mw

    def _flagged(self, rows: list[int], flags: Sequence[Flag], faults: Faults) -> set[tuple[int, int]]:
        table, spans, flagged = self._table, self._spans, set[tuple[int, int]]()
        for flag in flags:
            # The newest first, since the warning names one.
            own = filter(spans.__contains__, flag.cells.rows) if flag.cells.kinds else rows
            for row in sorted(own, key=spans.__getitem__, reverse=True):
                if fault := flag.fault(table.columns[flag.cells.column][row]):
                    if not flagged:
                        faults.add(table.lines[row], fault)
                    flagged.add(spans[row])
        return flagged

    def _drop_conflicts(self, series: Candidate, numbers: dict[int, float], faults: Faults) -> None:
        """Two values for one time are a gap. Where that is the rule, the file mixes several plants."""
        stamps, first = self._stamps, dict[int, float]()
        differing = [
            row for row, number in numbers.items() if first.setdefault(stamps[row], number) != number
        ]
        if differing and 2 * (len(numbers) - len(first)) > len(first):
            instants = Intervals(stamps, dict.fromkeys(stamps, 1), 1, {}, [])
            by_interval(self._table, quoted(series.name), numbers, instants, faults)
            faults.raise_if_any()
        for row in differing:
            self.spoilt.add(self._spans[row])
            faults.add(self._table.lines[row], "an earlier row has another value for this time")
