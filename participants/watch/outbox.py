"""Send one file from the outbox. It stays there for as long as the fault is not its own."""

import logging
from pathlib import Path

from participants.agent.agent import Agent
from participants.agent.intake import ROLES, Kind, prepare, summary
from participants.agent.submissions import send_days
from participants.errors import NothingYetError
from participants.readers.errors import InputError
from participants.readers.options import ReadOptions
from participants.readers.series import read_series
from participants.watch.events import Events
from participants.watch.inbox import Inbox
from rules.errors import RefusalError

# Faults of the clock or the key, which the same file will get past once they are mended.
_NOT_THE_FILES_FAULT = (
    "wrong-clock",
    "expired",
    "replayed",
    "bad-signature",
    "key-revoked",
    "unknown-author",
)

log = logging.getLogger(__name__)


def send_file(
    agent: Agent,
    inbox: Inbox[Kind],
    events: Events,
    kind: Kind,
    path: Path,
    options: ReadOptions,
    *,
    strict: bool,
) -> None:
    account: list[str] = []
    warnings: list[str] = []
    faults: list[str] = []
    try:
        reading = read_series(path, options, ROLES[kind])
        account += reading.notices
        intake = prepare(agent, kind, reading)
        account += intake.notices
        (faults if strict else warnings).extend(intake.warnings)
        for body in () if faults else intake.bodies:
            try:
                (receipt,) = send_days(agent, [body])
                account.append(f"Recorded {summary(body)}: entry {receipt.index}.")
            except RefusalError as refusal:
                faults.append(refusal_text(refusal))
    except RefusalError as refusal:
        faults.append(refusal_text(refusal))
    except (InputError, NothingYetError) as error:
        faults.append(str(error))
    kept = inbox.put_away(
        path, "\n".join((*faults, *(f"Warning: {each}" for each in warnings), *account)), refused=bool(faults)
    )
    for line in account:
        log.info("%s", line)
    if faults or warnings:
        events.announce(
            "refused" if faults else "warning", f"{kept.name}: {'; '.join(faults or warnings)}", kept
        )


def refusal_text(refusal: RefusalError) -> str:
    """Raises the refusal again if it is not of what was sent."""
    if refusal.code in _NOT_THE_FILES_FAULT:
        raise refusal
    return f"Refused ({refusal.code}): {refusal}"
