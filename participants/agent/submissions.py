"""Send a member's series: which days they cover, and one message for each."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date

from participants.agent import daily
from participants.agent.agent import Acknowledged, Agent
from participants.protocol.replies import Status
from participants.readers.errors import InputError
from participants.readers.series import Series
from rules.calendar import DAY, day_of
from rules.messages.series import HISTORY_DAYS, Actuals, Forecast, History
from rules.record import Resource
from rules.zones import Zone

ByResource = Mapping[Resource, Series]


def plan_forecasts(
    series: ByResource, zone: Zone, open_days: tuple[date, date], day: date | None = None
) -> tuple[list[Forecast], list[str]]:
    """The forecasts to send, and a notice for each day left out.

    A vendor's file often starts today and ends in mid-day, so days outside the open ones and a
    ragged last day are left out. If that leaves nothing, the pool or the reader says why.
    """
    covered = [day] if day else daily.days_covered(series, zone)
    if not covered:
        raise InputError("the file holds no values")
    first, last = open_days
    wanted = [each for each in covered if first <= each <= last]
    if not wanted:
        return [daily.forecast_for(series, _fullest(series, zone, covered, first), zone)], []
    notices = [
        f"Left out {_span(days)}: {reason}."
        for days, reason in (
            ([each for each in covered if each < first], "not open for forecasts any more"),
            ([each for each in covered if each > last], "not open for forecasts yet"),
        )
        if days
    ]
    forecasts: list[Forecast] = []
    for each in wanted:
        try:
            forecasts.append(daily.forecast_for(series, each, zone))
        except InputError as error:
            if each != covered[-1] or not forecasts:
                raise
            notices.append(f"Left out {each}: {error}")
    return forecasts, notices


def open_days(agent: Agent, status: Status) -> tuple[date, date]:
    member = agent.own_status(status)
    horizon = day_of(status.time, agent.zone) + status.rulebook.forecasts.horizon_days * DAY
    return max(status.open_day, member.first_day), min(
        max(horizon, status.open_day), member.last_day or date.max
    )


def plan_actuals(
    series: ByResource, zone: Zone, day: date | None = None, held_back: daily.HeldBack | None = None
) -> list[Actuals]:
    days = [day] if day else daily.days_covered(series, zone)
    planned = [actuals for each in days if (actuals := daily.actuals_for(series, each, zone, held_back))]
    if not planned:
        raise InputError(f"the file holds no values for {day}" if day else "the file holds no values")
    return planned


def plan_history(
    forecasts: ByResource,
    actuals: ByResource,
    zone: Zone,
    first_day: date,
    today: date,
    held_back: daily.HeldBack | None = None,
) -> list[History]:
    first, last = first_day - HISTORY_DAYS * DAY, min(first_day - DAY, today)
    parts = daily.history_parts(forecasts, actuals, first, last, zone, held_back)
    if not parts:
        raise InputError(f"the file holds nothing from {first} to {last}, the days that count as history")
    return parts


def send_days(agent: Agent, bodies: Sequence[Forecast | Actuals | History]) -> Iterator[Acknowledged]:
    for body in bodies:
        yield agent.send(body, f"{_days(body)[0]:%Y-%m}" if isinstance(body, History) else str(body.day))


def days_text(body: Forecast | Actuals | History) -> str:
    return _span(_days(body))


def _days(body: Forecast | Actuals | History) -> list[date]:
    if isinstance(body, History):
        return sorted({part.day for part in body.forecasts} | {part.day for part in body.actuals})
    return [body.day]


def _fullest(series: ByResource, zone: Zone, covered: list[date], first_open: date) -> date:
    """The whole day nearest to the open ones; failing that, the nearest day."""
    nearest = sorted(covered, key=lambda day: abs(day - first_open))
    for day in nearest[:3]:
        try:
            return daily.forecast_for(series, day, zone).day
        except InputError:
            continue
    return nearest[0]


def _span(days: list[date]) -> str:
    return str(days[0]) if len(days) == 1 else f"{days[0]} to {days[-1]}"
