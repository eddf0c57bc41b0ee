"""Processor time and peak memory of the whole `member read` command, on made-up five-minute values."""

import random
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

STEP = timedelta(minutes=5)
YEAR_ROWS = 365 * 288
BERLIN = ZoneInfo("Europe/Berlin")
RUNS = 3
# The peak that the kernel reports to a parent is at least the parent's own size, so the command reports its own.
MEASURED = """
import atexit, re, sys, time
from pool.cli.main import main
peak = lambda: re.search(r"VmHWM:\\s+(\\d+)", open("/proc/self/status").read())[1]
atexit.register(lambda: print(time.process_time(), peak(), file=sys.stderr))
main()
"""


def _plain(start, solar, wind):
    return f"{start:%Y-%m-%dT%H:%M:%SZ},{solar:.3f},{wind:.3f}"


def _local(start, solar, wind):
    times = (f"{each.astimezone(BERLIN):%d.%m.%Y %H:%M}" for each in (start, start + STEP))
    return ";".join((*times, *(f"{each / 12:.2f}".replace(".", ",") for each in (solar, wind))))


FILES = {
    "a year in UTC": (1, "time,solar_mw,wind_mw", _plain, []),
    "a year in local time and MWh": (1, "Von;Bis;Solar [MWh];Wind [MWh]", _local, ["--tz", BERLIN.key]),
    "ten years in UTC": (10, "time,solar_mw,wind_mw", _plain, []),
}


def measure(cache):
    for name, (years, header, row, options) in FILES.items():
        path, draw, first = cache / "reading.csv", random.Random(years), datetime(2015, 1, 1, tzinfo=UTC)
        with path.open("w") as file:
            print(header, file=file)
            for at in range(years * YEAR_ROWS):
                print(row(first + at * STEP, draw.uniform(0, 900), draw.uniform(0, 2500)), file=file)
        seconds, megabytes = min(_run(path, options) for _ in range(RUNS if years == 1 else 1))
        path.unlink()
        yield f"{name}, processor time", seconds, "s"
        yield f"{name}, peak memory", megabytes, "MB"


def _run(path, options):
    command = [sys.executable, "-c", MEASURED, "member", "read", path, *options]
    said = subprocess.run(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, check=True
    ).stderr
    seconds, kibibytes = said.split()[-2:]
    return float(seconds), int(kibibytes) * 1024 / 1e6
