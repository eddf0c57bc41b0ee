"""One member's telemetry, as the pool knows it.

1. A reading counts once, and only if it is newer than all before it. None is ever revised.
2. It is fresh if it ended within a stated time of the cut-off, is not frozen, and the member acknowledges.
3. A jump may be a spike or a real fall. It is doubtful: it gets firm energy, and stays out of the levelling.
   So is a reading that has not moved since it jumped away from the forecast.
4. Weights are learnt only from days that the meter has checked, and are fixed before a day begins.
"""

from collections.abc import Mapping
from datetime import date, datetime
from math import lcm

from msgspec import Struct, field
from msgspec.structs import replace

from rules.calendar import DAY, SLOT_MINUTES, SLOTS_PER_BLOCK, SLOTS_PER_HOUR, slot_at
from rules.messages.computed import Outlook, TelemetryState
from rules.messages.series import Telemetry
from rules.record import Resource
from rules.shortfall import Series, available_kw, output_kw
from rules.telemetry.course import EVE_SLOTS, Course, deviations_kw, mean_kw
from rules.telemetry.learning import Learner
from rules.telemetry.outlook import JUMP_PERCENT_OF_SIZE, Weights, expect

# A resource is frozen once this many readings, over at least so long, are the same to the kW.
FROZEN_READINGS = 3
FROZEN_MINUTES = 30
# Plant that is nearly idle, or at its rating, does hold still.
_MOVING_PERCENT_OF_CAPACITY = (5, 90)
_BLOCK_MINUTES = SLOT_MINUTES * SLOTS_PER_BLOCK


class Track(Struct):
    """One day, with the evening before it."""

    course: Course
    weights: Weights
    # By slot: the reading's deviation from the course.
    slots_kw: list[int | None]
    # By hour: the slots over which its readings are means.
    step_slots: list[int]
    is_learnt: bool = False


