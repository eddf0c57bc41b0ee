"""A message, and the name of each kind."""

from datetime import datetime

from rules.messages import computed, governance, money, operation, series, service
from rules.record import Record

ADMINISTRATOR = "administrator"
COORDINATOR = "coordinator"
# The account through which statements are paid.
CLEARING = "clearing"

BODIES: dict[str, type[Record]] = {
    "charter": governance.Charter,
    "rulebook": governance.Adoption,
    "zone": governance.ZoneChange,
    "enrolment": governance.Enrolment,
    "terms": governance.TermsChange,
    "departure": governance.Departure,
    "postponement": governance.Postponement,
    "approval": governance.Approval,
    "objection": governance.Objection,
    "withdrawal": governance.Withdrawal,
    "roll-call": governance.RollCall,
    "auditor": governance.AuditorEnrolment,
    "key-change": governance.KeyChange,
    "revocation": governance.Revocation,
    "succession": governance.Succession,
    "history": series.History,
    "forecast": series.Forecast,
    "actuals": series.Actuals,
    "telemetry": series.Telemetry,
    "request": operation.Request,
    "own-use": operation.OwnUse,
    "decline": operation.Decline,
    "limit-cut": operation.LimitCut,
    "tie-cut": operation.TieCut,
    "delivery": operation.Delivery,
    "prices": money.Prices,
    "dispute": money.Dispute,
    "decision": money.Decision,
    "payment": money.Payment,
    "outage": service.Outage,
    "failure": service.Failure,
    "allocation": computed.Allocation,
    "dispatch": computed.Dispatch,
    "settlement": computed.Settlement,
    "adjustment": computed.Adjustment,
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
