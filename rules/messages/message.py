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
    "delegation": governance.Delegation,
    "delegate-revocation": governance.DelegateRevocation,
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
    "details": money.Details,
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
    """What one party signed. `id` is the signer's own, and makes a retry harmless."""

    pool: str
    author: str
    id: str
    sent: datetime
    body: Record
    # Who signed for the author. None is the author's own key.
    delegate: str | None = None

    @property
    def kind(self) -> str:
        return KINDS[type(self.body)]


class Stamp(Record, frozen=True):
    """Where and when the log took a message, and from whom."""

    index: int
    time: datetime
    author: str
    delegate: str | None = None

    @property
    def signer(self) -> str:
        return signer_text(self.author, self.delegate)


def signer_text(author: str, delegate: str | None) -> str:
    return f"{delegate} for {author}" if delegate else author


def id_within_author(delegate: str | None, message_id: str) -> str:
    """Each signer has ids of its own, so none can spend another's. No name or id has a slash."""
    return f"{delegate}/{message_id}" if delegate else message_id
