"""`reservepool member`: keys and joining, and the tree of the other commands."""

import math
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from ledger.keys import fingerprint
from participants.clock import system_clock
from participants.output.delegates import powers_text
from pool.cli.console import console
from pool.cli.invocation import Invocation, command, group
from pool.cli.member import (
    blocks,
    cuts,
    day,
    delegates,
    desk,
    dispatches,
    files,
    live,
    money,
    schedules,
    service,
    standing,
    trust,
)
from pool.cli.passphrase import change_passphrase
from pool.cli.rulebook import rulebook

app = group(
    "Take part in a pool: send forecasts and telemetry, see your allocation, request energy, read statements.",
    {
        "Set up, in this order": "keygen join locate read history",
        "Each day": "status forecast advisory allocation telemetry actuals watch desk console",
        "When you are short, or asked to supply": "estimate request withdraw dispatches own-use decline cut delivered",
        "Borders and ties": "schedules capacity",
        "Each statement period": "verify statement dispute unpaid received reverse-payment",
        "Your place in the pool": "rulebook terms details motions approve object roll-call withdraw-motion leave",
        "People and services that act for you": "delegate delegates revoke-delegate",
        "Keys and trouble": "change-passphrase rotate-key revoke-key resume consent",
    },
)


@command(app)
def keygen(
    call: Invocation,
    name: Annotated[
        str, typer.Option("--name", metavar="NAME", help="Your name in the pool, which cannot be changed.")
    ],
) -> None:
    """Make your signing key.

    Send HOME/identity.pub to the administrator. The key itself never leaves this folder.
    A delegate gives its member's name, and sends the file to that member.
    """
    from participants.agent.home import Home

    home = Home(call.home)
    identity = home.create_identity(name, call.new_passphrase())
    call.report(
        f"Made a key for {name} ({fingerprint(identity.key)}). Send {home.identity_file} to the administrator, "
        f"or to {name} if you are to be its delegate.",
        name=name,
        fingerprint=fingerprint(identity.key),
        identity=str(home.identity_file),
    )


@command(app, example="member join https://pool.example.org --key log.vkey")
def join(
    call: Invocation,
    url: Annotated[str, typer.Argument(metavar="URL", help="The daemon's address.")],
    key: Annotated[
        Path, typer.Option(metavar="VKEY_FILE", help="The pool's log.vkey, from its administrator.")
    ],
    ca: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Trust these certificates, in PEM, in place of the system's."),
    ] = None,
    allow_http: Annotated[
        bool, typer.Option("--allow-http", help="Allow plain HTTP beyond this machine, as within a VPN.")
    ] = False,
) -> None:
    """Connect to a pool that has enrolled you or whose member has named you, and pin its key.

    Run it again if the daemon's address changes.
    """
    from participants.agent import joining
    from participants.agent.connection import Connection, http_client, read_authority
    from participants.agent.home import Home, read_log_key

    home, log_key, authority = Home(call.home), read_log_key(key), read_authority(ca) if ca else None
    client = http_client(url, authority, allow_http=allow_http)
    name = home.identity().name
    with closing(
        Connection(client, log_key.name, name, home.key(call.passphrase), system_clock)
    ) as connection:
        status = joining.join(home, connection, url, log_key, authority=authority, allow_http=allow_http)
    rulebook, signer = status.rulebook, home.signer()
    joined = f"{name} joined {rulebook.name}."
    if signer.delegate:
        lines = [f"Joined {rulebook.name}. {powers_text(signer, status.zone)}."]
    elif name in status.members:
        lines = [
            f"{joined} Forecasts are due by {rulebook.forecasts.gate:%H:%M} {rulebook.timezone} on the day before.",
            "Next, for a new member: `reservepool member history FILE`.",
        ]
    else:
        lines = [f"{joined} Next: `reservepool audit export --out BUNDLE`."]
    call.report(lines, pool=log_key.name, name=name, delegate=signer.delegate)


@command(app, example="member locate --latitude 48.1 --longitude 11.6")
def locate(
    call: Invocation,
    latitude: Annotated[float, typer.Option(min=-90, max=90, help="Degrees north.")],
    longitude: Annotated[float, typer.Option(min=-180, max=180, help="Degrees east.")],
) -> None:
    """Say where your solar plants are, so that clear-sky power goes with your series.

    Only rulebooks that size by wwsis, or by enernex on persistence errors, make use of it.
    """
    from participants.agent.home import Home, Site, write_settings

    home = Home(call.home)
    home.identity()
    if math.isnan(latitude + longitude):
        raise typer.BadParameter("latitude and longitude must be numbers")
    write_settings(home.site_file, Site(1, latitude, longitude))
    call.report(f"Saved the location in {home.site_file}.", latitude=latitude, longitude=longitude)


command(app)(console)
command(app)(rulebook)
command(app)(change_passphrase)
for commands in (
    service,
    files,
    live,
    desk,
    day,
    blocks,
    cuts,
    dispatches,
    schedules,
    money,
    standing,
    delegates,
    trust,
):
    app.add_typer(commands.app)
