"""Let a demo run on at the pace of a real clock, behind the real daemon and console."""

import socket
import time
from collections.abc import Callable
from datetime import timedelta

from participants.clock import system_clock
from participants.protocol.passes import sign_in_link
from pool.api.app import create_app
from pool.daemon import serving
from pool.daemon.listening import url_of
from pool.demo.run import Demo
from rules.messages.message import ADMINISTRATOR

WITNESS_EVERY_S = 300


def live_on(demo: Demo, listener: socket.socket, tell_link: Callable[[str], None]) -> None:
    began, began_s = demo.clock(), time.monotonic()
    rounds = 0

    def tick() -> None:
        nonlocal rounds
        passed_s = int(time.monotonic() - began_s)
        demo.run_until(began + timedelta(seconds=passed_s))
        if passed_s // WITNESS_EVERY_S > rounds:
            rounds = passed_s // WITNESS_EVERY_S
            demo.witness()

    with demo.coordinator.viewing() as book:
        pool = book.pool
    app = create_app(demo.coordinator)
    tell_link(sign_in_link(url_of(listener), pool, ADMINISTRATOR, demo.administrator.key, system_clock()))
    serving.serve(app, tick, listener)
