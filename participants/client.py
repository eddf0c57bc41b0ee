"""The public Python API: a member's agent, with DataFrames. Everything not in `__all__` here is internal."""

import math
import os
import re
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Self

import pandas as pd

from ledger.errors import LedgerError
from participants.agent import declaring
from participants.agent.acknowledging import is_pending, take_in_shown, taken_in, waiting_dispatches
from participants.agent.agent import Agent
from participants.agent.capacity import USUAL_REASON, plan_cuts, read_for, send_cuts
from participants.agent.home import Home
from participants.agent.intake import ROLES, Kind, prepare
from participants.agent.passphrase import given_passphrase
from participants.agent.standing import FIRM_ONLY_TEXT, prospect_text, standing_text
from participants.agent.submissions import send_days
from participants.agent.telemetry import live_of, plan_from_file
from participants.agent.timetable import Timetable
from participants.agent.witness import witness
from participants.errors import NothingYetError, PartyError, UsageError
from participants.output.declarations import DeclarationRow, declaration_row
from participants.output.rows import AllocationRow, DeploymentRow, allocation_rows, own_rows
from participants.output.schedules import BorderRow, ScheduledBlock, TagRow, border_rows
from participants.readers.errors import InputError
from participants.readers.options import ReadOptions
from participants.readers.series import read_series
from rules.calendar import utc_text
from rules.errors import RefusalError
from rules.messages.computed import Allocation, Dispatch
from rules.messages.operation import MAX_RUN_BLOCKS, Request
from rules.record import Direction
from rules.units import kw_from_mw

__all__ = ["Client", "InputError", "LedgerError", "PartyError", "RefusalError"]


