import asyncio
import socket
import threading

import httpx
import pytest
from fastapi.testclient import TestClient

from ledger import envelope
from ledger.keys import SigningKey
from participants.agent.connection import MAX_RETRY_AFTER_S, Connection
from participants.errors import UnreachableError
from participants.protocol.replies import Status
from pool.api import app, limits
from pool.api.direct import DIRECT_URL
from pool.api.limits import MAX_IN_FLIGHT, Limiter
from pool.api.routes import Reply
from pool.daemon import serving
from pool.daemon.app import create_app
from rules.calendar import DAY
from rules.messages.series import (
    HISTORY_DAYS,
    MAX_HISTORY_PART_DAYS,
    Actuals,
    Forecast,
    History,
    PastForecast,
)
from tests.harness import MONDAY
from tests.pool.api.parties import signed_headers
from tests.pool.api.serving import served

FORECAST = Forecast(MONDAY, {"wind": (1,) * 24})
ADVISORY = f"/v1/advisory?day={MONDAY}"


class Caller:
    """Requests to an app whose limiter's clock stands still until it is told."""

    def __init__(self, pool):
        self.pool, self.now_s = pool, 0
        self.client = TestClient(create_app(pool.coordinator, Limiter(lambda: self.now_s)))

    def get(self, target, name="ash", key=None):
        return self.client.get(target, headers=signed_headers(self.pool, f"GET {target}", name, key))

    def post(self, signed, padding=0):
        return self.client.post("/v1/messages", content=envelope.encode(signed) + b" " * padding)

    def pause(self, seconds):
        self.now_s += seconds


@pytest.fixture
def caller(pool):
    return Caller(pool)


@pytest.fixture
def small_budget(monkeypatch):
    monkeypatch.setattr(limits, "BURST_UNITS", 5)


def test_a_spent_budget_refuses_its_own_party_only_and_says_for_how_long(pool, caller):
    replies = [caller.get(ADVISORY) for _ in range(11)]
    assert [each.status_code for each in replies] == [200] * 10 + [429]
    assert (replies[-1].json()["code"], replies[-1].headers["Retry-After"]) == ("rate-limited", "1")
    assert caller.post(pool.signed("birch", FORECAST)).status_code == 200
    caller.pause(1)
    assert caller.get(ADVISORY).status_code == 200


def test_large_bodies_weigh_more(pool, caller):
    statuses = [caller.post(pool.signed("ash", FORECAST), 1_000_000).status_code for _ in range(10)]
    assert statuses == [200] * 9 + [429]


def test_large_replies_weigh_more(caller, monkeypatch):
    monkeypatch.setattr(app, "REPLY_BYTES_PER_UNIT", 1)
    assert [caller.get("/v1/entries").status_code for _ in range(2)] == [200, 429]


def test_the_longest_and_finest_history_fits_in_one_burst(pool, caller):
    days = [MONDAY - back * DAY for back in range(2, HISTORY_DAYS + 1)]
    for first in range(0, len(days), MAX_HISTORY_PART_DAYS):
        part = days[first : first + MAX_HISTORY_PART_DAYS]
        history = History(
            tuple(PastForecast(day, dict.fromkeys(("wind", "load"), (999_999,) * 24)) for day in part),
            tuple(Actuals(day, 5, dict.fromkeys(("wind", "load"), (999_999,) * 288)) for day in part),
        )
        assert caller.post(pool.signed("ash", history)).status_code == 200


@pytest.mark.usefixtures("small_budget")
def test_nobody_can_spend_another_s_budget(pool, caller):
    recorded, overheard = pool.signed("ash", FORECAST), signed_headers(pool, "GET /v1/status")
    forged = pool.signed("birch", FORECAST, author="ash")
    for _ in range(8):
        statuses = [
            caller.post(recorded).status_code,
            caller.client.get("/v1/status", headers=overheard).status_code,
            caller.post(forged).status_code,
            caller.get("/v1/status", key=SigningKey.generate()).status_code,
        ]
    assert statuses == [429, 429, 401, 401]
    assert caller.post(pool.signed("ash", FORECAST)).status_code == 200


