"""Made-up members under made-up weather: believable enough to show a pool, and no basis for sizing one.

Errors have about the size and persistence of a large control area's day-ahead errors. Each signal draws on
a stream of its own, so a day's weather does not depend on how many days follow it.
"""

from datetime import date, datetime, time
from zoneinfo import ZoneInfo

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from participants.readers.errors import InputError
from participants.readers.series import Series
from pool.inputs.datafolder import MAX_MEMBERS, MemberData
from rules.calendar import BLOCK, BLOCKS_PER_HOUR, HOUR, day_end, day_start
from rules.record import Record, Resource

Signal = NDArray[np.float64]

MAX_MEMBER_DAYS = 160_000
SMALLEST_MW, LARGEST_MW = 500, 5000
LATITUDE_RADIANS = np.radians(42)
# A front takes this long from the first member to the last, so neighbours' errors are the most alike.
CROSSING_BLOCKS = 6 * BLOCKS_PER_HOUR
# The share of variance that is common to the region.
REGIONAL_WEATHER, REGIONAL_ERROR = 0.75, 0.4

_PLACES = ("north-ridge", "lakeside", "dry-mesa", "gull-coast", "long-valley", "high-moor", "salt-flats")
# How many hours each regional signal takes to forget.
_MEMORY_HOURS = {"wind": 30, "cloud": 20, "cold": 72, "wind error": 5, "cloud error": 4, "load error": 8}


class Fleet(Record, frozen=True):
    """A member's installed capacity, and its load at the peak of a busy day."""

    solar_mw: int
    wind_mw: int
    load_mw: int


class _Clock(Record, frozen=True):
    """Where each block lies in the year and the day. `winter` is 1 at midwinter and -1 at midsummer."""

    starts: list[datetime]
    winter: Signal
    sun_hour: Signal
    wall_hour: Signal
    weekend: Signal


def make_fleets(count: int, seed: int) -> dict[str, Fleet]:
    """In the order in which a front reaches them."""
    if not 1 <= count <= MAX_MEMBERS:
        raise InputError(f"cannot make up {count} members; ask for 1 to {MAX_MEMBERS}")
    if seed < 0:
        raise InputError(f"the seed {seed} is negative; give zero or more")
    random = np.random.default_rng(seed)
    sizes_mw = random.permutation(np.geomspace(LARGEST_MW, SMALLEST_MW, 2 * count + 1)[1::2])
    solar_shares = random.permutation(np.linspace(0.15, 0.7, count))
    return {
        _name(index): Fleet(round(size_mw * share), round(size_mw * (1 - share)), round(size_mw * 1.3))
        for index, (size_mw, share) in enumerate(zip(sizes_mw.tolist(), solar_shares.tolist(), strict=True))
    }


def make_members(count: int, first: date, last: date, zone: str, seed: int) -> dict[str, MemberData]:
    """Hourly forecasts and 15-minute actuals from the first day to the last, in order of name."""
    fleets, days = make_fleets(count, seed), (last - first).days + 1
    if not 1 <= days <= MAX_MEMBER_DAYS // count:
        raise InputError(
            f"cannot make up {days} days for {count} members; ask for 1 to {MAX_MEMBER_DAYS // count}"
        )
    random = np.random.default_rng(seed)
    clock = _clock(first, last, zone)
    blocks = len(clock.starts)
    region = {name: _noise(random, blocks + CROSSING_BLOCKS, hours) for name, hours in _MEMORY_HOURS.items()}
    members = {}
    for index, (member, fleet) in enumerate(fleets.items()):
        lead = CROSSING_BLOCKS - CROSSING_BLOCKS * index // max(count - 1, 1)
        regional = {name: signal[lead : lead + blocks] for name, signal in region.items()}
        members[member] = _member(random, clock, regional, fleet)
    return dict(sorted(members.items()))


def _name(index: int) -> str:
    lap, place = divmod(index, len(_PLACES))
    return f"{_PLACES[place]}-{lap + 1}" if lap else _PLACES[place]


