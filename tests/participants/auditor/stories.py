"""A `SmallPool` of version 2 whose members send telemetry, against their forecast of 500 MW."""

from rules.calendar import BLOCK, MINUTE, block_number
from rules.messages.series import Telemetry
from tests.harness import at

# With nothing kept back, each member holds 60 MW, may draw 40 MW and may have to supply 40 MW.
VERSION_2 = "version = 2\n[allocation]\nkept_back_percent = 0\n"


def send_telemetry(pool, first, last, *, deaf=(), still=(), **wind_mw):
    """A minute after each quarter hour from `first` to `last`, these members send its reading.

    Readings move by a kW, but for members that are `still`. All acknowledge, but for the `deaf`.
    """
    end, last = (at(each) if isinstance(each, str) else each for each in (first, last))
    while end <= last:
        pool.run_until(end + MINUTE)
        for name, mw in wind_mw.items():
            reading_kw = mw * 1000 + (name not in still) * block_number(end) % 2
            acknowledged = 0 if name in deaf else pool.book.size - 1
            pool[name].send(Telemetry(end - BLOCK, 15, {"wind": (reading_kw,)}, acknowledged=acknowledged))
        end += BLOCK


def morning(pool, **options):
    """Telemetry up to 09:45, on which the block at 10:00 is dispatched."""
    pool.open_first_day()
    send_telemetry(pool, "02 08:30", "02 09:45", **options)
    return pool