class Client:
    """The member whose home this is, as set up by `member keygen` and `member join`."""

    def __init__(self, home: str | os.PathLike[str], passphrase: str | None = None) -> None:
        def unlock() -> str:
            if found := passphrase or given_passphrase():
                return found
            raise UsageError("the key is encrypted; give its passphrase, or set RESERVEPOOL_PASSPHRASE")

        self._agent = Agent.open(Home(Path(home).expanduser()), unlock)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._agent.connection.close()

    def send_forecast(self, frame: pd.DataFrame) -> list[int]:
        """Send each open day, and return the entries.

        The index holds interval starts with a zone; the columns are `solar_mw`, `wind_mw` and `load_mw`.
        What looks wrong is a `UserWarning` before anything is signed.
        """
        return self._send("forecast", frame)

    def send_actuals(self, frame: pd.DataFrame) -> list[int]:
        """Like `send_forecast`, hourly or finer. Output held back on purpose goes in `wind_held_back_mw`."""
        return self._send("actuals", frame)

    def send_telemetry(
        self, frame: pd.DataFrame, *, step_minutes: int | None = None, good: Sequence[str] = ()
    ) -> int | None:
        """Send the newest readings, laid out as actuals are. Returns the entry, or None if none was needed.

        It is a standing request to borrow and lend, and every party can see it. It acknowledges the
        dispatches that `dispatches` has returned. A single row needs `step_minutes` or an index with a `freq`.
        `good` names the quality flags that mean good where words do not, like `["quality=192"]`.
        """
        agent = self._agent
        with _as_file(frame) as path:
            step = _minutes_of(frame) if step_minutes is None else step_minutes
            options = ReadOptions(step=step, good=(good,) if isinstance(good, str) else tuple(good))
            witness(agent)
            try:
                plan = plan_from_file(agent, agent.status(), path, options, taken_in(agent.home))
            except InputError as error:
                raise InputError(_for_a_frame(str(error), path)) from None
        for text in plan.warnings:
            warnings.warn(_for_a_frame(text, path), stacklevel=2)
        index = agent.send(plan.message).index if plan.message else None
        if plan.fault:
            raise InputError(_for_a_frame(plan.fault, path))
        for text in self._troubles():
            warnings.warn(text, stacklevel=2)
        return index

    def request(
        self, start: datetime, power_mw: float, *, blocks: int = 4, direction: Direction = "up"
    ) -> int:
        """Ask for energy in 15-minute blocks from `start`, which needs a zone. Zero withdraws."""
        if start.tzinfo is None or not math.isfinite(power_mw):
            raise UsageError("a request needs a start with a zone, and a finite power")
        witness(self._agent)
        request = Request(_in_utc(start), int(blocks), direction, kw_from_mw(float(power_mw)))
        return self._agent.send(request).index

    def withdraw(self, start: datetime | None = None, *, blocks: int | None = None) -> int:
        """Withdraw all that is open of the member's requests, or of those from `start`. Returns the entry.

        What is past its cut-off is a `UserWarning`. If nothing is open, it raises `PartyError`.
        """
        if (start and start.tzinfo is None) or (blocks is not None and not 1 <= blocks <= MAX_RUN_BLOCKS):
            raise UsageError(
                f"a withdrawal's start needs a zone, and its blocks are from 1 to {MAX_RUN_BLOCKS}"
            )
        witness(self._agent)
        plan, acknowledged = declaring.withdraw(self._agent, start and _in_utc(start), blocks and int(blocks))
        for text in declaring.unwithdrawn_lines(plan.closed, [], self._agent.zone):
            warnings.warn(text, stacklevel=2)
        return acknowledged.index

    def send_capacity(
        self,
        frame: pd.DataFrame,
        *,
        tie: str | None = None,
        reason: str = USUAL_REASON,
        step_minutes: int | None = None,
    ) -> list[int]:
        """Cut ties to their available capacity, in columns like `birch_import_mw`. Returns the entries.

        A value at or above the tie's rating lifts the member's cut, and NaN changes nothing. What it may cost
        is a `UserWarning` before anything is signed. A single row needs `step_minutes` or an index with a `freq`.
        """
        agent = self._agent
        witness(agent)
        with _as_file(frame) as path:
            step = _minutes_of(frame) if step_minutes is None else step_minutes
            try:
                capacity = read_for(agent, path, ReadOptions(step=step), tie)
            except InputError as error:
                raise InputError(_for_a_frame(str(error), path)) from None
        cuts = plan_cuts(agent, capacity, reason)
        for text in (*cuts.notices, *cuts.warnings):
            warnings.warn(_for_a_frame(text, path), stacklevel=2)
        return [index for _, index in send_cuts(agent, capacity, cuts)]

    def declarations(self) -> pd.DataFrame:
        """A row for each of the member's requests, notices and cuts in blocks that are not over."""
        witness(self._agent)
        rows = [declaration_row(each) for each in declaring.position(self._agent).declarations]
        return _frame(rows, DeclarationRow._fields)

    def allocation(self, day: date) -> pd.DataFrame:
        """A row for each hour and product, with the columns of an audit's `allocations.csv`."""
        agent = self._agent
        witness(agent)
        found = agent.computed(Allocation, day)
        if rows := [row for each in found for row in allocation_rows(each.body, agent.zone, agent.name)]:
            return _frame(rows, AllocationRow._fields)
        raise NothingYetError(f"{agent.name} has no allocation for {day}")

    def dispatches(self, day: date) -> pd.DataFrame:
        """A row for each block and direction in which the member requested, receives or supplies.

        Under version 2 of the rules, what it returns counts as taken in, and is acknowledged. A block in which
        it only passes energy on has a row of zeros; see `borders`.
        """
        witness(self._agent)
        found, name = self._agent.computed(Dispatch, day), self._agent.name
        rows = [
            row for each in found for row in own_rows(each.body, name, at_least_one=each.body.moves(name))
        ]
        take_in_shown(self._agent, found)
        return _frame(rows, DeploymentRow._fields).drop(columns="delivered_mw")

    def borders(self, day: date) -> pd.DataFrame:
        """A row for each closed block and border. It acknowledges as `dispatches` does, and needs version 2."""
        _, blocks = self._take_in_blocks(day)
        return _frame([row for each in blocks for row in border_rows(each)], BorderRow._fields)

    def schedules(self, day: date) -> pd.DataFrame:
        """Likewise, a row for each stretch of each schedule that the member is on, indexed by its start."""
        timetable, blocks = self._take_in_blocks(day)
        return _frame(timetable.tags(blocks), TagRow._fields, index="start")

    def _take_in_blocks(self, day: date) -> tuple[Timetable, list[ScheduledBlock]]:
        witness(self._agent)
        timetable = Timetable(self._agent, self._agent.status())
        blocks = timetable.blocks_of(day)
        take_in_shown(self._agent, timetable.entries(blocks))
        return timetable, blocks

    def _troubles(self) -> Iterator[str]:
        agent, status = self._agent, self._agent.status()
        live, own = live_of(agent, status)
        for each in waiting_dispatches(agent, status):
            if each.index in own.to_acknowledge or is_pending(each.body, agent.name, status.time):
                yield f"A dispatch for {utc_text(each.body.start)} is waiting; take it in with dispatches()."
        if own.next_state not in ("fresh", "late"):
            yield prospect_text(live, own, agent.zone)
        if own.state == "late":
            yield f"At the last cut-off, telemetry was {standing_text(own, agent.zone)}."
        if own.firm_only:
            yield FIRM_ONLY_TEXT

    def _send(self, kind: Kind, frame: pd.DataFrame) -> list[int]:
        with _as_file(frame) as path:
            reading = read_series(path, ReadOptions(), ROLES[kind])
        witness(self._agent)
        intake = prepare(self._agent, kind, reading)
        for text in (*intake.notices, *intake.warnings):
            warnings.warn(text, stacklevel=3)
        return [receipt.index for receipt in send_days(self._agent, intake.bodies)]


