"""Steps that the stories of a `SmallPool` under version 2 share. Everyone forecasts 500 MW of wind."""

from rules.calendar import BLOCK, DAY, MINUTE, day_end, day_start
from rules.messages.computed import Dispatch
from rules.messages.series import Actuals, Telemetry
from tests.harness import MONDAY, at

VERSION_2 = "version = 2\nallocation = { kept_back_percent = 0 }\n"


def steady(mw):
    """Output in kW by the time, wavering by one kW, as it would otherwise be frozen."""
    return lambda time: round(mw * 1000) + time.minute // 15 % 2


def falling(to_mw, start="02 08:00", mw_per_block=20):
    """From 500 MW, too slowly to be a jump."""

    def output_kw(time):
        moved_mw = min(abs(to_mw - 500), max(0, (time - at(start)) // BLOCK + 1) * mw_per_block)
        return steady(500 + (moved_mw if to_mw > 500 else -moved_mw))(time)

    return output_kw


def last_dispatch(pool):
    return max(
        (block.dispatch_entry for day in pool.book.days.values() for block in day.blocks.values()), default=0
    )


def tell(pool, name, body):
    return pool.coordinator.submit(pool.signed(name, body)).index


def live(pool, until, acknowledging=True, **outputs_kw):
    """A minute after each quarter hour, each of these members sends its reading, unless that is None."""
    now = pool.clock()
    end = now.replace(minute=now.minute // 15 * 15, second=0) + BLOCK
    while end + MINUTE <= at(until):
        pool.run_until(end + MINUTE)
        acknowledged = last_dispatch(pool) * acknowledging
        for name, output_kw in outputs_kw.items():
            if (kw := output_kw(end - BLOCK)) is not None:
                tell(pool, name, Telemetry(end - BLOCK, 15, {"wind": (kw,)}, acknowledged=acknowledged))
        end += BLOCK
    pool.run_until(until)


def meter(pool, day=MONDAY, step_minutes=15, **outputs_kw):
    midnight, zone = day_start(day, pool.book.zone), pool.book.zone
    pool.run_until(max(pool.clock(), day_end(day, zone)))
    for name, output_kw in outputs_kw.items():
        blocks_kw = [output_kw(midnight + block * BLOCK) for block in range(DAY // BLOCK)]
        size = step_minutes // 15
        means_kw = tuple(
            sum(blocks_kw[first : first + size]) // size for first in range(0, len(blocks_kw), size)
        )
        tell(pool, name, Actuals(day, step_minutes, {"wind": means_kw}))


def dispatch_at(pool, start):
    return next(each for each in pool.computed(Dispatch) if each.start == at(start))


def interchanges_mw(pool, start):
    return {name: round(dispatch_at(pool, start).interchange_kw(name) / 1000) for name in pool.agents}
