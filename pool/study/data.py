"""The members' data on one grid of operating days, with NaN for what is missing."""

from collections.abc import Collection, Mapping
from datetime import date, datetime
from math import ceil, isnan
from typing import cast

import numpy as np
from msgspec.structs import replace

from participants.agent.daily import days_covered, history_parts
from participants.readers.errors import InputError
from pool.inputs.datafolder import MemberData, capacity_kw
from pool.inputs.largest_loss import assumed_loss_kw
from pool.study.persistence import persisted_mw, without_hindsight
from rules.calendar import BLOCKS_PER_HOUR, DAY, SLOTS_PER_HOUR
from rules.limits import Limits
from rules.messages.series import StepMinutes
from rules.names import POOL
from rules.record import RESOURCES, Record, Resource
from rules.sizing.history import Archive, Floats, record_actuals, record_forecast, refined
from rules.sizing.past import GENERATION, LOAD, SOLAR, Past, Span

MAX_MEMBER_DAYS = 250_000


class Member(Record, frozen=True):
    forecast_mw: Floats  # resource, hour
    actual_mw: Floats  # resource, hour, step within the hour
    # Rows of the two arrays: the resources that it has, and those that are forecast by persistence.
    rows: tuple[int, ...]
    persisted: tuple[int, ...]
    # Two of the terms that it would be enrolled with.
    installed_kw: dict[Resource, int]
    largest_loss_kw: int

    @property
    def step_minutes(self) -> StepMinutes:
        return cast(StepMinutes, 60 // self.actual_mw.shape[2])

    @property
    def generating(self) -> list[int]:
        return [row for row in self.rows if row in GENERATION]

    def shortfall_mw(self) -> Floats:
        """The mean in each block."""
        return self._below_forecast_mw(self.generating)

    def load_error_mw(self) -> Floats:
        """What load adds to the shortfall in each block; nothing where it is unknown."""
        return -np.nan_to_num(self._below_forecast_mw([LOAD]))

    def filled_forecast_mw(self) -> Floats:
        """A missing forecast is that of 24 hours before. Generation that was never forecast is zero."""
        forecast_mw = self.forecast_mw.copy()
        for row in self.rows:
            for hour in np.flatnonzero(np.isnan(forecast_mw[row, 24:])):
                forecast_mw[row, hour + 24] = forecast_mw[row, hour]
        forecast_mw[self.generating] = np.nan_to_num(forecast_mw[self.generating])
        return forecast_mw

    def capacity_so_far_mw(self) -> Floats:
        """By resource and hour: the most forecast by then, or metered two days before, in whole MW."""
        # Two days, one of which may have 25 hours.
        lag_hours = 49
        metered_mw = np.pad(np.fmax.reduce(self.actual_mw, axis=2), ((0, 0), (lag_hours, 0)))[:, :-lag_hours]
        return np.asarray(np.ceil(np.fmax.accumulate(np.fmax(self.forecast_mw, metered_mw), axis=1)))

    def load_mw(self) -> Floats:
        """By hour: as metered, or else as forecast."""
        metered_mw = self.actual_mw[LOAD].mean(axis=1)
        return np.asarray(np.where(np.isnan(metered_mw), self.forecast_mw[LOAD], metered_mw))

    def known_day_ahead(self, rows: Collection[int] = GENERATION) -> "Member":
        forecast_mw, actual_mw = self.forecast_mw.copy(), self.actual_mw.copy()
        for row in set(self.persisted) & set(rows):
            forecast_mw[row], actual_mw[row] = without_hindsight(forecast_mw[row], actual_mw[row])
        return replace(self, forecast_mw=forecast_mw, actual_mw=actual_mw)

    def _below_forecast_mw(self, rows: list[int]) -> Floats:
        actual_mw = refined(self.actual_mw[rows].sum(axis=0), SLOTS_PER_HOUR)
        blocks_mw = actual_mw.reshape(len(actual_mw), BLOCKS_PER_HOUR, -1).mean(axis=2)
        return np.asarray(np.round(self.forecast_mw[rows].sum(axis=0)[:, None] - blocks_mw, 3).ravel())


class Data(Record, frozen=True):
    members: dict[str, Member]  # in name order, as an allocation has them
    span: Span
    zone: str
    earliest: datetime
    notes: tuple[str, ...]
    # On import and export, of the members that have any.
    limits: Mapping[str, Limits] = {}

    def first_hour(self, day: date) -> int:
        return int(self.span.day_starts[(day - self.span.days[0]).days])

    def hours_of(self, day: date) -> slice:
        first = self.first_hour(day)
        return slice(first, first + self.span.day_hours[(day - self.span.days[0]).days])


def lay_out(folder: Mapping[str, MemberData], zone: str, scales: Mapping[Resource, float]) -> Data:
    """`scales` multiplies a resource's forecasts and actuals."""
    for name, data in folder.items():
        _check(name, data)
    covered = {name: days_covered(data.actual, zone) for name, data in folder.items()}
    first, last = min(days[0] for days in covered.values()), max(days[-1] for days in covered.values())
    if ((last - first).days + 1) * len(folder) > MAX_MEMBER_DAYS:
        raise InputError(
            f"{len(folder)} members from {first} to {last} are over the limit of {MAX_MEMBER_DAYS:,} "
            "member-days; use a shorter span"
        )
    members = {}
    for name, data in sorted(folder.items()):
        members[name], span = _member(name, data, first, last, zone, scales)
    notes = [f"{name.capitalize()} is scaled by {scale:g}." for name, scale in scales.items() if scale != 1]
    notes += [
        f"{name} has readings from {days[0]} to {days[-1]} only."
        for name, days in covered.items()
        if (days[0], days[-1]) != (first, last)
    ]
    notes += [
        f"{name} has no {' or '.join(RESOURCES[row] for row in member.persisted)} forecast: "
        "hour-ahead persistence stands in."
        for name, member in members.items()
        if member.persisted
    ]
    earliest = min(next(iter(one.power_mw)) for data in folder.values() for one in data.actual.values())
    return Data(members, span, zone, earliest, tuple(notes))


def whole_kw(power_mw: Floats) -> tuple[int, ...]:
    return tuple(np.rint(power_mw * 1000).astype(np.int64).tolist())


def kw_with_gaps(power_mw: Floats) -> tuple[int | None, ...]:
    return tuple([None if isnan(each) else round(each * 1000) for each in power_mw.tolist()])


def _check(name: str, data: MemberData) -> None:
    if name.casefold() == POOL:
        raise InputError(f"the name {name!r} stands for all members together; rename that member's file")
    generation = [RESOURCES[row] for row in GENERATION]
    for resource in generation:
        if resource in data.forecast and resource not in data.actual:
            raise InputError(
                f"{name} has {resource} forecasts but no values in {resource}_actual_mw; add that column"
            )
    if not any(resource in data.actual for resource in generation):
        raise InputError(f"{name} has no values in solar_actual_mw or wind_actual_mw; add one of them")


def _member(
    name: str, data: MemberData, first: date, last: date, zone: str, scales: Mapping[Resource, float]
) -> tuple[Member, Span]:
    """Read as a pool would read this member's history."""
    archive = Archive(zone)
    try:
        parts = history_parts(data.forecast, data.actual, first, last, zone)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    for part in parts:
        for forecast in part.forecasts:
            record_forecast(archive, name, forecast)
        for actuals in part.actuals:
            record_actuals(archive, name, actuals)
    window = Past(archive, last + 2 * DAY).window(name, first)
    scale = np.array([scales.get(resource, 1) for resource in RESOURCES])
    forecast_mw, actual_mw = window.forecast_mw * scale[:, None], window.actual_mw * scale[:, None, None]
    rows = tuple(row for row, resource in enumerate(RESOURCES) if resource in data.forecast | data.actual)
    persisted = tuple(row for row in rows if RESOURCES[row] not in data.forecast)
    for row in persisted:
        forecast_mw[row] = persisted_mw(actual_mw[row], solar=row == SOLAR)
    installed_kw = {each: ceil(kw * scales.get(each, 1)) for each, kw in capacity_kw(data).items()}
    return Member(forecast_mw, actual_mw, rows, persisted, installed_kw, assumed_loss_kw(data)), window.span
