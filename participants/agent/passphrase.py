"""The passphrase that the environment gives."""

import os
from pathlib import Path

from ledger.errors import FormatError
from ledger.files import read_limited
from participants.errors import UsageError

PASSPHRASE_VARIABLE = "RESERVEPOOL_PASSPHRASE"
PASSPHRASE_FILE_VARIABLE = "RESERVEPOOL_PASSPHRASE_FILE"
MAX_PASSPHRASE_FILE_BYTES = 4096


def given_passphrase() -> str | None:
    """A file suits a service: a systemd credential or a container's secret stays out of the environment."""
    given, file = os.environ.get(PASSPHRASE_VARIABLE), os.environ.get(PASSPHRASE_FILE_VARIABLE)
    if not file:
        return given
    if given:
        raise UsageError(f"both {PASSPHRASE_VARIABLE} and {PASSPHRASE_FILE_VARIABLE} are set; unset one")
    try:
        content = read_limited(Path(file), MAX_PASSPHRASE_FILE_BYTES)
    except FormatError as error:
        raise UsageError(f"{PASSPHRASE_FILE_VARIABLE}: {error}") from None
    # Decoded as the environment is, so that both ways open the same key.
    given = os.fsdecode(content).rstrip("\r\n")
    if not given or "\n" in given:
        raise UsageError(f"{PASSPHRASE_FILE_VARIABLE}: {file} must hold the passphrase alone, on one line")
    return given
