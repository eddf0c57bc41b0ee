"""Parties' details for invoices, as people type them or keep them in a file."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path

import msgspec
from msgspec.structs import asdict, replace

from participants.agent.statements import Explained
from participants.errors import UsageError
from participants.protocol.papers import Addressee
from participants.readers.formats.decode import read_text
from rules.book.details import check_details
from rules.errors import RefusalError
from rules.messages.money import Details

MAX_FILE_BYTES = 1024 * 1024
_IBAN = re.compile(r"([A-Z]{2}[0-9]{2})([0-9A-Z]{11,30})")


def checked_details(given: object, where: str = "") -> Details:
    try:
        details = msgspec.convert(_with_plain_spaces(given), Details)
        check_details(details)
    except (msgspec.ValidationError, RefusalError) as error:
        keys = ", ".join(Details.__struct_fields__)
        raise UsageError(
            f"{where}{str(error).replace('`$.', '`')}. The details are {keys}: "
            "each is text of at most 140 characters, and address a list of at most 6 lines"
        ) from None
    iban = _IBAN.fullmatch(details.account.upper().replace(" ", "").removeprefix("IBAN"))
    if iban and int("".join(str(int(each, 36)) for each in iban[2] + iban[1])) % 97 != 1:
        raise UsageError(
            f"{where}{details.account} looks like an IBAN, but fails its check digits; type it again"
        )
    return details


def _with_plain_spaces(given: object) -> object:
    """An account pasted from a bank's page has spaces that do not break."""
    if isinstance(given, dict):
        return {key: _with_plain_spaces(each) for key, each in given.items()}
    if isinstance(given, list):
        return list(map(_with_plain_spaces, given))
    return " ".join(given.split()) if isinstance(given, str) else given


def changed_details(details: Details, changes: Mapping[str, object]) -> Details:
    """None leaves a field as it is."""
    return checked_details(
        asdict(details) | {key: value for key, value in changes.items() if value is not None}
    )


def read_details(path: Path) -> dict[str, Details]:
    """A table for each party, like [ash] and [administrator]."""
    try:
        tables = tomllib.loads(read_text(path, MAX_FILE_BYTES))
    except (ValueError, RecursionError) as error:
        raise UsageError(f"{path} is not valid TOML: {error}") from None
    return {name: checked_details(table, f"{path}, [{name}]: ") for name, table in tables.items()}


def with_details(statement: Explained, known: Mapping[str, Details]) -> Explained:
    """What a party had signed always stands."""

    def filled(party: Addressee) -> Addressee:
        return party if party.details else Addressee(party.name, known.get(party.name))

    return replace(statement, issuer=filled(statement.issuer), recipient=filled(statement.recipient))
