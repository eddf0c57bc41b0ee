import re
from pathlib import Path

from ledger import envelope
from ledger.errors import StoreError
from rules.messages.message import COORDINATOR
from rules.messages.operation import Request
from tests.harness import at
from tests.live import open_pool
from tests.pool.monitoring.conftest import Observed

ALERTS = Path(__file__).parents[3] / "deploy/prometheus/alerts.yml"


def break_store(patch, pool, method):
    def fail():
        raise StoreError("the disk is full")

    patch.setattr(pool.coordinator.store, method, fail)


def post_request(observed):
    signed = observed.pool.signed("ash", Request(at("02 20:00"), 1, "up", 1000))
    return observed.client.post("/v1/messages", content=envelope.encode(signed))


def test_readiness_follows_the_store_and_the_tick_while_health_stays(observed, pool, monkeypatch):
    observed.tick()
    assert observed.readiness() == (200, "ready")
    with monkeypatch.context() as patch:
        break_store(patch, pool, "reading")
        observed.tick()
        assert observed.readiness() == (503, "store-failing")
        assert observed.client.get("/healthz").status_code == 200
    observed.monitor.run_tick(lambda: 1 / 0)
    assert observed.readiness() == (503, "tick-failing")
    observed.tick()
    assert observed.readiness() == (200, "ready")
    observed.now_s += 61
    assert observed.readiness() == (503, "tick-stalled")


def test_a_store_that_reads_but_cannot_write_is_not_ready(observed, pool, monkeypatch):
    break_store(monkeypatch, pool, "writing")
    assert post_request(observed).status_code == 503
    observed.tick()
    assert observed.readiness() == (503, "store-failing")
    observed.now_s += 10
    assert observed.readiness() == (200, "ready")


def test_a_daemon_whose_key_was_replaced_is_not_ready(observed, pool):
    pool.administrator.rotate_key(COORDINATOR, pool.home.coordinator_key_file, None)
    observed.tick()
    assert observed.readiness()[0] == 503


def test_the_metrics_move(observed, pool, monkeypatch):
    observed.tick()
    before = observed.metrics()
    pool.forecast("ash")
    pool.run_until("02 09:00")
    # The others, without a forecast, hold 40 MW each. So 120 MW of this go unserved: 30 MWh.
    pool.request("ash", 200, blocks=1)
    pool.request("ash", 8, start="02 10:15", blocks=1)
    pool.run_until("02 09:41")
    pool.clock.time = at("02 10:16")
    observed.tick()
    pool.witness("ash", "birch")
    size = pool.book.size
    observed.tick()
    break_store(monkeypatch, pool, "reading")
    break_store(monkeypatch, pool, "writing")
    observed.now_s += 90
    observed.tick()
    post_request(observed)
    after = observed.metrics()
    monkeypatch.undo()

    expected = {
        ("entries",): size,
        ("final_entries",): size,
        ("witnessed_entries", "ash"): size,
        ("next_gate_timestamp_seconds",): before["reservepool_next_gate_timestamp_seconds",] + 24 * 3600,
        ("substituted", "birch"): 1,
        ("recent_unserved_mwh", "up"): 30 + 2,
        ("recent_missed_blocks",): 1,
        ("tick_age_seconds",): 90,
        ("requests_total", "/v1/messages", "503"): 1,
        ("store_failures_total",): 1,
    }
    for (name, *labels), value in expected.items():
        key = (f"reservepool_{name}", *labels)
        assert before.get(key) != after[key] == value, key
    assert after["reservepool_substituted", "ash"] == after["reservepool_witnessed_entries", "cedar"] == 0
    assert (after["reservepool_ready",], after["reservepool_tick_failures_total",]) == (0, 1)


def test_a_sealed_forecast_shows_only_as_one_more_entry(observed, pool):
    observed.tick()
    before = observed.metrics()
    pool.forecast("ash")
    observed.tick()
    moved = {key[0] for key, value in observed.metrics().items() if before.get(key) != value}
    assert {name for name in moved if not name.startswith("process_")} == {"reservepool_entries"}


def test_the_api_has_no_metrics_and_a_strangers_path_makes_no_label(observed):
    for path in ("/metrics", "/anything"):
        assert observed.client.get(path).status_code == 404
    observed.client.post("/console/anything")
    counted = {key[1:]: value for key, value in observed.metrics().items() if "requests" in key[0]}
    assert sum(counted.values()) == 3
    assert not [route for route, _ in counted if "anything" in route or "metrics" in route]


def test_every_metric_in_the_alerts_exists_before_any_trouble(make_pool):
    observed = Observed(open_pool(make_pool, "02 10:00"))
    observed.tick()
    missing = set(re.findall(r"reservepool_\w+", ALERTS.read_text())) - {key[0] for key in observed.metrics()}
    # These come with their trouble, which is safe only because their alerts go by the value, not its increase.
    assert missing == {
        "reservepool_daily_limit_used_ratio",
        "reservepool_roll_call_timestamp_seconds",
        "reservepool_zone_parts_timestamp_seconds",
    }
