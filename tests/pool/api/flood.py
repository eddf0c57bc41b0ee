"""Measure the limits on a daemon of its own, on loopback: `python -m tests.pool.api.flood`."""

import statistics
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path

from ledger import envelope
from rules.messages.series import Forecast
from tests.harness import MONDAY, SmallPool
from tests.pool.api.parties import signed_headers
from tests.processes import Shell

NAMES = [f"member-{number}" for number in range(30)]
PHASE_S = 4
FLOOD_CONNECTIONS = 64


def forecast(pool, name, padding=0):
    body = envelope.encode(pool.signed(name, Forecast(MONDAY, {"wind": (1,) * 24})))
    return "POST", "/v1/messages", body + b" " * padding


def advisory(pool, name):
    target = f"/v1/advisory?day={MONDAY}"
    return "GET", target, None, signed_headers(pool, f"GET {target}", name)


def back_to_back(address, make):
    """The status and seconds of each request in one phase, with no regard for Retry-After."""
    results, end_s = [], time.monotonic() + PHASE_S
    with closing(HTTPConnection(address)) as connection:
        while time.monotonic() < end_s:
            request, start_s = make(), time.monotonic()
            connection.request(*request)
            response = connection.getresponse()
            response.read()
            results.append((response.status, time.monotonic() - start_s))
    return results


def summary(runs):
    results = [each for run in runs for each in run]
    took_ms = [1000 * seconds for _, seconds in results]
    statuses = dict(Counter(status for status, _ in results))
    return f"{statuses}, median {statistics.median(took_ms):.0f} ms, worst {max(took_ms):.0f} ms"


def measure(pool, address):
    phases = {
        "alone": [],
        "29 others": [lambda name=name: forecast(pool, name) for name in NAMES[1:]],
        "flood of forecasts": [lambda: forecast(pool, NAMES[1])] * FLOOD_CONNECTIONS,
        "flood of advisories": [lambda: advisory(pool, NAMES[2])] * FLOOD_CONNECTIONS,
        "flood of 1 MB bodies": [lambda: forecast(pool, NAMES[3], 1_000_000)] * FLOOD_CONNECTIONS,
    }
    for title, others in phases.items():
        makers = [lambda: forecast(pool, NAMES[0]), *others]
        with ThreadPoolExecutor(len(makers)) as threads:
            own, *rest = threads.map(back_to_back, [address] * len(makers), makers)
        print(f"{title}: one member {summary([own])}" + (f"; the rest {summary(rest)}" if rest else ""))


if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(SmallPool(Path(folder), members=NAMES)) as pool,
        Shell(pool.folder, pool.clock()).daemon("administrator") as (_, url),
    ):
        measure(pool, url.removeprefix("http://"))
