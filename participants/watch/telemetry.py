"""Keep the pool supplied with the newest readings and acknowledgements, and with nothing older."""

import logging
import re
import time
from collections.abc import Sequence
from datetime import datetime, timedelta
from pathlib import Path

from participants.agent.acknowledging import acknowledgement, is_awaited, taken_in
from participants.agent.agent import Agent
from participants.agent.readings import gather, keep_readings, kept_readings
from participants.agent.telemetry import plan_telemetry
from participants.errors import NothingYetError
from participants.protocol.replies import Status
from participants.readers.errors import InputError
from participants.readers.options import ReadOptions
from participants.readers.times.intervals import utc
from participants.watch.alarms import Alarms
from participants.watch.feed import Feed
from participants.watch.outbox import refusal_text
from participants.watch.timing import acknowledgement_is_due, readings_are_due
from rules.calendar import MINUTE, day_of, day_start
from rules.errors import RefusalError
from rules.messages.computed import Dispatch

# Before the same readings are offered again, as when the pool's clock is a little behind.
_PAUSE = timedelta(seconds=5)

log = logging.getLogger(__name__)


class Sender:
    def __init__(self, agent: Agent, feed: Feed, options: ReadOptions, alarms: Alarms) -> None:
        self._agent, self._feed, self._options, self._alarms = agent, feed, options, alarms
        self._readings = kept_readings(agent.home, options)
        # As of the last attempt, which was with these readings, at that time.
        self._status: Status | None = None
        self._tried: tuple[object, datetime] | None = None
        # Whether a file has come whose readings have been neither sent nor found wanting.
        self._has_news = False
        # The last dispatch looked at, and the first block that awaits the member's acknowledgement.
        self._seen = 0
        self._awaiting: datetime | None = None
        self._logged: dict[str, set[str]] = {}

    def send_telemetry(self) -> None:
        """Files are read whether or not the pool answers, so that the newest goes first when it does."""
        agent = self._agent
        self._read(self._feed.changed(time.monotonic()))
        now, last = agent.connection.clock(), taken_in(agent.home)
        if last != self._seen:
            self._note_dispatches(last)
        midnight = day_start(day_of(now, agent.zone), agent.zone)
        if self._has_news and self._readings_are_due(now, midnight):
            self._send_readings(now, last)
        if self._awaiting and self._acknowledgement_is_due(now, midnight, self._awaiting):
            self._acknowledge(last)

    def _read(self, paths: list[Path]) -> None:
        """Files of one series differ only by their digits, and the last of each speaks for it."""
        now, troubles = self._agent.connection.clock(), dict[str, tuple[str, str] | None]()
        for path in paths:
            series = _without_digits(path.name)
            try:
                self._readings, notices, warnings, disorder = gather(self._readings, path, self._options, now)
            except InputError as error:
                troubles[series] = "unreadable", str(error)
                continue
            self._has_news = True
            # A backlog that was copied in at once may come in any order.
            had_newer = series in troubles and not troubles[series]
            troubles[series] = ("disorder", disorder) if disorder and not had_newer else None
            self._log_changes(series, notices, warnings)
        for series, trouble in troubles.items():
            if trouble:
                self._alarms.raise_once(f"file {series}", *trouble)
            else:
                self._alarms.clear(f"file {series}", f"telemetry: {series} is readable and in order again")
        if paths:
            keep_readings(self._agent.home, self._readings)

    def _log_changes(self, series: str, notices: Sequence[str], warnings: Sequence[str]) -> None:
        """How files are read is logged when it changes, not every minute."""
        lines = {_without_digits(text): text for text in (*notices, *warnings)}
        for shape, text in lines.items():
            if shape not in self._logged.get(series, ()):
                log.log(logging.WARNING if text in warnings else logging.INFO, "%s", text)
        self._logged[series] = set(lines)

    def _note_dispatches(self, last: int) -> None:
        agent = self._agent
        status = self._status = agent.status()
        own = status.telemetry_of(agent.name)
        first = own.to_acknowledge[0] if own and is_awaited(own, last) else None
        found = agent.computed(Dispatch, None, first, first + 1) if first else []
        self._awaiting = found[0].body.start if found else None
        self._seen = last

    def _readings_are_due(self, now: datetime, midnight: datetime) -> bool:
        readings, status = self._readings, self._status
        if self._tried and self._tried[0] is readings and self._tried[1] <= now < self._tried[1] + _PAUSE:
            return False
        own = status and status.telemetry_of(self._agent.name)
        if not (status and status.live and own and readings.step_minutes):
            return True
        complete = utc(readings.until_s(now, midnight))
        return readings_are_due(
            status.live, now, midnight, readings.step_minutes * MINUTE, complete, own.read_until
        )

    def _acknowledgement_is_due(self, now: datetime, midnight: datetime, start: datetime) -> bool:
        status, minutes = self._status, self._readings.step_minutes
        if not (status and status.live and (own := status.telemetry_of(self._agent.name))):
            return False
        step = minutes * MINUTE if minutes and own.is_flowing else None
        return acknowledgement_is_due(status.live, now, midnight, step, start)

    def _send_readings(self, now: datetime, last: int) -> None:
        agent, alarms = self._agent, self._alarms
        status = self._status = agent.status()
        try:
            plan = plan_telemetry(agent, status, self._readings, last)
            fault, message = plan.fault, plan.message
            if message and message.power_kw:
                agent.send(message)
                self._awaiting, self._status = None, agent.status()
        except RefusalError as refusal:
            fault = refusal_text(refusal)
        except NothingYetError as error:
            fault = str(error)
        else:
            fault = fault or next(iter(plan.warnings), None)
            if not fault and message and message.power_kw:
                alarms.clear("readings", "telemetry: the readings are sound again")
        self._tried = self._readings, now
        # Only a row that has yet to end is worth another try without a new file.
        self._has_news = self._readings.newest_s > status.time.timestamp()
        if fault:
            alarms.raise_once("readings", "wanting", fault)

    def _acknowledge(self, last: int) -> None:
        agent = self._agent
        status = agent.status()
        if (own := status.telemetry_of(agent.name)) and is_awaited(own, last) and agent.signer.may("desk"):
            agent.send(acknowledgement(status, last))
        self._awaiting = None


def _without_digits(text: str) -> str:
    return re.sub(r"\d+", "#", text)
