"""Whether a daemon is running from a home. One on another machine cannot be seen."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from participants.locks import Lock, is_taken

DOWN_TEXT = "no daemon is running from this home; without one, members cannot reach the pool"
DOWN_REMEDY = "start `reservepool admin serve`, unless it runs elsewhere"

_LOCK_FILE = "daemon.lock"


@contextmanager
def present(home: Path) -> Iterator[Callable[[], None]]:
    """Call what it gives at each tick: of several daemons in one home, the one that has the lock may stop."""
    with closing(Lock(home / _LOCK_FILE)) as lock:

        def show() -> None:
            # A full disk must not stop the pool for the sake of a sign.
            with suppress(OSError):
                lock.take()

        show()
        yield show


def is_running(home: Path) -> bool:
    return is_taken(home / _LOCK_FILE)
