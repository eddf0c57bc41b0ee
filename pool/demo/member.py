"""A member played from data, through the real agent."""

from contextlib import suppress
from datetime import date

from msgspec.structs import replace

from participants import daily
from participants.agent.agent import Agent
from participants.agent.submissions import send_days
from participants.readers.errors import InputError
from pool.inputs.datafolder import MemberData
from rules.calendar import DAY
from rules.messages.computed import Allocation
from rules.messages.governance import Terms
from rules.messages.series import HISTORY_DAYS, Order
from rules.shortfall import block_shortfalls_kw


class PlayedMember:
    def __init__(self, agent: Agent, data: MemberData, terms: Terms) -> None:
        self.agent, self._data = agent, data
        self.capacity_kw = terms.solar_kw + terms.wind_kw
        self._generating = {resource for resource, size_kw in terms.capacity_kw().items() if size_kw}

    def send_history(self, first_day: date) -> None:
        """All that is known on the morning before the first day."""
        first, zone = first_day - HISTORY_DAYS * DAY, self.agent.zone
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

    def shortfalls_kw(self, allocation: Allocation) -> list[int]:
        """By block, and zero without a reading. It knows them in advance, as no real member would."""
        actuals = daily.actuals_for(self._data.actual, allocation.day, self.agent.zone)
        forecast_kw = allocation.forecast_kw[self.agent.name]
        return [kw or 0 for kw in block_shortfalls_kw(forecast_kw, actuals, self._generating)]
