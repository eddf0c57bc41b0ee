"""What looks wrong in a day's series, said before it is signed."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date

from participants.agent.agent import Agent
from rules.calendar import DAY, clock_hours
from rules.messages.governance import Terms
from rules.messages.series import Actuals, Forecast
from rules.record import Resource
from rules.units import mw

# On the pool's wall clock. They are dark below the polar circles, also in a zone that is an hour or two off.
NIGHT_HOURS = (23, 0, 1, 2)
NIGHT_PERCENT_OF_PEAK = 10
ABOVE_CAPACITY_PERCENT = 110
# Even a calm, dull day reaches more than a five-hundredth of capacity.
LEAST_PEAK_PER_CAPACITY = 500
# Against what the member sent on the days before.
EARLIER_DAYS = 14
LEAST_EARLIER_DAYS = 3
LOW_PEAK_RATIO = 3.5

_Values = Sequence[int | None]


def warnings_about(agent: Agent, bodies: Sequence[Forecast | Actuals], terms: Terms) -> list[str]:
    found = []
    for body in bodies:
        earlier = _earlier(agent, body, bodies)
        for resource, values in body.power_kw.items():
            before = {
                day: each.power_kw[resource] for day, each in earlier.items() if resource in each.power_kw
            }
            capacity_kw = terms.capacity_kw().get(resource)
            faults = (
                *(_at_night(values, clock_hours(body.day, agent.zone)) if resource == "solar" else ()),
                *(_against_capacity(_peak_kw(values), capacity_kw) if capacity_kw is not None else ()),
                *_against_earlier(resource, values, before),
            )
            found += [f"{resource} on {body.day} {fault}" for fault in faults]
    return found


def _earlier(
    agent: Agent, body: Forecast | Actuals, others: Sequence[Forecast | Actuals]
) -> dict[date, Forecast | Actuals]:
    days = [body.day - back * DAY for back in range(1, EARLIER_DAYS + 1)]
    in_file = {each.day: each for each in others}
    found = {day: in_file.get(day) or agent.last_sent(type(body), str(day)) for day in days}
    return {day: each for day, each in found.items() if each}


def _peak_kw(values: _Values) -> int:
    return max(filter(None, values), default=0)


def _at_night(values: _Values, hours: Sequence[int]) -> Iterator[str]:
    per_hour = len(values) // len(hours)
    night_kw = _peak_kw([value for at, value in enumerate(values) if hours[at // per_hour] in NIGHT_HOURS])
    if night_kw * 100 > _peak_kw(values) * NIGHT_PERCENT_OF_PEAK:
        yield f"has {mw(night_kw):,} MW in the middle of the night; check the file's zone (--tz) and columns"


def _against_capacity(peak_kw: int, capacity_kw: int) -> Iterator[str]:
    compared = f"peaks at {mw(peak_kw):,} MW, against a capacity of {mw(capacity_kw):,} MW"
    if peak_kw > capacity_kw * 100 > 0:
        yield f"{compared}; if the file is in kW, give --unit kW"
    elif peak_kw * 100 > capacity_kw * ABOVE_CAPACITY_PERCENT:
        yield f"{compared}; check --unit: quarter-hour MW read as MWh is 4 times too much"
    elif 0 < peak_kw * LEAST_PEAK_PER_CAPACITY < capacity_kw:
        yield f"{compared}; check --unit: MW read as kW is 1,000 times too little"


def _against_earlier(resource: Resource, values: _Values, before: Mapping[date, _Values]) -> Iterator[str]:
    # A flat series can honestly recur; a shaped one does not.
    if len(set(values)) > 2 and (same := [day for day, each in before.items() if each == values]):
        yield f"is the same, value for value, as on {max(same)}; is this an old file with new dates?"
    peaks_kw = list(map(_peak_kw, before.values()))
    # Wind varies that much by itself.
    if (
        resource != "wind"
        and len(peaks_kw) >= LEAST_EARLIER_DAYS
        and 0 < _peak_kw(values) * LOW_PEAK_RATIO < min(peaks_kw)
    ):
        yield "peaks at a quarter or so of every recent day; if the file has MWh per quarter hour, give --unit MWh"
