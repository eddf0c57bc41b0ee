"""The administrator's commands for keys."""

from typing import Annotated

import typer

from ledger.keys import fingerprint
from participants.output.notices import revocation_text
from pool.cli.admin.members import IdentityFile
from pool.cli.arguments import Reason
from pool.cli.business import move
from pool.cli.invocation import Invocation, command, group
from pool.cli.passphrase import change_passphrase
from rules.messages.governance import KeyChange, Revocation
from rules.messages.message import ADMINISTRATOR, COORDINATOR

app = group()
command(app)(change_passphrase)


@command(app)
def rotate_key(
    call: Invocation,
    coordinator: Annotated[
        bool, typer.Option("--coordinator", help="The daemon's key, not your own.")
    ] = False,
) -> None:
    """Replace your key or the daemon's. Members need do nothing. If it is cut short, run it again."""
    from pool.administration.home import PoolHome

    home = PoolHome(call.home)
    party, file = (
        (COORDINATOR, home.coordinator_key_file)
        if coordinator
        else (ADMINISTRATOR, home.administrator_key_file)
    )
    with call.administrator() as administrator:
        key = fingerprint(administrator.rotate_key(party, file, call.new_passphrase()).public)
    then = "Restart the daemon, and take a new backup." if coordinator else "Take a new backup."
    call.report(f"The {party} now signs with the key {key}. {then}", party=party, fingerprint=key)


@command(app)
def recover(call: Invocation, identity: IdentityFile) -> None:
    """Give a party whose key is lost or revoked a new one.

    The party first runs `keygen` in a new home, under the same name. A member's needs the others' quorum,
    and suspends its delegates until it names them again.
    """
    from participants.agent.home import Identity, read_settings
    from rules.book.delegates import delegates_of

    party = read_settings(identity, Identity)
    with call.administrator() as administrator:
        with administrator.coordinator.viewing() as book:
            named = [name for name, each in delegates_of(book, party.name).items() if each.ended != "revoked"]
        move(
            call,
            administrator,
            KeyChange(party.name, party.key),
            f"{party.name} now has the key {fingerprint(party.key)}",
            [f"Its delegates are SUSPENDED until it names them again: {', '.join(named)}."] if named else [],
        )


@command(app)
def revoke(
    call: Invocation,
    party: Annotated[str, typer.Argument(metavar="NAME", help="An auditor or a member.")],
    reason: Reason,
) -> None:
    """Revoke a key. An auditor's goes at once; a member's needs the others' quorum."""
    with call.administrator() as administrator:
        now = administrator.status()
        follows = [f"{revocation_text(now, party)}."] if party in now.members else []
        move(call, administrator, Revocation(party, reason), f"Revoked the key of {party}", follows)
