"""A small pool under version 2, and the files that a control system would write for it."""

from datetime import timedelta

from participants.agent.lookups import sent
from rules.messages.series import Telemetry
from tests.harness import at

MINUTE = timedelta(minutes=1)


def open_pool(make_pool, time="02 10:01", **options):
    """Everyone has forecast 500 MW. Cut-offs are at 10, 25, 40 and 55 past, for the block 20 minutes on."""
    pool = make_pool("version = 2\n", **options)
    pool.open_first_day()
    pool.run_until(time)
    return pool


def rows(first, minutes, *values):
    start = at(first) if isinstance(first, str) else first
    return "".join(
        f"{start + position * minutes * MINUTE:%Y-%m-%dT%H:%M:%SZ},{value}\n"
        for position, value in enumerate(values)
    )


def scada(path, first, minutes, *values, header="time,wind_mw"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"{header}\n{rows(first, minutes, *values)}")
    return path


def quarter_hours(pool, name, first, *power_mw, acknowledged=0):
    readings = {"wind": tuple(each * 1000 for each in power_mw)}
    return pool[name].send(Telemetry(at(first), 15, readings, acknowledged=acknowledged))


def telemetry_of(pool, name):
    return [each.body for each in sent(pool[name], Telemetry) if each.author == name]
