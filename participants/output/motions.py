"""All that a motion would change or cancel, in words."""

import json
import tomllib
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import msgspec

from ledger.keys import fingerprint
from participants.machine_zone import agreement_text
from participants.output.declarations import mw_text
from participants.output.descriptions import claim_text
from participants.output.notices import revocation_text
from participants.protocol.replies import OpenMotion, Status
from rules.calendar import day_start, local_text, utc_text
from rules.messages.governance import Adoption, ZoneChange
from rules.messages.money import Compensation, Decision
from rules.network.graph import network_of
from rules.rulebook.toml import rulebook_text
from rules.units import amount
from rules.zones import RECORDED_AHEAD, Offsets, Zone, offset_text, partings

_UNSET = "(not set)"
MAX_STRETCHES_SHOWN = 3


def votes_text(motion: OpenMotion, zone: Zone) -> str:
    against = f", {len(motion.objections)} against ({', '.join(motion.objections)})" * bool(motion.objections)
    enough = ", so it carries once a voter runs `member approve` again" * motion.has_enough
    return (
        f"{len(motion.approvals)} of {motion.needed} approvals{against}{enough if motion.voters else ''}; "
        f"lapses {local_text(motion.lapses, zone)}"
    )


def motion_lines(motion: OpenMotion, status: Status) -> list[str]:
    if motion.kind == "rulebook":
        amendment = msgspec.convert(motion.body, Adoption)
        return [*_amendment_motion_lines(motion, status), *_recorded_lines(amendment, status)]
    if motion.kind == "zone":
        return list(zone_change_lines(msgspec.convert(motion.body, ZoneChange), status.zone))
    if motion.kind == "decision":
        return list(_decision_lines(msgspec.convert(motion.body, Decision), status))
    fields = _flat("", motion.body)
    if "key" in motion.body:
        # As `keygen` printed it, so that it can be checked with its owner.
        fields["key"] = fingerprint(msgspec.convert(motion.body["key"], bytes))
    lines = [f"{key} = {text}" for key, text in fields.items()]
    if motion.kind == "revocation":
        lines.append(f"{revocation_text(status, motion.body['party'])}.")
    return lines


def _amendment_motion_lines(motion: OpenMotion, status: Status) -> Iterator[str]:
    amendment = msgspec.convert(motion.body, Adoption)
    # An older daemon tells only of the rulebook of the open day.
    yield from amendment_lines(amendment, motion.replaces or [Adoption(status.open_day, status.rulebook)])
    for other in status.motions if amendment.rulebook.version > 1 else ():
        if other.kind == "rulebook" and other.entry != motion.entry and other.approvals:
            yield f"It clears the approvals of motion {other.entry}, which must then be given again."


def _decision_lines(decision: Decision, status: Status) -> Iterator[str]:
    (case,) = (each for each in status.disputes if each.entry == decision.dispute)
    yield (
        f"It {'UPHOLDS' if decision.upheld else 'REJECTS'} dispute {case.entry}, by {case.member} about "
        f"{case.dispute.day}. Claim: {claim_text(case.dispute)}."
    )
    if decision.amount_cents:
        claim = case.dispute.claim
        payer = claim.against if isinstance(claim, Compensation) else decision.against
        yield f"{payer} pays {case.member} {amount(decision.amount_cents):,} {status.rulebook.currency}."
    yield f"The reason given for the dispute: {case.dispute.reason}"
    yield f"The reason given for the decision: {decision.reason}"


def amendment_lines(amendment: Adoption, replaced: Sequence[Adoption]) -> Iterator[str]:
    """`replaced` has the rulebook that would otherwise govern its first day, and then the later ones."""
    new, old = _keys(amendment), _keys(replaced[0])
    if new["version"] != old["version"]:
        yield f"It moves the pool from version {old['version']} to version {new['version']} of the rules, for good."
    changed = _differing(old, new)
    yield f"From {amendment.first_day} it changes{':' if changed else ' nothing.'}"
    for key in changed:
        yield f"  {key} = {new.get(key, _UNSET)}, in place of {old.get(key, _UNSET)}"
    for before, cancelled in pairwise(replaced):
        carried = _keys(cancelled)
        lost = [key for key in _differing(_keys(before), carried) if carried.get(key) != new.get(key)]
        yield f"It CANCELS the amendment carried for {cancelled.first_day}" + (
            ", and so loses:" if lost else ", but makes the same changes itself."
        )
        for key in lost:
            yield f"  {key} = {carried.get(key, _UNSET)}, which will be {new.get(key, _UNSET)}"


def zone_change_lines(change: ZoneChange, zone: Zone) -> Iterator[str]:
    since = day_start(change.first_day, zone)
    stretches = list(partings(change.offsets, zone, since, since + RECORDED_AHEAD))
    yield f"From {change.first_day} it changes the pool's clocks{':' if stretches else ' in nothing.'}"
    for each in stretches[:MAX_STRETCHES_SHOWN]:
        yield (
            f"  {offset_text(each.first_minutes)} in place of {offset_text(each.second_minutes)}, "
            f"from {utc_text(each.since)} to {utc_text(each.until)}"
        )
    if more := stretches[MAX_STRETCHES_SHOWN:]:
        yield f"  and in {len(more)} more such stretches, up to {more[-1].until.year}"
    yield agreement_text(change.offsets, since)


def _recorded_lines(amendment: Adoption, status: Status) -> Iterator[str]:
    if isinstance(amendment.offsets, Offsets):
        yield f"It records the clock changes of {amendment.offsets} in the ledger."
        yield agreement_text(amendment.offsets, status.time)


def _differing(old: dict[str, str], new: dict[str, str]) -> list[str]:
    return [key for key in new | old if new.get(key) != old.get(key)]


def _keys(adoption: Adoption) -> dict[str, str]:
    """With values as a rulebook file has them. A tie goes by its ends, wherever it stands in the list."""
    keys, ties = tomllib.loads(rulebook_text(adoption.rulebook)), adoption.rulebook.ties or ()
    network = network_of(ties, {name for tie in ties for name in tie.between})
    return _flat("", keys | {"ties": None}) | {
        f"the tie from {name} to {other}": mw_text(kw)
        for name, neighbours in network.items()
        for other, kw in neighbours.items()
    }


def _flat(path: str, value: Any) -> dict[str, str]:
    if isinstance(value, list) and any(isinstance(each, dict) for each in value):
        value = dict(enumerate(value))
    if not isinstance(value, dict):
        return {} if value is None else {path: json.dumps(value, ensure_ascii=False)}
    return {
        key: text
        for name, each in value.items()
        for key, text in _flat(f"{path}.{name}".lstrip("."), each).items()
    }
