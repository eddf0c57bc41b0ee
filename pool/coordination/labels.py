"""The columns by which the store finds an entry again."""

from ledger.store import Labels
from rules.calendar import day_of
from rules.messages.computed import Dispatch, Statement
from rules.messages.message import Message, id_within_author
from rules.messages.money import Payment
from rules.messages.operation import Run
from rules.messages.series import Telemetry
from rules.zones import Zone


def labels_for(message: Message, zone: Zone) -> Labels:
    """The topic is the member for a statement or payment, else the operating day if there is one."""
    body = message.body
    if isinstance(body, Statement | Payment):
        topic = body.member
    elif isinstance(body, Run | Dispatch | Telemetry):
        topic = day_of(body.start, zone).isoformat()
    else:
        topic = str(getattr(body, "day", ""))
    return Labels(message.author, id_within_author(message.delegate, message.id), message.kind, topic)
