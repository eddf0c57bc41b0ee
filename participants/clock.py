"""The one place that asks the machine for the time. Everything else is given a `Clock`."""

import select
import sys
import time
from collections.abc import Callable
from datetime import UTC, datetime
from threading import Event

Clock = Callable[[], datetime]

_NAP_S = 0.1


def system_clock() -> datetime:
    return datetime.fromtimestamp(int(time.time()), UTC)


def uptime_s() -> float:
    """Setting the clock does not move it. It is the same in every process, until the machine restarts."""
    if sys.platform == "linux":
        # Unlike the monotonic clock, this runs on while the machine is suspended.
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    return time.monotonic()


def wait_for(event: Event, longest_s: float) -> bool:
    """Like `Event.wait`, which is deaf to Ctrl-C on Windows, and goes by the wall clock in some Python builds."""
    until_s = time.monotonic() + longest_s
    while not event.is_set() and (left_s := until_s - time.monotonic()) > 0:
        _nap(min(left_s, _NAP_S))
    return event.is_set()


def _nap(seconds: float) -> None:
    if sys.platform == "win32":
        time.sleep(seconds)
    else:
        # `time.sleep` fails under libfaketime 0.9.10, with which operators rehearse clock steps.
        select.select([], [], [], seconds)
