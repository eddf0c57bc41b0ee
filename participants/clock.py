"""The one place that asks the machine for the time. Everything else is given a `Clock`."""

import time
from collections.abc import Callable
from datetime import UTC, datetime

Clock = Callable[[], datetime]


def system_clock() -> datetime:
    return datetime.fromtimestamp(int(time.time()), UTC)