def test_a_flood_is_refused_while_the_book_is_busy_and_holds_another_up_by_one_request(pool):
    busy, done = threading.Event(), threading.Event()

    def hold_the_book():
        with pool.coordinator.viewing():
            busy.set()
            done.wait(60)

    transport = httpx.ASGITransport(create_app(pool.coordinator))

    async def race():
        async with httpx.AsyncClient(transport=transport, base_url=DIRECT_URL) as client:

            def post(name):
                body = envelope.encode(pool.signed(name, FORECAST))
                return asyncio.create_task(client.post("/v1/messages", content=body))

            flood = [post("ash") for _ in range(MAX_IN_FLIGHT + 1)]
            first = await next(asyncio.as_completed(flood))
            other = post("birch")
            # Its signature is checked without the book, like that of this one more of the flood.
            second = await post("ash")
            done.set()
            return first, second, await other, await asyncio.gather(*flood)

    size, holder = pool.book.size, threading.Thread(target=hold_the_book)
    holder.start()
    busy.wait(60)
    first, second, other, flood = asyncio.run(race())
    holder.join()
    assert (first.status_code, second.status_code) == (429, 429)
    assert sum(each.is_success for each in flood) == MAX_IN_FLIGHT
    assert other.json()["index"] - size < MAX_IN_FLIGHT // 2


def test_the_agent_waits_as_long_as_it_is_told(pool, caller):
    connection = Connection(
        caller.client, pool.log_key.name, "ash", pool["ash"].connection.key, pool.clock, caller.pause
    )
    while caller.get(ADVISORY).is_success:
        pass
    assert connection.get("/v1/status", Status).entries == pool.book.size
    assert caller.now_s == 1


@pytest.mark.parametrize(
    ("asked", "pause_s"), [("7", 7), ("86400", MAX_RETRY_AFTER_S), ("soon", 0.2), ("-1", 0.2)]
)
def test_the_agent_s_patience_has_an_end(pool, asked, pause_s):
    refusing = httpx.MockTransport(lambda _: httpx.Response(429, headers={"Retry-After": asked}))
    client, pauses = httpx.Client(base_url=DIRECT_URL, transport=refusing), []
    connection = Connection(client, "pool", "ash", SigningKey.generate(), pool.clock, pauses.append)
    with pytest.raises(UnreachableError, match="429"):
        connection.get("/v1/status", Status)
    assert pauses[0] == pause_s


@pytest.mark.parametrize(
    ("sent", "answer"),
    [
        (b"", b""),
        (b"GET /healthz HTTP/1.1\r\nHo", b""),
        (b"POST /v1/messages HTTP/1.1\r\nHost: a\r\nContent-Length: 9\r\n\r\n{", b"HTTP/1.1 408"),
        (b"POST /v1/messages HTTP/1.1\r\nHost: a\r\nContent-Length: 9999999\r\n\r\n{", b"HTTP/1.1 413"),
    ],
)
def test_a_stalled_request_loses_its_connection(pool, monkeypatch, sent, answer):
    monkeypatch.setattr(app, "BODY_TIMEOUT_S", 0.1)
    monkeypatch.setattr(serving, "HEADERS_TIMEOUT_S", 0.3)
    with served(pool) as url, socket.create_connection(("127.0.0.1", httpx.URL(url).port), 30) as stalled:
        stalled.sendall(sent)
        assert b"".join(iter(lambda: stalled.recv(4096), b""))[:12] == answer


def test_a_reply_that_is_never_read_is_not_kept(pool, monkeypatch):
    dropped, lose = threading.Event(), serving.H11Protocol.connection_lost
    monkeypatch.setattr(serving.H11Protocol, "connection_lost", lambda *given: (lose(*given), dropped.set()))
    monkeypatch.setattr(serving, "HEADERS_TIMEOUT_S", 0.3)
    monkeypatch.setattr(serving, "UNREAD_REPLY_TIMEOUT_S", 0.1)
    monkeypatch.setattr(app, "answer", lambda *_: Reply(200, bytes(32 * 1024 * 1024)))
    headers = signed_headers(pool, "GET /v1/entries")
    with (
        served(pool) as url,
        httpx.stream("GET", f"{url}/v1/entries", headers=headers, trust_env=False, timeout=30) as unread,
    ):
        assert dropped.wait(30)
        with pytest.raises(httpx.TransportError):
            unread.read()
