"""The public Python API: a member's agent, with DataFrames. Everything not in `__all__` here is internal."""

import math
import os
import tempfile
import warnings
from collections.abc import Sequence
from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Self

import pandas as pd

from ledger.errors import LedgerError
from participants.agent.agent import Agent
from participants.agent.home import Home
from participants.agent.intake import ROLES, Kind, prepare
from participants.agent.submissions import send_days
from participants.agent.witness import witness
from participants.errors import NothingYetError, PartyError, UsageError
from participants.passphrase import given_passphrase
from participants.readers.errors import InputError
from participants.readers.options import ReadOptions
from participants.readers.series import read_series
from participants.rows import AllocationRow, DeploymentRow, allocation_rows, deployment_rows
from rules.errors import RefusalError
from rules.messages.computed import Allocation, Dispatch
from rules.messages.operation import Request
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
        """Like `send_forecast`, hourly or finer."""
        return self._send("actuals", frame)

    def request(
        self, start: datetime, power_mw: float, *, blocks: int = 4, direction: Direction = "up"
    ) -> int:
        """Ask for energy in 15-minute blocks from `start`, which needs a zone. Zero withdraws."""
        if start.tzinfo is None or not math.isfinite(power_mw):
            raise UsageError("a request needs a start with a zone, and a finite power")
        witness(self._agent)
        first = datetime.fromtimestamp(start.timestamp(), UTC)
        return self._agent.send(Request(first, int(blocks), direction, kw_from_mw(float(power_mw)))).index

    def allocation(self, day: date) -> pd.DataFrame:
        """A row for each hour and product, with the columns of an audit's `allocations.csv`."""
        agent = self._agent
        witness(agent)
        found = agent.computed(Allocation, day)
        if rows := [row for each in found for row in allocation_rows(each.body, agent.zone, agent.name)]:
            return _frame(rows, AllocationRow._fields)
        raise NothingYetError(f"{agent.name} has no allocation for {day}")

    def dispatches(self, day: date) -> pd.DataFrame:
        """A row for each block and direction in which the member requested or is to supply."""
        witness(self._agent)
        found = self._agent.computed(Dispatch, day)
        rows = [row for each in found for row in deployment_rows(each.body, None, self._agent.name)]
        return _frame(rows, DeploymentRow._fields).drop(columns="delivered_mw")

    def _send(self, kind: Kind, frame: pd.DataFrame) -> list[int]:
        if not isinstance(frame.index, pd.DatetimeIndex) or frame.index.tz is None:
            raise UsageError("the frame's index must hold times with a zone; see DataFrame.tz_localize")
        # Through the reader, so that a frame is checked exactly as a file is.
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "frame.csv")
            frame.tz_convert("UTC").to_csv(
                path, index_label="time", date_format="%Y-%m-%dT%H:%M:%SZ", float_format="%.6f"
            )
            reading = read_series(path, ReadOptions(), ROLES[kind])
        witness(self._agent)
        intake = prepare(self._agent, kind, reading)
        for text in (*intake.notices, *intake.warnings):
            warnings.warn(text, stacklevel=3)
        return [receipt.index for receipt in send_days(self._agent, intake.bodies)]


def _frame(rows: Sequence[tuple[object, ...]], columns: tuple[str, ...]) -> pd.DataFrame:
    plain = [[float(each) if isinstance(each, Decimal) else each for each in row] for row in rows]
    return pd.DataFrame(plain, columns=list(columns)).set_index("time")
