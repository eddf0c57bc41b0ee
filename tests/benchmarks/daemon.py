"""The real daemon on loopback: its start, submissions, console pages and everyday commands."""

import asyncio
import secrets
import statistics
import sys
import time
from datetime import timedelta

import httpx
from msgspec.structs import replace

from ledger import envelope
from ledger.keys import load_key
from participants.agent.home import Home, write_settings
from participants.protocol.messages import sign_message
from participants.protocol.passes import sign_in_link
from pool.administration.home import PoolHome
from pool.console.app import PAGES
from rules.calendar import DAY, hour_starts, utc_text
from rules.messages.message import Message
from rules.messages.series import Forecast
from tests.benchmarks.ledgers import coordinator_of, scratch_copy, time_of
from tests.benchmarks.running import COMMAND, run, serving, shifted, timed

CLIENTS = 30
MESSAGES_EACH = 200
REPEATS = 5


def measure(folder):
    with scratch_copy(folder) as home:
        now = time_of(home)
        with coordinator_of(home) as coordinator, coordinator.viewing() as book:
            pool, day, names = book.pool, book.first_open_day(now), sorted(book.members)[:CLIENTS]
        bodies = [_forecasts(home, pool, name, day, now) for name in names]
        command, began = shifted(now), time.monotonic()
        with serving([*command, "admin", "serve", "--home", home, "--listen", "127.0.0.1:0"]) as (
            url,
            start_s,
        ):
            yield "restart to serving", start_s, "s"
            link_time = now + timedelta(seconds=int(time.monotonic() - began))
            yield from _pages(
                url,
                sign_in_link(
                    url, pool, "administrator", load_key(home / "administrator.key", str), link_time
                ),
                names[0],
                day,
            )
            yield from _commands(command, Home(home / "members" / names[0]), url, day)
            ours = asyncio.run(_load(url, bodies))
        with serving([sys.executable, "-m", "tests.benchmarks.bare", PoolHome(home).database_url()]) as (
            url,
            _,
        ):
            bare = asyncio.run(_load(url, bodies))
    for name, (rate, slow_s) in (("bare route", bare), ("submissions", ours)):
        yield name, rate, "a second"
        yield f"{name}, 99th percentile", slow_s * 1000, "ms"
    yield "submissions over bare route", ours[0] / bare[0], "times"


def _forecasts(home, pool, name, day, now):
    key = Home(home / "members" / name).key(str)
    forecasts = (Forecast(day, dict.fromkeys(("solar", "wind"), (at,) * 24)) for at in range(MESSAGES_EACH))
    return [
        envelope.encode(sign_message(Message(pool, name, secrets.token_hex(16), now, each), key))
        for each in forecasts
    ]


async def _load(url, bodies_by_client):
    """Raw sockets, so that the clients take little of the machine. Gives the rate and the 99th percentile."""
    address, waits_s = httpx.URL(url), []

    async def client(bodies):
        reader, writer = await asyncio.open_connection(address.host, address.port)
        for body in bodies:
            began = time.perf_counter()
            writer.write(
                b"POST /v1/messages HTTP/1.1\r\nHost: pool\r\nContent-Length: %d\r\n\r\n%b"
                % (len(body), body)
            )
            head = (await reader.readuntil(b"\r\n\r\n")).lower()
            reply = await reader.readexactly(int(head.partition(b"content-length:")[2].split()[0]))
            if not head.startswith(b"http/1.1 200"):
                raise RuntimeError(f"a submission failed: {reply}")
            waits_s.append(time.perf_counter() - began)
        writer.close()

    began = time.perf_counter()
    await asyncio.gather(*map(client, bodies_by_client))
    return len(waits_s) / (time.perf_counter() - began), statistics.quantiles(waits_s, n=100)[-1]


def _pages(url, link, member, open_day):
    with httpx.Client(trust_env=False, follow_redirects=True) as client:
        client.get(link).raise_for_status()

        def median_s(address):
            return statistics.median(
                timed(lambda: client.get(address).raise_for_status()) for _ in range(REPEATS)
            )

        query = f"member={member}&day={open_day - 10 * DAY}"
        addresses = [
            f"{url}/console/{path}?{query if path in ('member', 'deployment', 'statement') else ''}"
            for path in PAGES
        ]
        yield "slowest console page", max(map(median_s, addresses)) * 1000, "ms"
        yield "a console chart", median_s(f"{url}/console/?chart=reserve-up") * 1000, "ms"


def _commands(command, home, url, day):
    write_settings(home.membership_file, replace(home.membership(), url=url))
    file = home.folder / "forecast.csv"
    file.write_text(
        "time,solar_mw,wind_mw\n" + "".join(f"{utc_text(at)},0,20\n" for at in hour_starts(day, "UTC"))
    )
    lines = {"--help": [COMMAND, "--help"]}
    for words in (["status"], ["allocation"], ["forecast", file], ["request", "--mw", "1"]):
        lines[f"member {words[0]}"] = [*command, "member", *words, "--home", home.folder]
    for name, line in lines.items():
        yield name, statistics.median(run(line)[0] for _ in range(REPEATS)), "s"
