"""Play each member's readings into the daemon's own feed, as a member that always sends on time would.

This follows `rules/book/telemetry.py` and `dispatching.py`. A reading is sent for the first cut-off after its
end. At each gate the feed learns from the day before yesterday, if all of that was metered.
"""

from collections.abc import Hashable, Sequence
from datetime import date, datetime, timedelta
from itertools import takewhile
from typing import get_args

import numpy as np
from numpy.typing import NDArray

from pool.study.data import Data, Member, kw_with_gaps, whole_kw
from pool.study.period import Period
from pool.study.walk import Allocations, SizedDay
from rules.calendar import (
    BLOCK,
    BLOCKS_PER_HOUR,
    DAY,
    HOUR,
    MINUTE,
    block_number,
    day_of,
    day_start,
    local_time,
)
from rules.messages.computed import Outlook, ProductAllocation, TelemetryState
from rules.messages.series import TELEMETRY_HOURS, Telemetry
from rules.record import RESOURCES, Record
from rules.rulebook.model import Rulebook
from rules.sizing.past import LOAD
from rules.stances import reserves_in_hour, standalone_kw
from rules.telemetry.course import Bounds, course_of
from rules.telemetry.feed import Feed
from rules.telemetry.offers import Offers

_STATES: tuple[TelemetryState, ...] = get_args(TelemetryState)
# Packed, since a large study has millions of them.
_PACKED = np.dtype(
    [("state", "i1"), ("age_minutes", "i4"), ("expected_kw", "i8"), ("spread_kw", "i8"), ("firm_only", "?")]
)


class DayOutlooks(Record, frozen=True):
    """One member's, for one day."""

    bounds: list[Bounds]  # by hour
    packed: NDArray[np.void]  # by block
    has_record: bool

    def in_block(self, block: int) -> tuple[Outlook, bool]:
        """The outlook, and whether the member may have firm energy only."""
        state, age_minutes, expected_kw, spread_kw, firm_only = self.packed.item(block)
        return Outlook(_STATES[state], age_minutes, expected_kw, spread_kw), bool(firm_only)


# By member and day.
Outlooks = dict[str, list[DayOutlooks]]


def levelled(days: Sequence[DayOutlooks]) -> NDArray[np.bool_]:
    """By block: whether the member could both lend and borrow non-firm energy."""
    packed = np.concatenate([day.packed for day in days])
    return np.asarray((packed["state"] == _STATES.index("fresh")) & ~packed["firm_only"])


class Watcher:
    """Outlooks are the slow part of a study, and most of them are the same under every rulebook compared."""

    def __init__(self, data: Data, period: Period) -> None:
        self._data, self._period = data, period
        self._known: dict[Hashable, list[DayOutlooks]] = {}

    def outlooks(
        self, name: str, rulebook: Rulebook, sized: Sequence[SizedDay], allocated: Allocations
    ) -> list[DayOutlooks]:
        on_load = tuple(name in day.on_load for day in sized)
        sender = _Sender(self._data, self._period, name, rulebook, on_load)
        days = (
            sender.play(day, products) for day, products in zip(self._period.days, allocated, strict=True)
        )
        key = name, on_load, rulebook.deployment, rulebook.forecasts.gate
        if key not in self._known:
            self._known[key] = list(days)
            return self._known[key]
        # Sizing bears on an outlook only until the member has a record.
        first = list(takewhile(lambda day: not day.has_record, days))
        return first + self._known[key][len(first) :]


