"""The member's command for its desk."""

import math
import os
import sys
from contextlib import suppress
from typing import Annotated

import typer

from participants.errors import OldDaemonError, UnreachableError
from pool.cli.invocation import Invocation, command, group
from pool.cli.output import notice_lines

app = group()


@command(app)
def desk(
    call: Invocation,
    port: Annotated[
        int,
        typer.Option(
            min=0,
            max=65535,
            metavar="N",
            show_default=False,
            help="On 127.0.0.1; by default any that is free. On a fixed port, open pages outlast a restart.",
        ),
    ] = 0,
    no_link: Annotated[
        bool, typer.Option("--no-link", help="Print no link, as for a service whose output is logged.")
    ] = False,
    sign_out: Annotated[
        bool,
        typer.Option("--sign-out", help="Start with every page signed out, so that each needs a new link."),
    ] = False,
) -> None:
    """Serve a live page for the control room, with alarms, and print a link to it.

    From the page an operator can request, withdraw, give notice and cut. The link works once, within ten
    minutes, on this machine only. While the desk runs, this command prints another link and ends.
    """
    import signal
    import threading

    from participants.agent.declaring import position
    from participants.clock import wait_for
    from participants.output.logs import start_logging
    from pool.desk.desk import Desk
    from pool.desk.running import link_to, running_at, serving_desk

    caution = (
        "Whoever opens this link first can use the desk. Paste it into the browser: a command line is public."
    )
    with call.agent(witnessing=False) as agent:
        no_link = no_link or _writes_to_the_journal()
        if not (no_link or sign_out) and (address := running_at(agent.home)):
            notice_lines(caution)
            call.report(link := link_to(address, agent), link=link, url=address.url)
            return
        agent.require_running()
        try:
            position(agent)
        except OldDaemonError:
            raise
        except UnreachableError as error:
            notice_lines(f"Warning: {error}. The desk starts all the same, and keeps trying.")
        start_logging(as_json=call.as_json)
        stopping = threading.Event()
        for name in {"SIGINT", "SIGTERM", "SIGBREAK"} & signal.Signals.__members__.keys():
            signal.signal(signal.Signals[name], lambda *_: stopping.set())
        with serving_desk(Desk(agent, call.passphrase), port, sign_out=sign_out) as address:
            notice_lines(
                f"Serving the desk of {agent.signer} until Ctrl-C. For a further link, run this again."
            )
            if no_link:
                call.report(address.url, link=None, url=address.url)
            else:
                notice_lines(caution)
                call.report(link := link_to(address, agent), link=link, url=address.url)
            wait_for(stopping, math.inf)


def _writes_to_the_journal() -> bool:
    """Others can read systemd's journal. Its variable is inherited, so the stream itself is compared."""
    with suppress(OSError):
        stream = os.fstat(sys.stdout.fileno())
        return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"
    return False
