"""The `reservepool` command: its tree of subcommands, and the exit status of each kind of error."""

import os
import sys
from typing import Annotated

import typer

from ledger.errors import FormatError, KeyFileError, LedgerError
from participants.errors import PartyError, UsageError
from participants.readers.errors import InputError
from pool.cli import adequacy, admin, audit, member, study, trying
from pool.cli.invocation import group
from pool.cli.output import notice
from rules.errors import RefusalError, RulebookError

REFUSED, WRONG_CALL = 1, 2

app = group(
    "Run a pool in which utilities share reserves against solar and wind forecast error.\n\n"
    "New here? Run `reservepool demo`."
)
app.add_typer(trying.app)
app.add_typer(study.app)
app.add_typer(adequacy.app)
app.add_typer(admin.app, name="admin")
app.add_typer(member.app, name="member")
app.add_typer(audit.app, name="audit")


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(version("reservepool"))
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    # The matrices here are small: more threads only get in each other's way.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        app(prog_name="reservepool")
    except RefusalError as refusal:
        _fail(f"Refused ({refusal.code}): {refusal}", REFUSED)
    except (UsageError, InputError, RulebookError, FormatError, KeyFileError) as error:
        _fail(f"Error: {error}", WRONG_CALL)
    except (PartyError, LedgerError) as error:
        _fail(f"Error: {error}", REFUSED)
    except OSError as error:
        _fail(f"Error: {error.filename or 'input or output'}: {error.strerror or error}", WRONG_CALL)


def _fail(text: str, status: int) -> None:
    notice(text)
    sys.exit(status)
