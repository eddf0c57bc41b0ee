"""The `reservepool` command: its tree of subcommands, and the exit status of each kind of error."""

import gc
import io
import os
import sys
import traceback
from importlib import import_module
from typing import Annotated

import typer

from ledger.errors import FormatError, KeyFileError, LedgerError
from participants.errors import PartyError, UsageError
from participants.readers.errors import InputError, RowsError
from pool.cli.invocation import group
from pool.cli.output import notice_lines
from rules.errors import RefusalError, RulebookError

REFUSED, WRONG_CALL, WATCH_FAILED = 1, 2, 3

# By module: the word that its commands go under, if any.
_GROUPS = {
    "trying": None,
    "study": None,
    "adequacy": None,
    "admin.commands": "admin",
    "member.commands": "member",
    "audit.commands": "audit",
}
_SECTIONS = {
    "With no pool set up": "demo allocate study adequacy",
    "In a pool, by role": "admin member audit",
}


def build_app(first_word: str) -> typer.Typer:
    """With only the group that is called for, if the first word names one: a command then starts sooner."""
    app = group(
        "Run a pool in which utilities share reserves against solar and wind forecast error.\n\n"
        "New here? Run `reservepool demo`.",
        {} if first_word in _GROUPS.values() else _SECTIONS,
    )
    app.callback()(_root)
    for module, word in _GROUPS.items():
        if word == first_word or first_word not in _GROUPS.values():
            app.add_typer(import_module(f"pool.cli.{module}").app, name=word)
    return app


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(version("reservepool"))
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    # The matrices here are small: more threads only get in each other's way.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A replay makes millions of small records and no cycles, so frequent collection only costs time.
    gc.set_threshold(50_000)
    # httpx would import its own command line, with Rich and Pygments, before every one of ours.
    sys.modules.setdefault("httpx._main", None)  # type: ignore[arg-type]
    _write_portably()
    # A service manager takes the watch's status 1 for proof of misconduct, and leaves it down.
    failed = WATCH_FAILED if sys.argv[1:3] == ["member", "watch"] else REFUSED
    try:
        build_app("".join(sys.argv[1:2]))(prog_name="reservepool")
    except RefusalError as refusal:
        _fail(f"Refused ({refusal.code}): {refusal}", failed)
    except RowsError as error:
        notice_lines(*f"Error: {error}".split("\n"))
        sys.exit(WRONG_CALL)
    except (UsageError, InputError, RulebookError, FormatError, KeyFileError) as error:
        _fail(f"Error: {error}", WRONG_CALL)
    except (PartyError, LedgerError) as error:
        _fail(f"Error: {error}", failed)
    except UnicodeEncodeError as error:
        _fail(f"Error: {error.object[:80]!a} is not valid text; check the terminal's encoding", WRONG_CALL)
    except OSError as error:
        _fail(f"Error: {error.filename or 'input or output'}: {error.strerror or error}", WRONG_CALL)
    except Exception:
        if failed == REFUSED:
            raise
        traceback.print_exc()
        sys.exit(failed)


def _write_portably() -> None:
    """A file or pipe gets the same bytes on every system. A terminal gets an escape for a letter that it lacks."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            if stream.isatty():
                stream.reconfigure(errors="backslashreplace")
            else:
                stream.reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")


def _fail(text: str, status: int) -> None:
    notice_lines(text)
    sys.exit(status)
