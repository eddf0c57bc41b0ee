"""Which dispatches this home has taken in, and telling the pool so.

A dispatch is taken in once it is written for the EMS, printed, or returned to a program. An acknowledgement
covers every earlier entry too, so it never passes over a dispatch that is still to be carried out unseen.
Of delegates, only one with the scope `desk` acknowledges.
"""

from collections.abc import Sequence
from datetime import datetime
from typing import Literal

import msgspec

from participants.agent.agent import Agent, Logged
from participants.agent.home import Home, read_settings, write_settings
from participants.protocol.replies import Status, TelemetryStatus
from rules.calendar import BLOCK, DAY, SLOT_MINUTES, day_of, slot_at, slot_start
from rules.messages.computed import Dispatch
from rules.messages.series import Telemetry


class Intake(msgspec.Struct, frozen=True):
    format: Literal[1]
    dispatch: int


def taken_in(home: Home) -> int:
    """The entry of the last one, or 0."""
    return read_settings(home.intake_file, Intake).dispatch if home.intake_file.exists() else 0


def take_in(home: Home, index: int) -> None:
    if index > taken_in(home):
        write_settings(home.intake_file, Intake(1, index))


def waiting_dispatches(agent: Agent, status: Status) -> list[Logged[Dispatch]]:
    """Those not taken in: today's and tomorrow's, and any older that the pool awaits a word on."""
    if not (own := status.telemetry_of(agent.name)):
        return []
    start, today = taken_in(agent.home) + 1, day_of(status.time, agent.zone)
    found = {
        each.index: each for day in (today, today + DAY) for each in agent.computed(Dispatch, day, start)
    }
    older = [index for index in own.to_acknowledge if index >= start and index not in found]
    found |= {
        each.index: each for index in older for each in agent.computed(Dispatch, None, index, index + 1)
    }
    return [found[index] for index in sorted(found)]


def is_pending(dispatch: Dispatch, name: str, now: datetime) -> bool:
    """Whether it moves the member, or energy through it, in a block that is not over."""
    return dispatch.moves(name) and now < dispatch.start + BLOCK


def take_in_shown(agent: Agent, shown: Sequence[Logged[Dispatch]], *, at_once: bool = False) -> int | None:
    """After a day's dispatches were shown. Returns the entry of the acknowledgement, if one was sent."""
    status = agent.status()
    if not (own := status.telemetry_of(agent.name)):
        return None
    indexes = {each.index for each in shown}
    unseen = [
        each.index
        for each in waiting_dispatches(agent, status)
        if each.index not in indexes and is_pending(each.body, agent.name, status.time)
    ]
    last = max((index for index in indexes if not unseen or index < unseen[0]), default=0)
    take_in(agent.home, last)
    # Telemetry that flows carries the acknowledgement at no cost.
    if (own.is_flowing and not at_once) or not is_awaited(own, last) or not agent.signer.may("desk"):
        return None
    return agent.send(acknowledgement(status, last)).index


def is_awaited(own: TelemetryStatus, index: int) -> bool:
    """Whether acknowledging this entry would tell the pool anything."""
    return any(each <= index for each in own.to_acknowledge)


def acknowledgement(status: Status, index: int) -> Telemetry:
    return Telemetry(slot_start(slot_at(status.time)), SLOT_MINUTES, {}, acknowledged=index)
