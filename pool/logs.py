"""A service's log on standard error: one line to a record, for people or as JSON."""

import json
import logging
from datetime import UTC, datetime

from rules.calendar import utc_text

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
        message = "".join(each if each.isprintable() else ascii(each)[1:-1] for each in record.getMessage())
        return " ".join(
            (
                time,
                level,
                message,
                *(f"{name}={json.dumps(value, default=str)}" for name, value in fields.items()),
            )
        )


def start_logging(*, as_json: bool) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Lines(as_json=as_json))
    logging.basicConfig(handlers=[handler])
    for package in ("pool", "participants"):
        logging.getLogger(package).setLevel(logging.INFO)
    # It warns whenever a job is still running at its next turn, which is how these jobs are meant to queue.
    logging.getLogger("apscheduler").setLevel(logging.ERROR)
