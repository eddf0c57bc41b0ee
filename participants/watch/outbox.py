"""Send one file from the outbox. It stays there for as long as the fault is not its own."""

import logging
from pathlib import Path
from typing import Literal, NamedTuple

from participants.agent.agent import Agent
from participants.agent.capacity import USUAL_REASON, plan_cuts, read_for, send_cuts
from participants.agent.intake import ROLES, Kind, prepare, summary
from participants.agent.submissions import send_days
from participants.errors import NothingYetError
from participants.output.descriptions import describe
from participants.readers.errors import InputError
from participants.readers.options import ReadOptions
from participants.readers.series import read_series
from participants.watch.events import Events
from participants.watch.inbox import Inbox
from rules.errors import RefusalError

Drop = Kind | Literal["capacity"]

# Faults of the clock or the key, which the same file will get past once they are mended.
_NOT_THE_FILES_FAULT = (
    "wrong-clock",
    "expired",
    "replayed",
    "bad-signature",
    "key-revoked",
    "key-expired",
    "unknown-author",
)

log = logging.getLogger(__name__)


class _Outcome(NamedTuple):
    account: list[str]
    warnings: list[str]
    faults: list[str]


def send_file(
    agent: Agent,
    inbox: Inbox[Drop],
    events: Events,
    kind: Drop,
    path: Path,
    options: ReadOptions,
    *,
    strict: bool,
) -> None:
    account, warnings, faults = outcome = _Outcome([], [], [])
    try:
        if kind == "capacity":
            _send_capacity(agent, path, options, outcome)
        else:
            _send_series(agent, kind, path, options, outcome, strict=strict)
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


def _send_series(
    agent: Agent, kind: Kind, path: Path, options: ReadOptions, outcome: _Outcome, *, strict: bool
) -> None:
    account, warnings, faults = outcome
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


def _send_capacity(agent: Agent, path: Path, options: ReadOptions, outcome: _Outcome) -> None:
    """No warning holds it back, since the pool would then schedule more than a tie can carry."""
    account, warnings, _ = outcome
    capacity = read_for(agent, path, options)
    account += capacity.notices
    cuts = plan_cuts(agent, capacity, USUAL_REASON)
    account += cuts.notices
    warnings += cuts.warnings
    sent = [
        f"Recorded for {describe(each)}: entry {index}." for each, index in send_cuts(agent, capacity, cuts)
    ]
    account += sent or ["Nothing new: your cuts agree with the file."]


def refusal_text(refusal: RefusalError) -> str:
    """Raises the refusal again if it is not of what was sent."""
    if refusal.code in _NOT_THE_FILES_FAULT:
        raise refusal
    return f"Refused ({refusal.code}): {refusal}"