def _clock(first: date, last: date, zone: str) -> _Clock:
    start, local_zone = day_start(first, zone), ZoneInfo(zone)
    starts = [start + block * BLOCK for block in range((day_end(last, zone) - start) // BLOCK)]
    middles = [(moment + BLOCK / 2).astimezone(local_zone) for moment in starts]
    # The sun keeps standard time. Summer time in January marks the southern hemisphere.
    january, july = (_offset_hours(date(first.year, month, 15), local_zone) for month in (1, 7))
    day_of_year = np.array([moment.timetuple().tm_yday for moment in middles])
    return _Clock(
        starts=starts,
        winter=np.cos(2 * np.pi * (day_of_year + 10) / 365.25) * (-1 if january > july else 1),
        sun_hour=(np.array([moment.timestamp() for moment in middles]) / 3600 + min(january, july)) % 24,
        wall_hour=np.array([moment.hour + moment.minute / 60 for moment in middles]),
        weekend=np.array([moment.weekday() >= 5 for moment in middles], dtype=np.float64),
    )


def _offset_hours(day: date, zone: ZoneInfo) -> float:
    return (datetime.combine(day, time(), ZoneInfo("UTC")) - datetime.combine(day, time(), zone)) / HOUR


def _noise(random: Generator, blocks: int, memory_hours: float) -> Signal:
    """Smooth noise of unit variance, whose correlation falls to about 0.4 over `memory_hours`."""
    age = np.arange(1, 4 * memory_hours * BLOCKS_PER_HOUR) / (memory_hours * BLOCKS_PER_HOUR)
    kernel = age * np.exp(-2 * age)
    shocks = random.spawn(1)[0].standard_normal(blocks + len(kernel) - 1)
    return np.convolve(shocks, kernel / np.linalg.norm(kernel), "valid").astype(np.float64)


def _member(random: Generator, clock: _Clock, regional: dict[str, Signal], fleet: Fleet) -> MemberData:
    def own(memory_hours: float) -> Signal:
        return _noise(random, len(clock.starts), memory_hours)

    def local(name: str, common: float) -> Signal:
        blend: Signal = np.sqrt(common) * regional[name] + np.sqrt(1 - common) * own(_MEMORY_HOURS[name])
        return blend

    def error(name: str, spells: float = 0.3) -> Signal:
        # Spells of hard-to-forecast weather give the errors their heavy tails.
        return (local(name, REGIONAL_ERROR) + 0.25 * own(0.5)) * np.exp(spells * own(12))

    wind, cloud, cold = (local(name, REGIONAL_WEATHER) for name in ("wind", "cloud", "cold"))
    cloud = 0.9 * cloud + 0.4 * wind
    expected: dict[Resource, Signal] = {
        "solar": fleet.solar_mw * _solar_output(clock, cloud),
        "wind": fleet.wind_mw * _wind_output(clock, wind),
        "load": fleet.load_mw * _demand(clock, cold),
    }
    happened: dict[Resource, Signal] = {
        "solar": fleet.solar_mw * _solar_output(clock, cloud + 0.35 * error("cloud error", spells=0.2)),
        "wind": fleet.wind_mw * _wind_output(clock, wind + 0.2 * error("wind error")),
        "load": expected["load"] * (1 + 0.015 * error("load error")),
    }
    return MemberData(
        forecast={name: _series(clock, power_mw, BLOCKS_PER_HOUR) for name, power_mw in expected.items()},
        actual={name: _series(clock, power_mw, 1) for name, power_mw in happened.items()},
    )


def _solar_output(clock: _Clock, cloud: Signal) -> Signal:
    """A share of capacity: the sine of the sun's height, dimmed by cloud."""
    declination = np.radians(-23.44) * clock.winter
    swing = np.cos(LATITUDE_RADIANS) * np.cos(declination) * np.cos(np.pi * (clock.sun_hour - 12) / 12)
    height = np.maximum(0, np.sin(LATITUDE_RADIANS) * np.sin(declination) + swing)
    output: Signal = height * (1 - 0.8 / (1 + np.exp(0.6 - 1.6 * cloud)))
    return output


def _wind_output(clock: _Clock, wind: Signal) -> Signal:
    """A share of capacity, over many sites.

    Unlike one turbine, a fleet has no cut-in speed at which a small error in the wind takes all its output.
    """
    output: Signal = 0.92 / (1 + np.exp(0.8 - 0.3 * clock.winter - 1.15 * wind))
    return output


def _demand(clock: _Clock, cold: Signal) -> Signal:
    """A share of a busy day's peak, with morning and evening humps by the wall clock."""
    morning, evening = (np.exp(-(((clock.wall_hour - peak) / 3.2) ** 2)) for peak in (10.5, 18))
    shape = 0.62 + (0.28 * morning + 0.33 * evening) * (1 - 0.3 * clock.weekend)
    demand: Signal = shape * (1 + 0.08 * clock.winter + 0.03 * cold)
    return demand


def _series(clock: _Clock, power_mw: Signal, blocks_per_step: int) -> Series:
    steps = len(power_mw) // blocks_per_step
    means_mw = power_mw[: steps * blocks_per_step].reshape(steps, blocks_per_step).mean(axis=1).round(1)
    starts = clock.starts[: steps * blocks_per_step : blocks_per_step]
    return Series(60 * blocks_per_step // BLOCKS_PER_HOUR, dict(zip(starts, means_mw.tolist(), strict=True)))
