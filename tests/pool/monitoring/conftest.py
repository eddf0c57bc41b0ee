import pytest
from fastapi.testclient import TestClient
from prometheus_client.parser import text_string_to_metric_families

from pool.daemon.app import create_app
from pool.monitoring.routes import metrics_app, monitor_of


class Observed:
    """A pool behind the daemon's routes. The test turns the tick and the monitor's clock."""

    def __init__(self, pool):
        self.pool, self.now_s = pool, 0.0
        app = create_app(pool.coordinator)
        self.monitor = monitor_of(app)
        self.monitor._clock = lambda: self.now_s
        self.client, self._metrics = TestClient(app), TestClient(metrics_app(self.monitor))

    def tick(self):
        self.monitor.run_tick(self.pool.coordinator.tick)

    def readiness(self):
        reply = self.client.get("/readyz")
        return reply.status_code, reply.json()["status"]

    def metrics(self):
        """By name and label values."""
        families = text_string_to_metric_families(self._metrics.get("/metrics").text)
        return {
            (each.name, *each.labels.values()): each.value for family in families for each in family.samples
        }


@pytest.fixture
def observed(pool):
    return Observed(pool)
