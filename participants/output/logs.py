"""A service's log on standard error: one line to a record, for people or as JSON."""

import json
import logging
import threading
from datetime import UTC, datetime

from ledger.text import escaped
from rules.calendar import utc_text

REPEAT_AFTER_S = 300
# The message that ends an outage, so that the next one is told at once.
RECOVERED = "working again"

# Troubles that differ in one of these are not repeats of each other.
_TELLING_FIELDS = ("entry", "direction", "route", "code", "party")
_MAX_TROUBLES = 10_000
_USUAL_FIELDS = {*vars(logging.makeLogRecord({})), "message", "color_message"}


class _Lines(logging.Formatter):
    def __init__(self, *, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        time, level = utc_text(datetime.fromtimestamp(record.created, UTC)), record.levelname.lower()
        fields = {name: value for name, value in vars(record).items() if name not in _USUAL_FIELDS}
        if record.exc_info:
            fields["traceback"] = self.formatException(record.exc_info)
        if self._as_json:
            return json.dumps(
                {"time": time, "level": level, "message": record.getMessage(), **fields}, default=str
            )
        # Members' text must not forge a line of the log.
        message = escaped(record.getMessage())
        return " ".join(
            (
                time,
                level,
                message,
                *(f"{name}={json.dumps(value, default=str)}" for name, value in fields.items()),
            )
        )


class Seldom(logging.Filter):
    """Tell a trouble once, and then every `REPEAT_AFTER_S` with the number of `repeats` left out."""

    def __init__(self) -> None:
        super().__init__()
        self._lock = threading.Lock()
        # When each was last told, and how often it has come since.
        self._troubles: dict[tuple[object, ...], tuple[float, int]] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        with self._lock:
            if record.msg == RECOVERED or len(self._troubles) > _MAX_TROUBLES:
                self._troubles.clear()
            # A member's watch service tells each of its events once as it is.
            if record.levelno < logging.WARNING or record.name.startswith("participants."):
                return True
            # By its template, since an error's own text may change with the time.
            trouble = (record.name, str(record.msg), *(getattr(record, name, "") for name in _TELLING_FIELDS))
            told_s, repeats = self._troubles.get(trouble, (0, 0))
            if 0 <= record.created - told_s < REPEAT_AFTER_S:
                self._troubles[trouble] = (told_s, repeats + 1)
                return False
            self._troubles[trouble] = (record.created, 0)
        if repeats:
            record.repeats = repeats
        return True


def start_logging(*, as_json: bool) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Lines(as_json=as_json))
    handler.addFilter(Seldom())
    logging.basicConfig(handlers=[handler])
    for package in ("pool", "participants"):
        logging.getLogger(package).setLevel(logging.INFO)
    # It warns whenever a job is still running at its next turn, which is how these jobs are meant to queue.
    logging.getLogger("apscheduler").setLevel(logging.ERROR)
