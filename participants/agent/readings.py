"""The last few hours of a member's telemetry, gathered from file after file and averaged for the pool."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import msgspec
from msgspec.structs import replace

from ledger import files
from participants.agent.home import Home
from participants.readers.cells.steps import STEPS_MINUTES
from participants.readers.options import ReadOptions
from participants.readers.telemetry import WINDOW_S, Rows, Sample, read_telemetry
from participants.readers.times.intervals import utc
from participants.readers.values.power import IDLE_DRAW_MW, IDLE_DRAW_SHARE_OF_PEAK, MAX_MW
from rules.book.guards import most_plausible_kw
from rules.calendar import utc_text
from rules.messages.series import StepMinutes
from rules.record import Record, Resource
from rules.units import kw_from_mw

# A row may be written this long before the time that it names.
_EARLY_S = 30
# Readings from before a longer break are dropped: the break may be a clock that was put right.
_LONGEST_BREAK_S = 30 * 60
# So are readings from before the clock was set back by more, beside which every new file would be out of order.
_SET_BACK_S = 60


class Readings(Record, frozen=True):
    # Readings that were read in another way may have been misread, and are not joined to.
    options: ReadOptions
    samples: dict[Resource, list[Sample]] = {}
    step_minutes: StepMinutes | None = None
    stamps_s: list[int] = []
    # When a file was last read. A row whose interval had not ended by then may yet be rewritten.
    read_s: int = 0

    @property
    def newest_s(self) -> int:
        return max((each[-1].end_s for each in self.samples.values() if each), default=0)

    def until_s(self, now: datetime, midnight: datetime) -> int:
        """The end of the newest step that is complete. Steps are counted from the pool's midnight."""
        by_s = min(int(now.timestamp()), self.read_s + _EARLY_S)
        ends_s = (each.end_s for samples in self.samples.values() for each in samples if each.end_s <= by_s)
        end_s = max(ends_s, default=0)
        return end_s - (end_s - int(midnight.timestamp())) % (60 * (self.step_minutes or 60))


class Gathered(NamedTuple):
    readings: Readings
    notices: Sequence[str]
    warnings: Sequence[str]
    # Set if the file is older than one that was read before it.
    disorder: str | None


class Mean(NamedTuple):
    power_kw: int
    held_back_kw: int


def kept_readings(home: Home, options: ReadOptions) -> Readings:
    """They are written without waiting for the disk, so a power cut may have spoilt them."""
    nothing = Readings(replace(options, step=None))
    with suppress(FileNotFoundError, msgspec.DecodeError):
        kept = msgspec.json.decode(home.readings_file.read_bytes(), type=Readings)
        return kept if kept.options == nothing.options else nothing
    return nothing


def keep_readings(home: Home, readings: Readings) -> None:
    files.write_atomically(home.readings_file, msgspec.json.encode(readings), private=True, durable=False)


def gather(kept: Readings, path: Path, options: ReadOptions, now: datetime) -> Gathered:
    """The file's rows, in place of any that were kept for the same times."""
    if kept.read_s > now.timestamp() + _SET_BACK_S:
        kept = Readings(kept.options)
    rows = read_telemetry(path, options, now, kept.stamps_s)
    kept = replace(
        kept, samples={each: _outside(old, rows.gaps_s.get(each, ())) for each, old in kept.samples.items()}
    )
    if disorder := _disorder(kept, rows, path):
        return Gathered(kept, rows.notices, rows.warnings, disorder)
    joined = kept.samples | {
        resource: _joined(kept.samples.get(resource, []), new)
        for resource, new in rows.samples.items()
        if new
    }
    step = next(each for each in STEPS_MINUTES if each >= rows.step_minutes) if rows.step_minutes else None
    readings = Readings(kept.options, joined, step, rows.stamps_s, int(now.timestamp()))
    return Gathered(readings, rows.notices, rows.warnings, None)


def is_plausible(sample: Sample, capacity_kw: int | None) -> bool:
    """An idle plant draws a little. Load has no stated capacity."""
    if capacity_kw is None:
        return 0 <= sample.power_mw <= MAX_MW
    floor_mw = -max(IDLE_DRAW_MW, IDLE_DRAW_SHARE_OF_PEAK * capacity_kw / 1000)
    available_mw = max(0, sample.power_mw) + max(0, sample.held_back_mw)
    # Each of the two may be rounded up.
    fits = available_mw * 1000 < most_plausible_kw(capacity_kw) - 1
    return fits and min(sample.power_mw, sample.held_back_mw) >= floor_mw


def means(samples: Sequence[Sample], starts_s: range) -> Iterator[Mean | None]:
    """Weighted by time. None where the samples cover less than half of the step."""
    for start_s in starts_s:
        end_s = start_s + starts_s.step
        parts = [
            (each, min(each.end_s, end_s) - max(each.start_s, start_s))
            for each in samples
            if each.start_s < end_s and each.end_s > start_s
        ]
        covered_s = sum(seconds for _, seconds in parts)
        if 2 * covered_s < starts_s.step:
            yield None
            continue
        power_mw = sum(max(0, each.power_mw) * seconds for each, seconds in parts) / covered_s
        held_back_mw = sum(max(0, each.held_back_mw) * seconds for each, seconds in parts) / covered_s
        yield Mean(kw_from_mw(power_mw), kw_from_mw(held_back_mw))


def _outside(samples: list[Sample], gaps_s: Collection[tuple[int, int]]) -> list[Sample]:
    return [each for each in samples if (each.start_s, each.end_s) not in gaps_s]


def _joined(kept: list[Sample], new: list[Sample]) -> list[Sample]:
    before = [each for each in kept if each.end_s <= new[0].start_s]
    if before and before[-1] == kept[-1] and new[0].start_s - before[-1].end_s > _LONGEST_BREAK_S:
        before = []
    samples = [*before, *new, *(each for each in kept if each.start_s >= new[-1].end_s)]
    return [each for each in samples if each.start_s >= samples[-1].start_s - WINDOW_S]


def _disorder(kept: Readings, rows: Rows, path: Path) -> str | None:
    """Each resource may have a file of its own."""
    newest = [
        (new[-1], old[-1])
        for resource, new in rows.samples.items()
        if new and (old := kept.samples.get(resource))
    ]
    if not newest or any(new.end_s > old.start_s for new, old in newest):
        return None
    this, last = (utc_text(utc(each.end_s)) for each in max(newest))
    return (
        f"{path} is out of order and is not used: it ends at {this}, after a file that ended at {last}; "
        "check its zone and the clock of the machine that writes it"
    )
