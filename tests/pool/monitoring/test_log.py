import json
import logging
import signal

import httpx
import pytest

from ledger import envelope
from participants.output.logs import RECOVERED, REPEAT_AFTER_S, Seldom
from rules.messages.series import Forecast
from tests.harness import MONDAY
from tests.processes import Shell


@pytest.fixture
def logged(caplog):
    caplog.set_level(logging.INFO, "pool")
    return lambda text: [each for each in caplog.records if each.msg == text]


def test_each_gate_dispatch_and_settlement_is_logged_once(observed, pool, logged):
    pool.open_first_day()
    pool.request("ash", 200, blocks=1)
    pool.run_until("11 06:00")
    observed.tick()
    observed.tick()
    first, second, *_ = logged("gate closed")
    assert (first.day, first.substituted, first.levelname) == (MONDAY, [], "INFO")
    assert (second.substituted, second.levelname) == (["ash", "birch", "cedar"], "WARNING")
    (dispatch,) = logged("block dispatched")
    assert (dispatch.requested_kw, dispatch.unserved_kw) == (200_000, 80_000)
    assert [each.day for each in logged("day settled")].count(MONDAY) == 1
    assert logged("statement issued")


def test_a_refusal_is_logged_without_its_figures_or_token(observed, pool, logged):
    signed = pool.signed("ash", Forecast(MONDAY, {"wind": (7_654_000,) * 24}))
    assert "654" in observed.client.post("/v1/messages", content=envelope.encode(signed)).json()["reason"]
    observed.client.get("/v1/status")
    observed.client.get("/console/sign-in?token=not-for-the-log")
    forecast, read, sign_in = logged("refused")
    assert (forecast.party, forecast.kind, forecast.code) == ("ash", "forecast", "above-capacity")
    assert (read.code, sign_in.route, sign_in.status) == ("unsigned", "/console/sign-in", 401)
    texts = [value for each in (forecast, sign_in) for value in vars(each).values() if isinstance(value, str)]
    assert not [text for text in texts if "654" in text or "not-for-the-log" in text]


def test_an_outage_is_told_once_and_then_seldom_and_the_next_at_once():
    seldom = Seldom()

    def told(second, text="failed: %s", level=logging.ERROR, **facts):
        fields = {"name": "pool", "msg": text, "args": (second,), "levelno": level, "created": 1e9 + second}
        record = logging.makeLogRecord(fields | facts)
        return record if seldom.filter(record) else None

    lines = [record for second in range(2 * REPEAT_AFTER_S + 1) if (record := told(second))]
    assert [getattr(each, "repeats", 0) for each in lines] == [0, 299, 299]
    assert told(601, entry=1)
    assert told(601, entry=2)
    assert not told(601)
    assert told(602, RECOVERED, logging.INFO)
    assert told(603)


def test_the_daemon_logs_json_from_start_to_stop_and_serves_metrics_apart(pool, capfd):
    shell = Shell(pool.folder, pool.book.gate(MONDAY))
    pool.close()
    line = "admin serve --home administrator --listen 127.0.0.1:0 --metrics 127.0.0.1:0 --log-format json"
    with shell.started(line) as daemon, httpx.Client(trust_env=False) as client:
        url = daemon.stdout.readline().split()[-1]
        assert client.get(f"{url}/readyz").json() == {"status": "ready"}
        lines = capfd.readouterr().err.splitlines()
        assert "reservepool_ready 1.0" in client.get(json.loads(lines[0])["url"]).text
        daemon.send_signal(signal.SIGTERM)
        assert daemon.wait(30) == 0
    messages = [json.loads(each)["message"] for each in lines + capfd.readouterr().err.splitlines()]
    assert messages == ["serving metrics", "started", "gate closed", "stopped"]
