"""The commands that give a sign-in link to the console."""

from typing import Annotated

import typer

from participants.clock import system_clock
from pool.cli.arguments import DEFAULT_ADDRESS
from pool.cli.invocation import Invocation
from pool.cli.output import notice_lines
from rules.messages.message import ADMINISTRATOR


def console(call: Invocation) -> None:
    """Print a link that signs you in to the web console. It works once, within ten minutes."""
    from participants.protocol.passes import sign_in_link

    with call.agent(witnessing=False) as agent:
        pool, key = agent.connection.pool, agent.connection.key
        url, delegate = agent.home.membership().url, agent.signer.delegate
        _report(call, sign_in_link(url, pool, agent.name, key, system_clock(), delegate))


def administrator_console(
    call: Invocation,
    url: Annotated[
        str, typer.Option("--url", metavar="URL", help="The daemon's address, as your browser reaches it.")
    ] = f"http://{DEFAULT_ADDRESS}",
) -> None:
    """Print a link that signs you in to the web console. It works once, within ten minutes."""
    from ledger.keys import load_key
    from participants.agent.home import read_log_key
    from participants.protocol.passes import sign_in_link
    from pool.administration.home import PoolHome

    home = PoolHome(call.home)
    home.database_url()
    key = load_key(home.administrator_key_file, call.passphrase)
    _report(call, sign_in_link(url, read_log_key(home.log_key_file).name, ADMINISTRATOR, key, system_clock()))


def _report(call: Invocation, link: str) -> None:
    notice_lines("Whoever opens this link first sees the pool as you do.")
    call.report(link, link=link)
