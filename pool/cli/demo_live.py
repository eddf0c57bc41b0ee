"""Serve a demo, and tell of each block as it is dispatched. The link stays the last line of standard output."""

import shlex
import socket
import threading
from collections.abc import Iterator, Sequence
from itertools import groupby

from pool.cli.arguments import DEFAULT_ADDRESS
from pool.cli.demo_summary import listed
from pool.cli.output import notice, say
from pool.demo.living import Pacer, live_on, moves_energy
from pool.demo.run import Demo
from pool.desk.desk import Desk
from pool.desk.running import link_to, serving_desk
from rules.calendar import BLOCK, local_text
from rules.messages.computed import Dispatch
from rules.units import mw
from rules.zones import Zone

_USUAL_SPEED = 300


def show_live(demo: Demo, given_speed: float | None, listener: socket.socket, address: str) -> None:
    """Unless a speed is given, blocks in which no energy moves pass at once, and an open desk slows all."""
    zone, speed = demo.scenario.rulebook.timezone, given_speed or _USUAL_SPEED
    hurries = given_speed is None and demo.scenario.moves_energy

    def tell(dispatches: list[Dispatch]) -> None:
        for line in dispatch_lines(dispatches, zone):
            notice(line)

    pace = "in real time" if speed == 1 else f"at a block every {BLOCK.total_seconds() / speed:,.3g} s"
    skipping = "It hurries through blocks in which no energy moves, unless you give --speed.\n" * hurries
    notice(
        f"\nThe pool now runs on from {local_text(demo.clock(), zone)}, {pace}; Ctrl-C stops it.\n"
        f"{skipping}Each link below works once. For another to the console:\n"
        f"  reservepool admin console --home {shlex.quote(str(demo.home.folder))}"
        + ("" if address == DEFAULT_ADDRESS else " --url ADDRESS")
    )
    agent, turn = demo.members[0].agent, threading.Lock()
    desk = Desk(agent, str, turn=turn)
    pacer = Pacer(
        demo,
        speed,
        tell,
        lambda: notice(
            "The demo's days have run out, so its clock stops. The console stays open until Ctrl-C."
        ),
        hurries=hurries,
        is_attended=lambda: given_speed is None and desk.is_watched,
    )
    with serving_desk(desk) as desk_address:
        slowing = " While it is open, a block takes a minute." * (given_speed is None)
        notice(
            f"The desk of {agent.name}, with live alarms and requests by hand.{slowing}\n"
            f"  {link_to(desk_address, agent)}\n"
            f"For another: reservepool member desk --home {shlex.quote(str(agent.home.folder))}\n"
            "The console:"
        )
        live_on(demo, pacer, listener, say, turn)


def dispatch_lines(dispatches: Sequence[Dispatch], zone: Zone) -> Iterator[str]:
    """Blocks in a row in which nothing moves share a line."""
    for moves, group in groupby(dispatches, moves_energy):
        blocks = list(group)
        if moves or len(blocks) == 1:
            yield from (dispatch_line(each, zone) for each in blocks)
        else:
            yield f"{len(blocks)} blocks from {local_text(blocks[0].start, zone)}: no energy moves"


def dispatch_line(dispatch: Dispatch, zone: Zone) -> str:
    names = sorted({name for flows in dispatch.flows.values() for name in flows.members()})
    imports_kw = {name: dispatch.interchange_kw(name) for name in names}
    senders, takers = ([name for name, kw in imports_kw.items() if sign * kw > 0] for sign in (-1, 1))
    moved_mw = mw(sum(imports_kw[name] for name in takers))
    told = f"{moved_mw:,.1f} MW to {listed(takers)}, from {listed(senders)}" if takers else "no energy moves"
    return f"Block {local_text(dispatch.start, zone)}: {told}"
