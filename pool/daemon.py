"""Run the API and the tick until a signal says stop."""

import logging
import re
import signal
import socket
from collections.abc import Callable
from datetime import UTC

import uvicorn
from apscheduler.schedulers.background import BackgroundScheduler
from fastapi import FastAPI

from ledger.errors import StoreError
from participants.errors import UsageError

TICK_S = 1
SHUTDOWN_GRACE_S = 10

log = logging.getLogger(__name__)


def listen_on(address: str) -> socket.socket:
    match = re.fullmatch(r"\[?(.*?)\]?:(\d{1,5})", address)
    if not match or int(match[2]) > 65535:
        raise UsageError(f"--listen takes HOST:PORT, like 127.0.0.1:8470, not {address!r}")
    host = match[1] or "127.0.0.1"
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, int(match[2])), family=family, backlog=1024)
    except OSError as error:
        raise UsageError(
            f"cannot listen on {address}: {error.strerror}; choose another with --listen"
        ) from None
    # asyncio leaves Nagle's algorithm on for a socket made this way, which delays replies by 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def serve(app: FastAPI, tick: Callable[[], None], listener: socket.socket) -> None:
    server = uvicorn.Server(
        uvicorn.Config(app, log_config=None, access_log=False, timeout_graceful_shutdown=SHUTDOWN_GRACE_S)
    )
    # uvicorn raises the signal again once it has stopped; these handlers make that a clean exit.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, server.handle_exit)
    # One interval job in UTC: the book knows what is due, so the scheduler needs no calendar.
    scheduler = BackgroundScheduler(timezone=UTC)
    scheduler.add_job(_guarded, "interval", [tick], seconds=TICK_S, coalesce=True, misfire_grace_time=None)
    scheduler.start()
    try:
        server.run([listener])
    finally:
        scheduler.shutdown(wait=True)
    log.info("stopped")


def _guarded(tick: Callable[[], None]) -> None:
    try:
        tick()
    except StoreError as error:
        log.error("the tick failed and will be tried again: %s", error)
