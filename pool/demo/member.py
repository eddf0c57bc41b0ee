"""A member played from data, through the real agent."""

from contextlib import suppress
from datetime import date, datetime

from msgspec.structs import replace

from participants.agent import daily
from participants.agent.agent import Agent
from participants.agent.submissions import send_days
from participants.readers.errors import InputError
from pool.demo.telemetry import latest_readings
from pool.inputs.datafolder import MemberData
from rules.calendar import DAY, SLOT_MINUTES, day_of
from rules.errors import RefusalError
from rules.messages.computed import Allocation, Dispatch
from rules.messages.governance import Terms
from rules.messages.series import HISTORY_DAYS, Order, Telemetry
from rules.record import Resource
from rules.shortfall import block_shortfalls_kw


class PlayedMember:
    def __init__(self, agent: Agent, data: MemberData, terms: Terms) -> None:
        self.agent, self._data = agent, data
        self.capacity_kw = terms.solar_kw + terms.wind_kw
        self._generating: set[Resource] = {each for each, size_kw in terms.capacity_kw().items() if size_kw}
        self._days_sized_on_load: set[date] = set()
        self._acknowledged = 0

    def send_history(self, first_day: date) -> None:
        """All that is known on the morning before the first day."""
        zone, series = self.agent.zone, (*self._data.forecast.values(), *self._data.actual.values())
        oldest = [day_of(min(each.power_mw), zone) for each in series if each.power_mw]
        first = max(first_day - HISTORY_DAYS * DAY, min(oldest, default=first_day))
        parts = daily.history_parts(self._data.forecast, self._data.actual, first, first_day - 2 * DAY, zone)
        parts += daily.history_parts(self._data.forecast, {}, first_day - DAY, first_day - DAY, zone)
        list(send_days(self.agent, parts))

    def send_forecast(self, day: date, orders: tuple[Order, ...]) -> None:
        """A day with a gap in the data gets no forecast, and so a substitute."""
        with suppress(InputError):
            forecast = daily.forecast_for(self._data.forecast, day, self.agent.zone)
            if self._generating <= forecast.power_kw.keys():
                self.agent.send(replace(forecast, orders=orders))

    def send_actuals(self, day: date) -> None:
        if actuals := daily.actuals_for(self._data.actual, day, self.agent.zone):
            self.agent.send(actuals)

    def take_in(self, allocation: Allocation) -> None:
        if self.agent.name in allocation.load_kw:
            self._days_sized_on_load.add(allocation.day)

    def send_telemetry(self, first: datetime, dispatch: Dispatch | None, entry: int) -> None:
        """It acknowledges the last dispatch by its entry, even with no new reading if that concerns it."""
        agent = self.agent
        telemetry = latest_readings(self._data.actual, self._counted, first, agent.connection.clock())
        if telemetry.power_kw:
            agent.send(replace(telemetry, acknowledged=entry))
        else:
            self.acknowledge(dispatch, entry)

    def acknowledge(self, dispatch: Dispatch | None, entry: int) -> None:
        if dispatch and dispatch.moves(self.agent.name) and entry > self._acknowledged:
            self._acknowledged = entry
            try:
                self.agent.send(
                    Telemetry(self.agent.connection.clock(), SLOT_MINUTES, {}, acknowledged=entry)
                )
            except RefusalError as refusal:
                # A visitor at the member's desk was first.
                if refusal.code != "nothing-new":
                    raise

    def _counted(self, start: datetime) -> set[Resource]:
        counts_load = day_of(start, self.agent.zone) in self._days_sized_on_load
        return self._generating | {"load"} if counts_load else self._generating

    def shortfalls_kw(self, allocation: Allocation) -> list[int]:
        """For version 1: by block, and zero without a reading. It foresees them, as no real member could."""
        actuals = daily.actuals_for(self._data.actual, allocation.day, self.agent.zone)
        forecast_kw = allocation.forecast_kw[self.agent.name]
        return [kw or 0 for kw in block_shortfalls_kw(forecast_kw, actuals, self._generating)]
