"""The member's commands for the people and services that act for it."""

import re
from datetime import date, datetime
from pathlib import Path
from typing import Annotated

import typer

from ledger.keys import fingerprint
from participants.errors import UsageError
from participants.output.delegates import powers_text
from participants.protocol.signer import Signer
from pool.cli.arguments import Reason, parse_time
from pool.cli.invocation import Invocation, command, group
from pool.cli.output import notice_lines, say_json, say_lines, say_table
from rules.calendar import FIRST_YEAR, LAST_YEAR, day_end, local_text
from rules.errors import RefusalError
from rules.messages.governance import MAX_DELEGATE_NAME_CHARACTERS, DelegateRevocation, Delegation
from rules.names import check_name
from rules.scopes import SCOPES, Scope, may_witness
from rules.zones import Zone

app = group()


@command(
    app, example="member delegate night-desk.pub --name night-desk --may schedule desk --expires 2026-12-31"
)
def delegate(
    call: Invocation,
    file: Annotated[Path, typer.Argument(metavar="IDENTITY", help="The delegate's identity.pub.")],
    name: Annotated[
        str,
        typer.Option("--name", metavar="PERSON", help="The person or service, as every party will see it."),
    ],
    may: Annotated[list[str], typer.Option("--may", metavar="SCOPE...", help=f"Any of {', '.join(SCOPES)}.")],
    more: Annotated[list[str] | None, typer.Argument(hidden=True, metavar="")] = None,
    expires: Annotated[
        str | None,
        typer.Option(metavar="WHEN", help="Its last day, or the time at which it ends. By default, never."),
    ] = None,
) -> None:
    """Let a person or a service act for you with a key of its own.

    Every scope reads all that you can. `schedule` sends forecasts, readings and history; `desk` telemetry,
    requests, notices, cuts and delivery reports; `settle` disputes and payments. Voting, terms, leaving and keys
    stay with your own key. Run it again under the same name to replace the scopes, the expiry or the key.
    """
    from participants.agent.home import Identity, read_settings

    scopes = _scopes([*may, *(more or ())])
    _check_name(name)
    identity = read_settings(file, Identity)
    with call.agent() as agent:
        agent.require_scope(Delegation)
        if identity.name != agent.name:
            raise UsageError(
                f"{file} is a key for {identity.name}, not for {agent.name}; make one in a new home with "
                f"`reservepool member keygen --name {agent.name}`"
            )
        earlier = next((each for each in agent.status().delegates if each.name == name), None)
        until = _expiry(expires, agent.zone) if expires is not None else None
        if not earlier or earlier.state != "active":
            # The same words after a suspension are a new delegation, not a retry.
            agent.forget_sent(Delegation)
        index = agent.send(Delegation(name, identity.key, scopes, until)).index
    key = fingerprint(identity.key)
    lines = [
        f"{powers_text(Signer(agent.name, name, scopes, until), agent.zone)}: entry {index}. Its key is {key}."
    ]
    if not earlier or earlier.key != identity.key:
        lines.append("Next, in its own home: `reservepool member join URL --key FILE`.")
    if earlier and earlier.state != "revoked" and earlier.key != identity.key:
        lines.append(f"This REPLACES its key {fingerprint(earlier.key)}, which no longer serves.")
    elif earlier and earlier.key == identity.key and earlier.entry != index:
        was = Signer(agent.name, name, earlier.scopes, earlier.expires)
        lines.append(f"This replaces entry {earlier.entry}: {powers_text(was, agent.zone)}.")
    call.report(lines, entry=index, name=name, fingerprint=key, scopes=scopes, expires=until)


@command(app)
def delegates(call: Invocation) -> None:
    """List who may act for you, and say whose key this home holds."""
    with call.agent() as agent:
        named = agent.status().delegates
    if call.as_json:
        rows = [
            {
                "name": each.name,
                "fingerprint": fingerprint(each.key),
                "scopes": each.scopes,
                "expires": each.expires,
                "state": each.state,
                "cosigns": each.state == "active" and may_witness(each.scopes),
                "entry": each.entry,
            }
            for each in named
        ]
        say_json({"member": agent.name, "delegate": agent.signer.delegate, "delegates": rows})
        return
    holder = f"the key of its delegate {agent.signer.delegate}" if agent.signer.delegate else "its own key"
    say_lines(f"This home signs for {agent.name} with {holder}.")
    if not named:
        say_lines("It has no delegates. Name one with `reservepool member delegate`.")
        return
    say_table(
        ["Delegate", "State", "May", "Expires", "Cosigns", "Key", "Named in entry"],
        (
            [
                each.name,
                each.state,
                ", ".join(each.scopes),
                local_text(each.expires, agent.zone) if each.expires else "never",
                "yes" if each.state == "active" and may_witness(each.scopes) else "no",
                fingerprint(each.key),
                each.entry,
            ]
            for each in named
        ),
        text_columns=6,
    )


@command(app, example='member revoke-delegate night-desk --reason "The server is retired"')
def revoke_delegate(
    call: Invocation,
    name: Annotated[str, typer.Argument(metavar="PERSON", help="As `member delegates` lists it.")],
    reason: Reason,
) -> None:
    """Revoke a delegate's key at once and for good. What it has already sent still stands."""
    with call.agent() as agent:
        earlier = next((each for each in agent.status().delegates if each.name == name), None)
        if earlier and earlier.state != "revoked":
            # The name may have been revoked before, with another key and in the same words.
            agent.forget_sent(DelegateRevocation)
        index = agent.send(DelegateRevocation(name, reason)).index
        left = [each for each in agent.status().delegates if each.state == "active"]
    call.report(
        [
            f"Revoked {name}: entry {index}. Its console sessions have ended.",
            "Its forecasts, requests, notices and cuts still stand; check them with `reservepool member status`.",
        ],
        entry=index,
        name=name,
    )
    if earlier and may_witness(earlier.scopes) and not any(may_witness(each.scopes) for each in left):
        notice_lines(f"No delegate is left to send forecasts or telemetry, or to cosign, for {agent.name}.")


def _scopes(given: list[str]) -> tuple[Scope, ...]:
    words = re.findall(r"[^,\s]+", " ".join(given))
    for word in words or [""]:
        if word not in SCOPES:
            raise UsageError(f"{word!r} is not a scope; after --may, give any of {', '.join(SCOPES)}")
    return tuple(scope for scope in SCOPES if scope in words)


def _check_name(name: str) -> None:
    if len(name) > MAX_DELEGATE_NAME_CHARACTERS:
        raise RefusalError(
            "bad-name", f"a delegate's name has at most {MAX_DELEGATE_NAME_CHARACTERS} characters"
        )
    check_name(name)


def _expiry(text: str, zone: Zone) -> datetime:
    """A day alone is the delegate's last."""
    try:
        day = date.fromisoformat(text)
    except ValueError:
        return parse_time(text, zone).replace(microsecond=0)
    if not FIRST_YEAR <= day.year <= LAST_YEAR:
        raise UsageError(f"--expires {text} is outside the years {FIRST_YEAR} to {LAST_YEAR}")
    return day_end(day, zone)
