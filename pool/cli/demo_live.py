"""Serve a demo, and tell of each block as it is dispatched. The link stays the last line of standard output."""

import shlex
import socket

from pool.cli.arguments import DEFAULT_ADDRESS
from pool.cli.demo_summary import listed
from pool.cli.output import notice, say
from pool.demo.living import Pacer, live_on
from pool.demo.run import Demo
from rules.calendar import BLOCK, local_text
from rules.messages.computed import Dispatch
from rules.units import mw
from rules.zones import Zone


def show_live(demo: Demo, speed: float, listener: socket.socket, address: str) -> None:
    zone = demo.scenario.rulebook.timezone
    pace = "in real time" if speed == 1 else f"at a block every {BLOCK.total_seconds() / speed:,.3g} s"
    notice(
        f"\nThe pool now runs on from {local_text(demo.clock(), zone)}, {pace}; Ctrl-C stops it.\n"
        "The link below works once. For another:\n"
        f"  reservepool admin console --home {shlex.quote(str(demo.home.folder))}"
        + ("" if address == DEFAULT_ADDRESS else " --url ADDRESS")
    )
    pacer = Pacer(
        demo,
        speed,
        lambda dispatch: notice(dispatch_line(dispatch, zone)),
        lambda: notice(
            "The demo's days have run out, so its clock stops. The console stays open until Ctrl-C."
        ),
    )
    live_on(demo, pacer, listener, say)


def dispatch_line(dispatch: Dispatch, zone: Zone) -> str:
    names = sorted({name for flows in dispatch.flows.values() for name in flows.members()})
    imports_kw = {name: dispatch.interchange_kw(name) for name in names}
    senders, takers = ([name for name, kw in imports_kw.items() if sign * kw > 0] for sign in (-1, 1))
    moved_mw = mw(sum(imports_kw[name] for name in takers))
    told = f"{moved_mw:,.1f} MW to {listed(takers)}, from {listed(senders)}" if takers else "no energy moves"
    return f"Block {local_text(dispatch.start, zone)}: {told}"
