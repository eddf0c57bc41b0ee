"""What the service has told its operator, kept in the home so that a restart neither repeats nor loses it."""

import logging
import threading
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Literal

from msgspec import Struct

from ledger import files, strict_json
from ledger.errors import FormatError
from participants.agent.home import write_settings

MAX_TOLD_BYTES = 4 * 1024 * 1024

log = logging.getLogger(__name__)


class Told(Struct, frozen=True):
    format: Literal[1] = 1
    # How much of the log has been gone through for statements and disputes. None before the first look.
    entries: int | None = None
    # The disputes that were open at that point.
    disputes: frozenset[int] = frozenset()
    # Of the news that has been told and would be found again.
    subjects: frozenset[str] = frozenset()
    # Until the pool's return has been told.
    unreachable_since: datetime | None = None


class Memory:
    def __init__(self, file: Path) -> None:
        self._file, self._lock = file, threading.Lock()
        self.told = self._saved = _read(file)

    def change(self, changed: Callable[[Told], Told]) -> None:
        """If the disk is full, the change still holds for this process, and is saved with the next."""
        with self._lock:
            self.told = changed(self.told)
            if self.told != self._saved:
                write_settings(self._file, self.told, private=True)
                self._saved = self.told


def _read(file: Path) -> Told:
    """A damaged file must not keep the service, and so the dispatches, down."""
    try:
        return strict_json.decode(files.read_limited(file, MAX_TOLD_BYTES), Told) if file.exists() else Told()
    except FormatError as error:
        log.warning("%s is damaged (%s), so whatever still needs action is told again", file, error)
        return Told()
