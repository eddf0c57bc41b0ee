"""The passphrase that the environment gives."""

import os
from pathlib import Path

from ledger.errors import FormatError
from ledger.files import read_limited
from participants.errors import UsageError

PASSPHRASE_VARIABLE = "RESERVEPOOL_PASSPHRASE"
PASSPHRASE_FILE_VARIABLE = "RESERVEPOOL_PASSPHRASE_FILE"
# What `change-passphrase` changes it to.
NEW_PASSPHRASE_VARIABLE = "RESERVEPOOL_PASSPHRASE_NEW"
MAX_PASSPHRASE_FILE_BYTES = 4096


def given_passphrase(variable: str = PASSPHRASE_VARIABLE) -> str | None:
    """A file suits a service: a systemd credential or a container's secret stays out of the environment."""
    file_variable = f"{variable}_FILE"
    given, file = os.environ.get(variable), os.environ.get(file_variable)
    if not file:
        return given
    if given:
        raise UsageError(f"both {variable} and {file_variable} are set; unset one")
    try:
        content = read_limited(Path(file), MAX_PASSPHRASE_FILE_BYTES)
    except FormatError as error:
        raise UsageError(f"{file_variable}: {error}") from None
    # Decoded as the environment is, so that both ways open the same key.
    given = os.fsdecode(content).rstrip("\r\n")
    if not given or "\n" in given:
        raise UsageError(f"{file_variable}: {file} must hold the passphrase alone, on one line")
    return given
