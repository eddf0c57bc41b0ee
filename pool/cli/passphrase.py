"""The command that changes a home's passphrase, and keeps its keys."""

from typing import Annotated

import typer

from participants.agent.passphrase import NEW_PASSPHRASE_VARIABLE, given_passphrase
from participants.errors import UsageError
from pool.cli.invocation import Invocation
from pool.cli.output import notice_lines

# With the new keys of a rotation that was cut short, which will be opened by the same passphrase.
_KEY_FILES = [
    f"{name}.{end}" for name in ("identity", "administrator", "coordinator") for end in ("key", "next")
]


def change_passphrase(
    call: Invocation,
    remove: Annotated[bool, typer.Option("--remove", help="Leave the keys unencrypted.")] = False,
) -> None:
    """Change the passphrase of the keys in this home. They stay the same keys, so the pool is not told.

    The new one is asked for, or taken from RESERVEPOOL_PASSPHRASE_NEW or RESERVEPOOL_PASSPHRASE_NEW_FILE.
    If it is cut short, run it again.
    """
    from ledger import keys

    paths = [path for name in _KEY_FILES if (path := call.home / name).exists()]
    if not paths:
        raise UsageError(f"{call.home} holds no key; give --home")
    if encrypted := next(filter(keys.is_encrypted, paths), None):
        # So that the old one is asked for first.
        call.passphrase()
    keys.change_passphrase(paths, call.passphrase, _new_passphrase(call, remove=remove))
    names = [path.name for path in paths]
    outcome = "is no longer encrypted" if remove else "is now under the new passphrase"
    call.report([f"{path} {outcome}." for path in paths], files=names, encrypted=not remove)
    if not remove:
        copies = "open with the old one" if encrypted else "have no passphrase"
        notice_lines(
            f"Give it to any service before its next start. Backups and other copies still {copies}: "
            "if one may have leaked, replace the key too."
        )


def _new_passphrase(call: Invocation, *, remove: bool) -> str | None:
    given = given_passphrase(NEW_PASSPHRASE_VARIABLE)
    if remove and given:
        raise UsageError(
            f"--remove is given, but so is a new passphrase in {NEW_PASSPHRASE_VARIABLE}; choose one"
        )
    if remove or given:
        return given or None
    if not call.may_prompt():
        raise UsageError(
            f"set {NEW_PASSPHRASE_VARIABLE} or {NEW_PASSPHRASE_VARIABLE}_FILE to the new passphrase, "
            "or run this in a terminal"
        )
    return str(typer.prompt("New passphrase", hide_input=True, confirmation_prompt=True, err=True))
