"""A member played from data, through the real agent."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime
from itertools import groupby

from participants import daily
from participants.agent.agent import Agent
from participants.agent.submissions import send_days
from participants.readers.errors import InputError
from pool.datafolder import MemberData
from rules.calendar import BLOCK, BLOCKS_PER_HOUR, DAY, day_start
from rules.messages.computed import Allocation
from rules.messages.operation import Request
from rules.messages.series import HISTORY_DAYS
from rules.record import DIRECTIONS
from rules.rulebook.model import Rulebook
from rules.schedule import deployable, held_in_hour
from rules.shortfall import block_shortfalls_kw


class PlayedMember:
    def __init__(
        self, agent: Agent, data: MemberData, generating: frozenset[str], rulebook: Rulebook
    ) -> None:
        self.agent, self._data, self._generating, self._rulebook = agent, data, generating, rulebook

    def send_history(self, first_day: date) -> None:
        """All that is known on the morning before the first day."""
        first, zone = first_day - HISTORY_DAYS * DAY, self.agent.zone
        parts = daily.history_parts(self._data.forecast, self._data.actual, first, first_day - 2 * DAY, zone)
        parts += daily.history_parts(self._data.forecast, {}, first_day - DAY, first_day - DAY, zone)
        list(send_days(self.agent, parts))

    def send_forecast(self, day: date) -> None:
        """A day with a gap in the data gets no forecast, and so a substitute."""
        with suppress(InputError):
            forecast = daily.forecast_for(self._data.forecast, day, self.agent.zone)
            if self._generating <= forecast.power_kw.keys():
                self.agent.send(forecast)

    def send_actuals(self, day: date) -> None:
        if actuals := daily.actuals_for(self._data.actual, day, self.agent.zone):
            self.agent.send(actuals)

    def requests(self, allocation: Allocation) -> Iterator[Request]:
        """Exactly what its own reserve leaves uncovered: it knows its shortfall, as no real member would."""
        name, zone = self.agent.name, self.agent.zone
        actuals = daily.actuals_for(self._data.actual, allocation.day, zone)
        shortfalls_kw = block_shortfalls_kw(allocation.forecast_kw[name], actuals, self._generating)
        for direction in DIRECTIONS:
            if not (products := deployable(allocation.products, self._rulebook, direction)):
                continue
            sign = 1 if direction == "up" else -1
            needs_kw = [
                max(0, sign * (shortfall_kw or 0) - held_in_hour(products, name, block // BLOCKS_PER_HOUR))
                for block, shortfall_kw in enumerate(shortfalls_kw)
            ]
            for start, blocks, power_kw in _runs(day_start(allocation.day, zone), needs_kw):
                yield Request(start, blocks, direction, power_kw)


def _runs(start: datetime, needs_kw: list[int]) -> Iterator[tuple[datetime, int, int]]:
    for power_kw, run in groupby(needs_kw):
        blocks = len(list(run))
        if power_kw:
            yield start, blocks, power_kw
        start += blocks * BLOCK
