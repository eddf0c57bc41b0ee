"""The daemon's clock. A gate closes for good, so a step forward needs a second opinion.

1. A step back, one that undoes it, or one of up to a minute forward, is followed at once.
2. After a longer step forward, the daemon goes on counting from the time before it.
3. That ends when the clock is set back, when the administrator vouches for it, or when more of the parties that
   are making requests sign them with the new time than with the counted one.

The count is kept in the home meanwhile, so that a restart and the administrator's commands go by it too.
"""

import logging
import math
import threading
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Annotated, Literal

import msgspec

from ledger.errors import FormatError
from participants import clock
from participants.agent.home import read_settings, write_settings
from participants.clock import Clock
from participants.protocol.reads import READ_LIFETIME
from rules.calendar import duration_text

STEP_FILE = "clock-step.json"
# After a shorter step, members whose clocks are right are still served.
LONGEST_STEP = READ_LIFETIME
# A watch service makes requests every second, so one that shares this machine's clock is outvoted.
HEARD_FOR_S = 10
STEP_REMEDY = "set the clock; or if it is right, run `reservepool admin catch-up`"

log = logging.getLogger(__name__)


class Count(msgspec.Struct, frozen=True):
    format: Literal[1]
    # When the machine started, by the clock as it was before the step.
    boot_unix_s: Annotated[float, msgspec.Meta(ge=-(2**32), le=2**37)]


class GuardedClock:
    def __init__(self, home: Path, machine: Clock, uptime_s: Callable[[], float] | None = None) -> None:
        self._file, self._machine, self._uptime_s = home / STEP_FILE, machine, uptime_s or clock.uptime_s
        self._lock = threading.RLock()
        self._boot_unix_s = _kept_boot_unix_s(self._file)
        self._is_kept = self._boot_unix_s is not None
        # As it was before the clock last stepped back.
        self._earlier_boot_unix_s = -math.inf
        # By party: the uptime at its last request, and the time that it signed.
        self._heard: dict[str, tuple[float, datetime]] = {}
        # How far the machine's clock was ahead of this one, when that was last read.
        self.step = timedelta()

    def __call__(self) -> datetime:
        with self._lock:
            uptime_s, shown = self._uptime_s(), self._machine()
            if self._boot_unix_s is not None and not self._is_vouched_for():
                counted = datetime.fromtimestamp(round(self._boot_unix_s + uptime_s), UTC)
                undone_s = abs(shown.timestamp() - uptime_s - self._earlier_boot_unix_s)
                if counted - shown > LONGEST_STEP:
                    self._earlier_boot_unix_s = self._boot_unix_s
                elif shown - counted > LONGEST_STEP and undone_s > LONGEST_STEP.total_seconds():
                    self._doubt(shown - counted, self._boot_unix_s)
                    return counted
            self._believe(shown.timestamp() - uptime_s)
            return shown

    def compare(self, party: str, signed_time: datetime) -> None:
        """Take in the time that a party has just signed."""
        with self._lock:
            counted, uptime_s = self(), self._uptime_s()
            self._heard[party] = uptime_s, signed_time
            if not self.step:
                return
            leads = [
                time - counted + timedelta(seconds=uptime_s - heard_s)
                for heard_s, time in self._heard.values()
                if uptime_s - heard_s <= HEARD_FOR_S
            ]
            for_step = sum(abs(lead - self.step) <= READ_LIFETIME for lead in leads)
            if for_step > sum(abs(lead) <= READ_LIFETIME for lead in leads):
                self._believe((counted + self.step).timestamp() - uptime_s)

    def _is_vouched_for(self) -> bool:
        return self._is_kept and not self._file.exists()

    def _doubt(self, step: timedelta, boot_unix_s: float) -> None:
        if not self._is_kept:
            if not self.step:
                log.error("%s; %s", step_text(step), STEP_REMEDY)
            # On a full disk, the count still holds for this process.
            with suppress(OSError):
                write_settings(self._file, Count(1, boot_unix_s))
                self._is_kept = True
        self.step = step

    def _believe(self, boot_unix_s: float) -> None:
        if self.step:
            log.info("the pool goes by this machine's clock again")
        if self._is_kept:
            with suppress(OSError):
                self._file.unlink()
        self._boot_unix_s, self._is_kept, self.step = boot_unix_s, False, timedelta()


def unconfirmed_step(home: Path, now: datetime) -> timedelta | None:
    """How far `now`, the machine's time, is ahead of the count that a daemon has kept."""
    if (boot_unix_s := _kept_boot_unix_s(home / STEP_FILE)) is None:
        return None
    step = timedelta(seconds=round(now.timestamp() - boot_unix_s - clock.uptime_s()))
    return step if step > LONGEST_STEP else None


def vouch_for_clock(home: Path) -> None:
    (home / STEP_FILE).unlink(missing_ok=True)


def step_text(step: timedelta) -> str:
    return (
        f"this machine's clock has jumped {duration_text(step)} ahead, and the members' clocks have not confirmed "
        "that, so the pool counts on from the time before the jump"
    )


def _kept_boot_unix_s(file: Path) -> float | None:
    try:
        return read_settings(file, Count).boot_unix_s if file.exists() else None
    except FormatError as error:
        raise FormatError(f"{error}; check this machine's clock, and then delete the file") from None
