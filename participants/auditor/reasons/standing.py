"""What the pool knew of a member at the cut-off, in words: its telemetry, and what it sent by hand."""

from collections.abc import Iterator

from participants.auditor.readings import Reading
from participants.auditor.reasons.part import Part
from participants.auditor.reasons.phrases import power
from rules.calendar import local_text
from rules.messages.computed import Outlook, TelemetryState
from rules.telemetry.feed import FROZEN_MINUTES
from rules.telemetry.offers import LEAST_OFFERED_PERCENT, RECORD_BLOCKS
from rules.telemetry.outlook import BLOCKS_PER_DAY
from rules.zones import Zone

_DOUBTS: dict[TelemetryState, str] = {
    "doubtful": "That reading is a jump, or has not moved since one, which may be a fault or a real change. "
    "So it counts for firm energy, but the member stays out of the levelling.",
    "late": "That is too old, so its telemetry was not used.",
    "frozen": f"A reading has stayed the same to the kW for {FROZEN_MINUTES} minutes or more, "
    "so its telemetry counts as frozen and was not used.",
    "unacknowledged": "It had not acknowledged an earlier dispatch, so its telemetry was not used.",
}


def standing(part: Part, zone: Zone) -> Iterator[str]:
    outlook = part.outlook
    if outlook:
        yield _reading(part.reading, outlook, zone)
        if outlook.state in _DOUBTS:
            yield _DOUBTS[outlook.state]
    if part.by_hand:
        yield _by_hand(part) + " That takes the place of its telemetry." * bool(outlook and outlook.is_used)
    elif outlook and outlook.is_used:
        error = (
            f"{'shortfall' if outlook.expected_kw >= 0 else 'surplus'} of {power(abs(outlook.expected_kw))}"
        )
        spread = f", give or take a spread of {power(outlook.spread_kw)}" * (outlook.state == "fresh")
        yield f"From its readings the pool expects a {error} against its forecast{spread}."
    else:
        sent = "It sent no request or notice" if outlook else "It sent no telemetry, request or notice"
        yield f"{sent}, so it owes its firm obligation and is outside the levelling."
    for direction in sorted(part.notices.declining, reverse=True):
        yield f"It declined to supply non-firm energy {direction}ward."
    if part.firm_only:
        yield (
            "It may have firm energy only. Non-firm energy goes to members that offered their own in "
            f"{LEAST_OFFERED_PERCENT}% of the last {RECORD_BLOCKS // BLOCKS_PER_DAY} days' blocks, "
            "or of those since they first did."
        )


def _reading(reading: Reading | None, outlook: Outlook, zone: Zone) -> str:
    age = f"was {outlook.age_minutes} minute{'s' * (outlook.age_minutes != 1)} old at the cut-off"
    if reading is None:
        return f"Its newest reading {age}."
    read = [f"{resource} {power(kw)}" for resource, kw in reading.power_kw.items()]
    read += [f"{resource} held back {power(kw)}" for resource, kw in reading.held_back_kw.items()]
    return (
        f"Its newest reading, in entry {reading.entry}, is {', '.join(read)} over the {reading.step_minutes} "
        f"minutes to {local_text(reading.end, zone)}. It {age}."
    )


def _by_hand(part: Part) -> str:
    for direction, requested_kw in part.notices.requested_kw.items():
        return (
            f"It requested {power(requested_kw)} {direction}ward by hand, "
            "which says that all of its own reserve is in use."
        )
    used = " and ".join(f"{power(kw)} {direction}ward" for direction, kw in part.notices.own_use_kw.items())
    return f"It gave notice that it uses {used} of its own reserve, which offers the rest."
