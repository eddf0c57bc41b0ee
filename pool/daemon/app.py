"""Assemble what the daemon serves: the API, the console and the monitoring routes."""

from fastapi import FastAPI

from participants.clock import system_clock
from pool.api.app import create_api
from pool.api.limits import Limiter
from pool.console.app import console_routes
from pool.coordination.coordinator import Coordinator
from pool.monitoring.routes import add_monitoring


def create_app(coordinator: Coordinator, limiter: Limiter | None = None) -> FastAPI:
    app = create_api(coordinator, limiter or Limiter())
    app.include_router(console_routes(coordinator, system_clock))
    add_monitoring(app, coordinator)
    return app
