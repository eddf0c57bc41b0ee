"""Tell the operator once when a trouble begins, and once when it is over."""

import threading

from participants.agent.standing import FIRM_ONLY_TEXT, standing_text, unacknowledged_text
from participants.output.notices import Notice, notices_in
from participants.protocol.replies import Status
from participants.watch.events import Event, Events
from rules.zones import Zone


class Alarms:
    def __init__(self, events: Events, name: str, zone: Zone) -> None:
        self._events, self._name, self._zone = events, name, zone
        # By subject: the kind of its present trouble.
        self._raised: dict[str, str] = {}
        self._notices: dict[str, Notice] = {}
        self._lock = threading.Lock()

    def raise_once(self, subject: str, kind: str, detail: str, event: Event = "telemetry") -> None:
        with self._lock:
            if self._raised.get(subject) != kind:
                self._raised[subject] = kind
                self._events.announce(event, detail)

    def clear(self, subject: str, detail: str) -> None:
        with self._lock:
            if self._raised.pop(subject, None):
                self._events.announce("cleared", detail)

    def review(self, status: Status) -> None:
        self._zone = status.zone
        self._review_notices(status)
        self._review_telemetry(status)

    def _review_notices(self, status: Status) -> None:
        """Each is told again when its words change, and a roll call every day."""
        before, self._notices = self._notices, {each.subject: each for each in notices_in(status, self._name)}
        for subject, each in self._notices.items():
            reminder = str(status.time.date()) if each.kind == "roll-call" else ""
            self.raise_once(subject, each.text + reminder, each.text, each.kind)
        for subject in before.keys() - self._notices.keys():
            self.clear(subject, f"{subject} has ended")

    def _review_telemetry(self, status: Status) -> None:
        """What the pool made of the member's telemetry at the last cut-off, and its suppliers' silence."""
        if not (status.live and (own := status.telemetry_of(self._name))):
            return
        told = f"telemetry: {standing_text(own, self._zone)}"
        if own.state == "fresh":
            self.clear("state", told)
        # A member that has stopped for good is not told so at every start.
        elif own.state != "absent":
            self.raise_once("state", own.state, told.removeprefix("telemetry: "))
        if own.firm_only and own.state != "absent":
            self.raise_once("offers", "firm-only", FIRM_ONLY_TEXT, "firm-only")
        elif not own.firm_only:
            self.clear("offers", "no longer firm only")
        overdue = [
            each
            for each in status.live.unacknowledged
            if status.time >= each.due and self._name in each.recipients
        ]
        for each in overdue:
            detail = unacknowledged_text(each, status.time, self._zone)
            self.raise_once(f"supplier {each.supplier}", "silent", detail, "unacknowledged")
        for name in status.members.keys() - {each.supplier for each in overdue}:
            self.clear(f"supplier {name}", f"no acknowledgement from {name} is overdue any more")
