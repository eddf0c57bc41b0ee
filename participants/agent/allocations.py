"""The member's allocations, with a copy of each for when the pool is out of reach."""

from contextlib import suppress
from datetime import date

import msgspec

from ledger import files
from ledger.entry import MAX_ENTRY_BYTES
from ledger.errors import FormatError
from participants.agent.agent import Agent, Logged
from participants.agent.witness import witness
from participants.errors import NothingYetError, UnreachableError
from rules.calendar import local_text
from rules.messages.computed import Allocation

KEPT_ALLOCATIONS = 35


def allocation_of(agent: Agent, day: date | None) -> tuple[Logged[Allocation], str | None]:
    """By default the latest. If it is the kept copy, it comes with a notice that says so."""
    try:
        return _fetched(agent, day), None
    except UnreachableError as error:
        if not (kept := _kept(agent, day)):
            raise
        caveat = "" if day else " A later day may have been allocated since."
        return kept, f"This is the copy that was fetched earlier, as there is {error}.{caveat}"


def keep_allocation(agent: Agent, logged: Logged[Allocation]) -> None:
    """A full disk must not keep a member from its allocation for the sake of a copy."""
    path = agent.home.allocations_folder / f"{logged.body.day}.json"
    with suppress(OSError):
        agent.keep(path, msgspec.json.encode(logged))
        for older in sorted(set(path.parent.glob("*.json")) - {path}, reverse=True)[KEPT_ALLOCATIONS - 1 :]:
            older.unlink()


def _fetched(agent: Agent, day: date | None) -> Logged[Allocation]:
    witness(agent)
    status = agent.status()
    day = day or status.last_allocated or status.open_day
    for logged in agent.computed(Allocation, day):
        if agent.name in logged.body.forecast_kw:
            keep_allocation(agent, logged)
            return logged
    raise NothingYetError(
        f"{agent.name} has no allocation for {day}; the next gate, for {status.open_day}, "
        f"closes at {local_text(status.gate, agent.zone)}"
    )


def _kept(agent: Agent, day: date | None) -> Logged[Allocation] | None:
    """A damaged copy counts as none."""
    if path := max(agent.home.allocations_folder.glob(f"{day or '*'}.json"), default=None):
        with suppress(FormatError, msgspec.DecodeError, UnicodeDecodeError):
            return msgspec.json.decode(files.read_limited(path, MAX_ENTRY_BYTES), type=Logged[Allocation])
    return None