class _Sender:
    """One member's feed, moved from cut-off to cut-off. Readings are counted from the period's start."""

    def __init__(
        self, data: Data, period: Period, name: str, rulebook: Rulebook, on_load: Sequence[bool]
    ) -> None:
        # A persistence forecast of the next hour is this hour's reading, and a course would lean towards it.
        member = data.members[name].known_day_ahead(range(len(RESOURCES)))
        self._data, self._name, self._member, self._rulebook = data, name, member, rulebook
        self._feed, self._offers = Feed(), Offers()
        self._forecast_mw = np.nan_to_num(member.filled_forecast_mw())
        self._rows = {
            day: _counted_rows(member, load) for day, load in zip(period.days, on_load, strict=True)
        }
        self._gates = [
            (local_time(day - DAY, rulebook.forecasts.gate, data.zone), day) for day in reversed(period.days)
        ]
        self._start, self._step = day_start(period.days[0], data.zone), member.step_minutes * MINUTE
        self._power_kw = {
            RESOURCES[row]: kw_with_gaps(member.actual_mw[row, period.hours].ravel()) for row in member.rows
        }
        whole = np.concatenate([self._is_whole(day) for day in period.days])
        # By how many readings have ended: how many can be sent, since the last one sent must be whole.
        self._sendable = [0, *np.maximum.accumulate(whole * np.arange(1, len(whole) + 1)).tolist()]
        self._sent = 0

    def play(self, day: date, products: Sequence[ProductAllocation]) -> DayOutlooks:
        """Days must come in order."""
        rules, feed, offers = self._rulebook.deployment, self._feed, self._offers
        start, lead = day_start(day, self._data.zone), rules.cutoff_minutes * MINUTE
        self._run_until(start - lead)
        track, number, rows = feed.tracks[day], block_number(start), []
        bounds = [track.course.bounds(hour) for hour in range(len(track.course.generation_kw))]
        for hour, most in enumerate(bounds):
            alone_kw = standalone_kw(reserves_in_hour(products, self._rulebook, self._name, hour, most))
            for _ in range(BLOCKS_PER_HOUR):
                self._run_until(start - lead)
                seen = feed.outlook(day, start, start - lead, rules.fresh_minutes or 0, alone_kw)
                firm_only = seen.is_used and not offers.suffice(number, offering=seen.state == "fresh")
                if seen.state == "fresh":
                    offers.add(number)
                state = _STATES.index(seen.state)
                rows.append((state, seen.age_minutes, seen.expected_kw, seen.spread_kw, firm_only))
                start, number = start + BLOCK, number + 1
        return DayOutlooks(bounds, np.array(rows, _PACKED), bool(track.weights.days_learnt))

    def _run_until(self, cutoff: datetime) -> None:
        while self._gates and self._gates[-1][0] <= cutoff:
            self._close_gate(self._gates.pop()[1])
        # A reading that ends at the very cut-off comes too late for it.
        ended = max(0, (cutoff - self._start - timedelta.resolution) // self._step)
        if (stop := self._sendable[ended]) > self._sent:
            first = max(self._sent, stop - TELEMETRY_HOURS * HOUR // self._step)
            power_kw = {resource: values[first:stop] for resource, values in self._power_kw.items()}
            telemetry = Telemetry(self._start + first * self._step, self._member.step_minutes, power_kw)
            day = day_of(self._start + (stop - 1) * self._step, self._data.zone)
            self._feed.take(telemetry, day, self._member.installed_kw)
            self._sent = stop

    def _close_gate(self, day: date) -> None:
        feed, hours, metered = self._feed, self._data.hours_of(day), day - 2 * DAY
        # The telemetry is the meter's own readings, so the meter always bears it out.
        if metered in feed.tracks and self._is_whole(metered).all():
            feed.learn(metered, feed.tracks[metered].slots_kw, self._rulebook.deployment.cutoff_minutes)
        feed.tracks.pop(metered - DAY, None)
        eve = feed.tracks.get(day - DAY)
        course = course_of(
            day_start(day, self._data.zone),
            {RESOURCES[row]: whole_kw(self._forecast_mw[row, hours]) for row in self._rows[day]},
            sum(self._member.installed_kw.values()),
            hours.stop - hours.start,
            eve.course if eve else None,
        )
        feed.open(day, course)

    def _is_whole(self, day: date) -> NDArray[np.bool_]:
        """By reading: whether it has every resource that counts."""
        actual_mw = self._member.actual_mw[self._rows[day], self._data.hours_of(day)]
        return np.asarray(np.isfinite(actual_mw).all(axis=0)).ravel()


def _counted_rows(member: Member, on_load: bool) -> list[int]:
    return [row for row in member.generating if member.installed_kw[RESOURCES[row]]] + [LOAD] * on_load
