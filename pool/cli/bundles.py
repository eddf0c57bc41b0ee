"""The arguments of commands that read a bundle."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pool.cli.output import notice_lines

if TYPE_CHECKING:
    from ledger.bundle import Bundle
    from ledger.note import VerifierKey

BundleFolder = Annotated[Path, typer.Argument(metavar="BUNDLE", help="A folder made by `audit export`.")]
LogKeyFile = Annotated[
    Path | None, typer.Option("--key", metavar="VKEY_FILE", help="The pool's key, as you know it.")
]
Receipts = Annotated[
    list[Path] | None,
    typer.Option(
        "--receipts",
        metavar="PATH",
        help="Members' receipts and checkpoints that the log must honour: a file or a folder.",
    ),
]
Database = Annotated[
    str | None,
    typer.Option("--db", metavar="URL", help="A postgresql:// URL, in place of SQLite in the home."),
]
AcceptLoss = Annotated[
    bool, typer.Option("--accept-loss", help="Go on although acknowledged entries are missing.")
]


def open_with_key(folder: Path, key: Path | None) -> tuple["Bundle", "VerifierKey"]:
    from ledger.bundle import open_bundle
    from participants.agent.home import read_log_key

    bundle = open_bundle(folder)
    if key is None:
        notice_lines(
            "No --key given: this shows that the bundle agrees with its own key, not whose key that is."
        )
    return bundle, read_log_key(key) if key else bundle.key