class Feed(Struct):
    tracks: dict[date, Track] = {}
    learner: Learner = field(default_factory=Learner)
    # The slot, counted from 1970, at which the newest reading ended; and that reading's step.
    read_until: int = 0
    step_minutes: int = 0
    # By resource: its last reading, how many in a row have been the same, and the change that led to them.
    repeats: dict[Resource, tuple[int, int, int]] = {}
    is_frozen: bool = False
    is_stuck: bool = False
    is_acknowledging: bool = True

    def open(self, day: date, course: Course) -> None:
        """Begin a day's track, with the weights learnt so far."""
        hours = (EVE_SLOTS + course.slots) // SLOTS_PER_HOUR
        track = Track(course, self.learner.weights, [None] * (EVE_SLOTS + course.slots), [1] * hours)
        if (eve := self.tracks.get(day - DAY)) and eve.course.resources == course.resources:
            track.slots_kw[:EVE_SLOTS] = eve.slots_kw[-EVE_SLOTS:]
            track.step_slots[: EVE_SLOTS // SLOTS_PER_HOUR] = eve.step_slots[-EVE_SLOTS // SLOTS_PER_HOUR :]
        self.tracks[day] = track

    def take(self, telemetry: Telemetry, day: date, capacity_kw: Mapping[Resource, int]) -> None:
        """Enter the readings that are new. `day` is that of the newest, and its track is open."""
        step = telemetry.step_minutes // SLOT_MINUTES
        known = max(0, -((slot_at(telemetry.start) - self.read_until) // step))
        start = slot_at(telemetry.start) + known * step
        power_kw = {resource: values[known:] for resource, values in available_kw(telemetry).items()}
        count = len(next(iter(power_kw.values())))
        for each in (day - DAY, day, day + DAY):
            if track := self.tracks.get(each):
                _enter(track, start, step, output_kw(power_kw, track.course.resources, count))
        self.read_until, self.step_minutes = start + count * step, telemetry.step_minutes
        counted = {resource: power_kw[resource] for resource in self.tracks[day].course.resources}
        self.is_frozen = self._count_repeats(counted, capacity_kw)
        self.is_stuck = any(self._is_stuck(self.tracks[day].course, resource) for resource in counted)

    def learn(self, day: date, checked_kw: Series, cutoff_minutes: int) -> None:
        """From a day's deviations as the meter bears them out, as if each had been sent on time."""
        track = self.tracks[day]
        lead_slots = (cutoff_minutes // _BLOCK_MINUTES + 1) * SLOTS_PER_BLOCK
        self.learner.learn(track.course, track.weights, checked_kw, lead_slots)
        track.is_learnt = True

    def age_minutes(self, time: datetime) -> int:
        return int(time.timestamp()) // 60 - self.read_until * SLOT_MINUTES

    def state_at(self, time: datetime, fresh_minutes: int) -> TelemetryState:
        """Readings longer than a block may be older by the difference."""
        if self.age_minutes(time) >= fresh_minutes + max(0, self.step_minutes - _BLOCK_MINUTES):
            return "late"
        return "frozen" if self.is_frozen else "fresh" if self.is_acknowledging else "unacknowledged"

    def outlook(
        self, day: date, start: datetime, cutoff: datetime, fresh_minutes: int, standalone_kw: int
    ) -> Outlook:
        """For the block at `start`. It must be asked for before any reading that came after the cut-off."""
        state, age_minutes, track = (
            self.state_at(cutoff, fresh_minutes),
            self.age_minutes(cutoff),
            self.tracks[day],
        )
        if state != "fresh":
            return Outlook(state, age_minutes)
        outlook = outlook_from(track, track.slots_kw, start, cutoff, age_minutes, standalone_kw)
        return replace(outlook, state="doubtful") if self.is_stuck and outlook.is_used else outlook

    def _is_stuck(self, course: Course, resource: Resource) -> bool:
        last_kw, count, change_kw = self.repeats[resource]
        least_kw = course.size_kw * JUMP_PERCENT_OF_SIZE // 100
        if count < 2 or change_kw <= least_kw:
            return False
        step = self.step_minutes // SLOT_MINUTES
        first = self.read_until - step - course.first_slot
        solar_kw, wind_kw, net_kw = (
            mean_kw(each, first, step) for each in (course.solar, course.wind, course.output)
        )
        drawn_kw = {"solar": solar_kw, "wind": wind_kw, "load": solar_kw + wind_kw - net_kw}
        return abs(last_kw - drawn_kw[resource]) > least_kw

    def _count_repeats(
        self, power_kw: Mapping[Resource, Series], capacity_kw: Mapping[Resource, int]
    ) -> bool:
        """Whether any resource is now frozen. Zero never is."""
        frozen, (least, most) = False, _MOVING_PERCENT_OF_CAPACITY
        for resource, values in power_kw.items():
            last_kw, count, change_kw = self.repeats.get(resource, (0, 0, 0))
            for kw in values:
                if kw == last_kw:
                    count += 1
                elif kw is not None:
                    last_kw, count, change_kw = kw, 1, abs(kw - last_kw) if count else 0
            self.repeats[resource] = last_kw, count, change_kw
            if last_kw and count >= FROZEN_READINGS and count * self.step_minutes >= FROZEN_MINUTES:
                size_kw = capacity_kw.get(resource)
                frozen |= size_kw is None or size_kw * least < last_kw * 100 < size_kw * most
        return frozen


def outlook_from(
    track: Track, slots_kw: Series, start: datetime, cutoff: datetime, age_minutes: int, standalone_kw: int
) -> Outlook:
    """From these deviations in place of the track's own, as far as they were read at the cut-off."""
    course = track.course
    read_until = (int(cutoff.timestamp()) // 60 - age_minutes) // SLOT_MINUTES - course.first_slot
    expected = expect(
        course, track.weights, slots_kw, read_until, slot_at(start) - course.first_slot, standalone_kw
    )
    if expected is None:
        return Outlook("late", age_minutes)
    return Outlook(
        "doubtful" if expected.jumped else "fresh", age_minutes, expected.shortfall_kw, expected.spread_kw
    )


def _enter(track: Track, first_slot: int, step: int, read_kw: Series) -> None:
    start = first_slot - track.course.first_slot
    for position, kw in enumerate(deviations_kw(track.course, start, step, read_kw), EVE_SLOTS + start):
        if kw is not None:
            track.slots_kw[position] = kw
            hour = position // SLOTS_PER_HOUR
            track.step_slots[hour] = lcm(track.step_slots[hour], step)
