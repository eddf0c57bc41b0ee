"""From a file of available capacity to the cuts that bring the member's ties into line with it.

1. A value below the tie's rating is a cut. One at or above it lifts the member's cut.
2. Where the file has no value, the member's cut stays as it is.
3. Only what differs from the cuts that stand is sent, so the same file may come again and again.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import date, datetime
from pathlib import Path
from typing import NamedTuple

from participants.agent.agent import Agent
from participants.agent.declaring import cost_of, position
from participants.errors import NothingYetError, UsageError
from participants.output.declarations import declaration_text
from participants.protocol.position import Declaration, Position
from participants.protocol.replies import Status
from participants.protocol.rulebooks import Rulebooks
from participants.readers.capacity import WAYS, Capacity, Ends, Way, read_capacity
from participants.readers.options import ReadOptions
from rules.book.ties import MAX_CUT_LEAD_DAYS
from rules.calendar import BLOCK, DAY, day_of
from rules.codes import codes_in
from rules.errors import RefusalError
from rules.messages.operation import MAX_RUN_BLOCKS, TieCut
from rules.network.graph import network_of
from rules.rulebook.model import Rulebook

USUAL_REASON = "Available capacity"

# Import, then export. None is uncut.
_Limits = tuple[int | None, ...]


class Cuts(NamedTuple):
    messages: list[TieCut]
    notices: list[str]
    warnings: list[str]


def read_for(
    agent: Agent, path: Path, options: ReadOptions, tie: str | None = None, columns: Mapping[Way, str] = {}
) -> Capacity:
    status, rulebooks = agent.status(), agent.connection.get("/v1/rulebooks", Rulebooks)
    agent.own_status(status)
    adopted = rulebooks.in_force, *rulebooks.later
    neighbours = sorted({name for each in adopted for name in _ratings_kw(each.rulebook, agent.name)})
    if not neighbours:
        raise NothingYetError(
            f"the rulebook gives {agent.name} no tie; limit all that it imports or exports with `member cut`"
        )
    if tie not in (None, *neighbours):
        raise UsageError(f"{agent.name} has no tie to {tie!r}; its ties are to {', '.join(neighbours)}")
    known = [name for name in (agent.name, *neighbours) if name in status.members]
    codes = [(code, name) for name in known for code in codes_in(status.members[name].terms).values()]
    counts = Counter(code for code, _ in codes)
    aliases = {code: name for code, name in codes if counts[code] == 1}
    return read_capacity(path, options, Ends(agent.name, neighbours, aliases, tie, columns))


def plan_cuts(agent: Agent, capacity: Capacity, reason: str) -> Cuts:
    """Each is tried out first, so that one which the pool would refuse stops them all."""
    try:
        return _plan(agent, capacity, reason)
    except RefusalError as refusal:
        if refusal.code != "cutoff-passed":
            raise
    return _plan(agent, capacity, reason)


def send_cuts(agent: Agent, capacity: Capacity, cuts: Cuts) -> list[tuple[TieCut, int]]:
    """Each with its entry. If a cut-off comes in between, what is still open goes."""
    sent = []
    # They differ from what stands, so the same words as last time are no retry.
    agent.forget_sent(TieCut)
    try:
        for each in cuts.messages:
            sent.append((each, agent.send(each).index))
    except RefusalError as refusal:
        if refusal.code != "cutoff-passed":
            raise
        again = _plan(agent, capacity, cuts.messages[0].reason)
        sent += [(each, agent.send(each).index) for each in again.messages]
    return sent


def _plan(agent: Agent, capacity: Capacity, reason: str) -> Cuts:
    status, now = agent.status(), position(agent)
    rulebooks = agent.connection.get("/v1/rulebooks", Rulebooks)
    cuts, left_out, taken = Cuts([], [], list(capacity.warnings)), Counter[str](), 0
    for neighbour, given_kw in sorted(capacity.limits_kw.items()):
        standing, wanted = _standing(now, neighbour), dict[datetime, _Limits]()
        for start in sorted({start for each in given_kw.values() for start in each}):
            day = day_of(start, agent.zone)
            ratings_kw = _ratings_kw(rulebooks.governing(day).rulebook, agent.name).get(neighbour)
            if (why := _why_not_open(agent, status, now, start, day)) or not ratings_kw:
                left_out[f"of the tie to {neighbour} {why or 'on days whose rulebook has no such tie'}"] += 1
                continue
            stated_kw = (given_kw.get(way, {}).get(start) for way in WAYS)
            wanted[start] = tuple(
                old if new is None else new if new < rating else None
                for old, new, rating in zip(_limits(standing.get(start)), stated_kw, ratings_kw, strict=True)
            )
        taken += len(wanted)
        changed = {start: each for start, each in wanted.items() if each != _limits(standing.get(start))}
        cuts.messages.extend(_messages(neighbour, changed, standing, reason))
        eased = (standing[start] for start in changed if _is_eased(standing.get(start), changed[start]))
        cuts.warnings.extend(
            f"This EASES a cut that you made for another reason: {declaration_text(each, agent.zone)}."
            for each in dict.fromkeys(eased)
            if each.reason != reason
        )
    cuts.notices.extend(
        f"Left out: {count:,} block{'s' * (count > 1)} {why}." for why, count in left_out.items()
    )
    if not taken:
        raise NothingYetError(
            f"no block in it can be cut; check its dates and zone. {' '.join(cuts.notices)}"
        )
    for each in cuts.messages:
        cuts.warnings.extend(f"On the tie to {each.neighbour}: {text}" for text in cost_of(agent, each)[1])
    return cuts


def _why_not_open(agent: Agent, status: Status, now: Position, start: datetime, day: date) -> str | None:
    own = agent.own_status(status)
    if start < now.next_block:
        return "past the cut-off"
    if start > now.time + MAX_CUT_LEAD_DAYS * DAY:
        return f"more than {MAX_CUT_LEAD_DAYS} days ahead"
    return None if own.first_day <= day <= (own.last_day or day) else "on days when you are not a member"


def _ratings_kw(rulebook: Rulebook, member: str) -> dict[str, tuple[int, int]]:
    """By neighbour: what the member can import from it, and export to it."""
    own = [tie for tie in rulebook.ties or () if member in tie.between]
    network = network_of(own, {member, *(name for tie in own for name in tie.between)})
    return {other: (network[other][member], kw) for other, kw in network[member].items()}


def _standing(now: Position, neighbour: str) -> dict[datetime, Declaration]:
    """The member's own cuts of that tie, by block."""
    return {
        each.start + block * BLOCK: each
        for each in now.declarations
        if each.neighbour == neighbour and not each.is_by_neighbour
        for block in range((each.end - each.start) // BLOCK)
    }


def _limits(cut: Declaration | None) -> _Limits:
    return (cut.import_limit_kw, cut.export_limit_kw) if cut else (None, None)


def _is_eased(cut: Declaration | None, limits_kw: _Limits) -> bool:
    return any(
        old is not None and (new is None or new > old)
        for old, new in zip(_limits(cut), limits_kw, strict=True)
    )


def _messages(
    neighbour: str, changed: Mapping[datetime, _Limits], standing: Mapping[datetime, Declaration], reason: str
) -> Iterator[TieCut]:
    """As few as will do: one restates the blocks between two changes, unless they were cut for another reason."""
    runs: list[list[datetime]] = []
    for start in changed:
        if runs and start - runs[-1][0] < MAX_RUN_BLOCKS * BLOCK:
            last = runs[-1][-1]
            between = [last + block * BLOCK for block in range(1, (start - last) // BLOCK)]
            if all(standing[each].reason == reason for each in between if each in standing):
                runs[-1] += [*between, start]
                continue
        runs.append([start])
    for run in runs:
        imports_kw, exports_kw = zip(
            *(changed.get(each, _limits(standing.get(each))) for each in run), strict=True
        )
        yield TieCut(run[0], len(run), neighbour, imports_kw, exports_kw, reason)
