"""Open motions and disputes, in words."""

from typing import TYPE_CHECKING, Any

import msgspec

from ledger.keys import fingerprint
from participants.descriptions import claim_text, version_change
from participants.protocol.replies import OpenMotion, Status
from pool.cli.invocation import Invocation
from pool.cli.output import say, say_table
from rules.calendar import local_text
from rules.record import Record

if TYPE_CHECKING:
    from pool.administration.administrator import Administrator


def move(call: Invocation, administrator: "Administrator", body: Record, done: str, **facts: object) -> None:
    """Send a message that may need approval, and say whether it took effect or waits."""
    index = administrator.send(body)
    motion = next((each for each in administrator.status().motions if each.entry == index), None)
    text = f"{done}: entry {index}."
    if motion:
        text = (
            f"Moved in entry {index}, and not in effect yet. It needs the approval of {motion.needed} of "
            f"{', '.join(motion.voters)}.\nEach can run `reservepool member approve {index}`."
        )
    call.report(text, entry=index, in_effect=motion is None, **facts)


def say_motions(status: Status) -> None:
    for motion in status.motions:
        say(
            f"Motion {motion.entry}, {motion.kind}: {len(motion.approvals)} of {motion.needed} approvals; "
            f"lapses {local_text(motion.lapses, status.rulebook.timezone)}"
        )
        for line in motion_lines(motion, status):
            say(f"  {line}")


def motion_lines(motion: OpenMotion, status: Status) -> list[str]:
    """Every field of it; of a rulebook, the keys that differ from the one in force."""
    fields = _flat("", motion.body)
    if "key" in motion.body:
        # As `keygen` printed it, so that it can be checked with its owner.
        fields["key"] = fingerprint(msgspec.convert(motion.body["key"], bytes))
    in_force = (
        _flat("rulebook", msgspec.json.decode(msgspec.json.encode(status.rulebook)))
        if "rulebook" in motion.body
        else {}
    )
    changes = [
        f"{key} = {fields.get(key, '(removed)')}" + (f"  (now {in_force[key]})" if key in in_force else "")
        for key in fields | in_force
        if fields.get(key) != in_force.get(key)
    ]
    return [warning, *changes] if (warning := version_change(motion, status)) else changes


def say_disputes(status: Status) -> None:
    say_table(
        ["Dispute", "Member", "Day", "Claim", "Reason"],
        [
            (each.entry, each.member, each.dispute.day, claim_text(each.dispute), each.dispute.reason)
            for each in status.disputes
        ],
        text_columns=5,
    )


def _flat(path: str, value: Any) -> dict[str, str]:
    if isinstance(value, list) and any(isinstance(each, dict) for each in value):
        value = dict(enumerate(value))
    if not isinstance(value, dict):
        return {} if value is None else {path: msgspec.json.encode(value).decode()}
    return {
        key: text
        for name, each in value.items()
        for key, text in _flat(f"{path}.{name}".lstrip("."), each).items()
    }
