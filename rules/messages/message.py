"""A message, and the name of each kind."""

from datetime import datetime

from rules.messages import computed, governance, operation, series
from rules.record import Record

ADMINISTRATOR = "administrator"
COORDINATOR = "coordinator"

BODIES: dict[str, type[Record]] = {
    "charter": governance.Charter,
    "rulebook": governance.Adoption,
    "enrolment": governance.Enrolment,
    "history": series.History,
    "forecast": series.Forecast,
    "actuals": series.Actuals,
    "request": operation.Request,
    "allocation": computed.Allocation,
    "dispatch": computed.Dispatch,
    "settlement": computed.Settlement,
    "statement": computed.Statement,
}
KINDS = {body: kind for kind, body in BODIES.items()}


class Message(Record, frozen=True):
    """What one party signed. `id` is the author's own, and makes a retry harmless."""

    pool: str
    author: str
    id: str
    sent: datetime
    body: Record

    @property
    def kind(self) -> str:
        return KINDS[type(self.body)]


class Stamp(Record, frozen=True):
    """Where and when the log took a message, and from whom."""

    index: int
    time: datetime
    author: str
