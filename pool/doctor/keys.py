"""Whether the home's keys open, and are the ones that the ledger knows."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

from ledger import keys
from ledger.errors import FormatError, KeyFileError
from ledger.keys import SigningKey
from participants.agent.home import read_log_key
from participants.errors import UsageError
from participants.readers.errors import InputError
from pool.administration.home import PoolHome
from pool.doctor.check import Problem
from rules.book.state import Book
from rules.messages.message import ADMINISTRATOR, COORDINATOR

_ROTATE = {
    ADMINISTRATOR: "reservepool admin rotate-key",
    COORDINATOR: "reservepool admin rotate-key --coordinator",
}


def open_keys(home: PoolHome, passphrase: Callable[[], str]) -> tuple[dict[str, SigningKey], list[Problem]]:
    """Those that open, by party."""
    opened, problems = {}, []
    for party, path in _key_files(home).items():
        if path.with_suffix(".next").exists():
            problems.append(Problem(f"a change of {path} was cut short", f"run `{_ROTATE[party]}` again"))
        if party == ADMINISTRATOR and not path.exists():
            remedy = "the daemon runs without it; bring it back for the administrator's commands"
            problems.append(Problem(f"{path} is not here", remedy, "warning"))
            continue
        try:
            opened[party], encrypted = _open(path, passphrase)
        except KeyFileError as error:
            problems.append(Problem(str(error), "give the right passphrase, or copy the key from a backup"))
        except UsageError as error:
            problems.append(Problem(f"{path} was not opened: {error}"))
        else:
            if not encrypted:
                remedy = f"run `reservepool admin change-passphrase`, and `{_ROTATE[party]}` if it was copied"
                problems.append(Problem(f"{path} is not encrypted", remedy, "warning"))
    if home.handed_over_file.exists():
        remedy = f"if that fell through, delete {home.handed_over_file}"
        problems.append(Problem("this pool was handed to a successor", remedy))
    return opened, problems


def mismatches(home: PoolHome, opened: Mapping[str, SigningKey], book: Book | None) -> Iterator[Problem]:
    from_member = "copy it from a backup or a member"
    try:
        log_key = read_log_key(home.log_key_file)
    except (FormatError, InputError) as error:
        yield Problem(str(error), from_member)
    else:
        # A pool's id ends with the fingerprint of its founding key.
        if book and (log_key.name != book.pool or not book.pool.endswith(keys.fingerprint(log_key.public))):
            yield Problem(f"{home.log_key_file} is not the founding key of {book.pool}", from_member)
    for party, key in opened.items():
        if book and (known := book.parties[party].key) != key.public:
            yield Problem(
                f"{_key_files(home)[party]} holds the key {keys.fingerprint(key.public)}, "
                f"but the ledger's {party} has {keys.fingerprint(known)}",
                "copy the current key from a backup; if it is lost, see `reservepool admin nominate`",
            )


def _key_files(home: PoolHome) -> dict[str, Path]:
    return {ADMINISTRATOR: home.administrator_key_file, COORDINATOR: home.coordinator_key_file}


def _open(path: Path, passphrase: Callable[[], str]) -> tuple[SigningKey, bool]:
    encrypted = False

    def asked() -> str:
        nonlocal encrypted
        encrypted = True
        return passphrase()

    return keys.load_key(path, asked), encrypted
