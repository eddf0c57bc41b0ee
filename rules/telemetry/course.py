"""A member's hourly forecast, drawn smoothly through the hours. Readings are measured as deviations from it.

Measured from the flat hourly value, a sunny morning would look like a shortfall at the start of each hour
and a surplus at its end. Slots are counted from the day's start; those of the evening before are negative.
"""

from collections.abc import Mapping, Sequence
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

from rules.calendar import SLOTS_PER_HOUR, slot_at
from rules.record import Record, Resource
from rules.shortfall import Series

# Enough for the earliest cut-off, the oldest fresh reading, and all that an outlook reads before that.
EVE_HOURS = 9
EVE_SLOTS = EVE_HOURS * SLOTS_PER_HOUR

# The forecast at each whole and half hour, from the start of the evening before.
Knots = tuple[int, ...]


class Bounds(NamedTuple):
    """The greatest errors that a member can have in one hour."""

    shortfall_kw: int
    surplus_kw: int


class Course(Record, frozen=True):
    # The day's start, counted from 1970.
    first_slot: int
    # Those that count towards a shortfall.
    resources: tuple[Resource, ...]
    # Solar plus wind, and load where it counts, by hour.
    generation_kw: tuple[int, ...]
    load_kw: tuple[int, ...]
    capacity_kw: int
    # Capacity plus peak load: the yardstick of what is large for this member.
    size_kw: int
    output: Knots
    solar: Knots
    wind: Knots

    @property
    def slots(self) -> int:
        return len(self.generation_kw) * SLOTS_PER_HOUR

    def forecast_kw(self, hour: int) -> int:
        return self.generation_kw[hour] - self.load_kw[hour]

    def bounds(self, hour: int) -> Bounds:
        return bounds_of(self.generation_kw[hour], self.load_kw[hour], self.capacity_kw)


def bounds_of(generation_kw: int, load_kw: int, capacity_kw: int) -> Bounds:
    return Bounds(generation_kw + load_kw, max(0, capacity_kw - generation_kw) + load_kw)


def course_of(
    midnight: datetime,
    forecast_kw: Mapping[Resource, Sequence[int]],
    capacity_kw: int,
    hours: int,
    eve: Course | None,
) -> Course:
    """`forecast_kw` has just the resources that count. `eve` is the course of the day before."""
    solar_kw, wind_kw, load_kw = (
        tuple(forecast_kw.get(resource, (0,) * hours)) for resource in ("solar", "wind", "load")
    )
    generation_kw = tuple(solar + wind for solar, wind in zip(solar_kw, wind_kw, strict=True))
    output_kw = [generation - load for generation, load in zip(generation_kw, load_kw, strict=True)]
    resources = tuple(sorted(forecast_kw))
    # A course of other resources is no guide to where this one starts.
    eve = eve if eve and eve.resources == resources else None
    return Course(
        slot_at(midnight),
        resources,
        generation_kw,
        load_kw,
        capacity_kw,
        capacity_kw + max(load_kw),
        _knots(output_kw, eve.output if eve else None),
        _knots(solar_kw, eve.solar if eve else None),
        _knots(wind_kw, eve.wind if eve else None),
    )


def mean_kw(knots: Knots, start: int, slots: int) -> int:
    """Over some slots of one hour. It is exact within a half hour, and over the whole hour."""
    if slots == SLOTS_PER_HOUR:
        return (mean_kw(knots, start, slots // 2) + mean_kw(knots, start + slots // 2, slots // 2)) // 2
    # Knots are twelve half slots apart.
    knot, past = divmod(2 * (EVE_SLOTS + start) + slots, 12)
    return knots[knot] + (knots[knot + 1] - knots[knot]) * past // 12


def deviations_kw(course: Course, start: int, step_slots: int, output_kw: Series) -> list[int | None]:
    """By slot: how far readings from `start` on fall short of the course. Those beyond its ends are None."""
    slots_kw: list[int | None] = []
    for slot, kw in zip(range(start, course.slots, step_slots), output_kw, strict=False):
        known = kw is not None and slot >= -EVE_SLOTS
        slots_kw += [mean_kw(course.output, slot, step_slots) - (kw or 0) if known else None] * step_slots
    return slots_kw


def _knots(hourly_kw: Sequence[int], eve: Knots | None) -> Knots:
    """Each hour's value stands at its middle. The day ends flat, since the next may not be forecast yet."""
    knots = list(eve[-2 * EVE_HOURS - 1 :]) if eve else [hourly_kw[0]] * (2 * EVE_HOURS + 1)
    for this_kw, next_kw in pairwise([*hourly_kw, hourly_kw[-1]]):
        knots += this_kw, (this_kw + next_kw) // 2
    return tuple(knots)