@contextmanager
def _as_file(frame: pd.DataFrame) -> Iterator[Path]:
    """For the reader, so that a frame is checked exactly as a file is."""
    if not isinstance(frame.index, pd.DatetimeIndex) or frame.index.tz is None:
        raise UsageError("the frame's index must hold times with a zone; see DataFrame.tz_localize")
    if frame.index.hasnans:
        raise UsageError("the frame's index has a missing time (NaT); drop that row")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "frame.csv")
        # Of long telemetry only the ends are read, so the newest rows must be at one.
        frame.tz_convert("UTC").sort_index(kind="stable").to_csv(
            path, index_label="time", date_format="%Y-%m-%dT%H:%M:%SZ", float_format="%.6f"
        )
        yield path


def _in_utc(time: datetime) -> datetime:
    return datetime.fromtimestamp(time.timestamp(), UTC)


def _for_a_frame(text: str, path: Path) -> str:
    """The reader speaks of a file and of a command's options."""
    text = re.sub(r"--step(?: MINUTES)?", "step_minutes", text.replace(str(path), "the frame"))
    text = re.sub(r"--tie NEIGHBOUR and perhaps --import-column", "tie", text)
    text = re.sub(r"(?:, or give|; choose with --tie and) --(?:im|ex)port-column.*", "", text)
    return re.sub(r"--good ('[^']*')", r"good=[\1]", text)


def _minutes_of(frame: pd.DataFrame) -> int | None:
    """The index's `freq`, if telemetry can have it. It is negative where the newest row comes first."""
    step = getattr(frame.index, "freq", None)
    minutes, rest = divmod(abs(step.nanos), 60 * 10**9) if isinstance(step, pd.offsets.Tick) else (0, 0)
    return minutes if 1 <= minutes <= 60 and not rest else None


def _frame(rows: Sequence[tuple[object, ...]], columns: tuple[str, ...], index: str = "time") -> pd.DataFrame:
    plain = [[float(each) if isinstance(each, Decimal) else each for each in row] for row in rows]
    return pd.DataFrame(plain, columns=list(columns)).set_index(index)
