"""`reservepool admin`"""

from contextlib import ExitStack
from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from participants.clock import system_clock
from pool.cli.admin import custody, day, keys, members, money, prices, statements
from pool.cli.arguments import DEFAULT_ADDRESS, Listen, RulebookFile, day_option, load_rulebook
from pool.cli.bundles import Database
from pool.cli.console import administrator_console
from pool.cli.invocation import Invocation, command, group
from pool.cli.output import notice_lines
from pool.cli.rulebook import administrator_rulebook

app = group(
    "Found a pool, enrol its members and run its daemon.",
    {
        "Set up, in this order": "init enrol enrol-auditor details serve",
        "Each day": "status console postpone prices watch backup doctor",
        "Each statement period": "statement statements balances received reverse-payment decide bias",
        "Change the pool": "rulebook amend update-zone remove roll-call withdraw-motion",
        "Keys": "change-passphrase rotate-key revoke recover",
        "After a loss or a long outage": "restore catch-up",
        "Hand over to a successor, in this order": "nominate consent take-over",
    },
)


class LogFormat(StrEnum):
    TEXT = "text"
    JSON = "json"


@command(app, example='admin init --name "Valley Pool" --timezone Europe/Berlin')
def init(
    call: Invocation,
    name: Annotated[
        str | None, typer.Option("--name", metavar="NAME", help="The pool's name; overrides the rulebook's.")
    ] = None,
    timezone: Annotated[
        str | None, typer.Option(metavar="TZ", help="The zone of operating days, like Europe/Berlin.")
    ] = None,
    rulebook: RulebookFile = None,
    start: Annotated[
        date | None, day_option("--start", "The first operating day; by default the next open.")
    ] = None,
    db: Database = None,
) -> None:
    """Found a pool: make its keys and begin its ledger.

    Give HOME/log.vkey to every member and auditor, by a channel that they trust.
    """
    from pool.administration.home import PoolHome

    if rulebook is None and not name:
        raise typer.BadParameter("give --name, or a --rulebook that states it")
    rules, home = load_rulebook(rulebook, name=name, timezone=timezone), PoolHome(call.home)
    # UTC is also what a rulebook that says nothing gets, and the zone can never be amended.
    if timezone is None and rules.timezone == "UTC":
        raise typer.BadParameter("give --timezone, even for UTC: a pool's zone is for good")
    log_key = home.found(rules, start, db, call.new_passphrase(), system_clock())
    if ends := sorted({name for tie in rules.ties or () for name in tie.between}):
        notice_lines(
            f"The rulebook's ties join {', '.join(ends)}. Enrol each under exactly that name. "
            "A member that no tie reaches shares nothing."
        )
    call.report(
        [
            f"Founded {rules.name} in {rules.timezone}. Its public key is {home.log_key_file}.",
            "Next: `reservepool admin enrol` each member, then `reservepool admin serve`.",
        ],
        pool=log_key.name,
        key=log_key.encode(),
    )


@command(app)
def serve(
    call: Invocation,
    listen: Listen = DEFAULT_ADDRESS,
    tls_cert: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Serve HTTPS with this certificate chain, in PEM.")
    ] = None,
    tls_key: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The certificate's private key, in PEM.")
    ] = None,
    metrics: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="Serve Prometheus /metrics here, to anyone who can connect."),
    ] = None,
    log_format: Annotated[
        LogFormat, typer.Option(help="The log on standard error: lines to read, or one JSON object a line.")
    ] = LogFormat.TEXT,
) -> None:
    """Run the daemon: take messages, close gates, dispatch and settle.

    It catches up on whatever fell due while it was down, and stops cleanly on SIGTERM.
    GET /healthz says that it is alive, and GET /readyz that its store and its tick work.
    """
    from participants.agent.connection import is_loopback
    from participants.output.logs import start_logging
    from pool.administration.home import PoolHome
    from pool.daemon import serving
    from pool.daemon.app import create_app
    from pool.daemon.clock import GuardedClock
    from pool.daemon.listening import listen_on, tls_context, url_of
    from pool.daemon.presence import present
    from pool.daemon.pulse import Pulse

    if bool(tls_cert) != bool(tls_key):
        raise typer.BadParameter("give both --tls-cert and --tls-key, or neither")
    tls = tls_context(tls_cert, tls_key) if tls_cert and tls_key else None
    start_logging(as_json=log_format == LogFormat.JSON)
    home = PoolHome(call.home)
    clock = GuardedClock(home.folder, system_clock)
    with home.coordinator(call.passphrase, clock) as coordinator, ExitStack() as stack:
        show_presence = stack.enter_context(present(home.folder))
        pulse = Pulse(coordinator)

        def tick() -> None:
            show_presence()
            pulse.tick()
            home.note_progress(coordinator)

        listener = stack.enter_context(listen_on(listen))
        url = url_of(listener, tls)
        if not tls and not is_loopback(listener.getsockname()[0]):
            notice_lines(
                "Serving plain HTTP beyond this machine: anyone on the way can read sealed forecasts. "
                "Give --tls-cert and --tls-key, or put a proxy with TLS in front."
            )
        api = create_app(coordinator)
        if metrics:
            stack.enter_context(serving.serving_metrics(api, listen_on(metrics, "--metrics")))
        pulse.tick()
        call.report(f"Serving on {url}", url=url)
        serving.serve(api, tick, listener, tls)


@command(app)
def doctor(call: Invocation) -> None:
    """Check the keys, permissions, clock, store, daemon, agents and affairs, and say how to mend any fault.

    It changes nothing, and runs with or without the daemon. The exit status is 1 if it finds a fault.
    """
    from pool.administration.home import PoolHome
    from pool.doctor.checkup import examine

    checks = examine(PoolHome(call.home), call.passphrase, system_clock)
    faults = sum(each.verdict == "fault" for each in checks)
    lines = []
    for each in checks:
        lines.append(f"{each.verdict:<9}{each.area:<7}{each.detail}")
        if each.remedy:
            lines.append(f"{'':<16}Remedy: {each.remedy}")
    call.report(lines, faults=faults, checks=checks)
    raise typer.Exit(1 if faults else 0)


command(app, "console")(administrator_console)
command(app, "rulebook", example="admin rulebook --upgrade")(administrator_rulebook)
for commands in (members, day, prices, money, statements, keys, custody):
    app.add_typer(commands.app)
