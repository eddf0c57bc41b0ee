"""Stop a service cleanly when it is asked to."""

import signal
import threading


def stop_on_signals(stopping: threading.Event) -> None:
    # The last is Ctrl-Break, on Windows.
    for name in {"SIGINT", "SIGTERM", "SIGBREAK"} & signal.Signals.__members__.keys():
        signal.signal(signal.Signals[name], lambda *_: stopping.set())
