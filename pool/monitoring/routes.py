"""Health and readiness beside the API, and metrics on a listener of their own."""

from fastapi import FastAPI, Response
from fastapi.responses import JSONResponse
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, ProcessCollector, generate_latest

from pool.coordination.coordinator import Coordinator
from pool.monitoring.monitor import Monitor
from pool.monitoring.requests import ObservedRequests


def add_monitoring(app: FastAPI, coordinator: Coordinator) -> None:
    monitor = app.state.monitor = Monitor(coordinator)

    @app.get("/healthz")
    async def health() -> dict[str, str]:
        return {"status": "ok"}

    @app.get("/readyz")
    async def readiness() -> Response:
        trouble = monitor.trouble()
        return JSONResponse({"status": trouble or "ready"}, 503 if trouble else 200)

    app.add_middleware(ObservedRequests, monitor=monitor)


def monitor_of(app: FastAPI) -> Monitor:
    monitor: Monitor = app.state.monitor
    return monitor


def metrics_app(monitor: Monitor) -> FastAPI:
    """Apart from the API, so that no proxy in front of that can let the metrics out by mistake."""
    app, registry = FastAPI(openapi_url=None), CollectorRegistry()
    registry.register(monitor)
    ProcessCollector(registry=registry)

    @app.get("/metrics")
    async def metrics() -> Response:
        return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)

    return app
