"""The administrator's home folder: two keys, the log's public key, and where the store is."""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import date, datetime
from pathlib import Path
from typing import Literal
from urllib.parse import quote

import msgspec

from ledger import checkpoint, entry, files, keys, receipt
from ledger.envelope import is_signed_by
from ledger.errors import FormatError, StoreError
from ledger.keys import SigningKey
from ledger.note import VerifierKey
from ledger.sqlite import SQLITE_PREFIX
from ledger.store import Row, Store, sqlite_url
from participants.agent.home import Home, read_settings, write_settings
from participants.auditor.promises import Promise, read_promise
from participants.clock import Clock
from participants.errors import UsageError
from pool.administration.founding import founding_entries
from pool.coordination.coordinator import Coordinator
from rules.rulebook.model import Rulebook

# Where a relative path begins: in an SQLite URL, or in one of libpq's options that name a file.
_RELATIVE_PATH = re.compile(
    rf"^{SQLITE_PREFIX}(?!/|%2[Ff]|[A-Za-z](:|%3A))"
    r"|[?&](passfile|sslcert|sslcrl|sslcrldir|sslkey|sslrootcert)=(?!/|%2[Ff]|[A-Za-z](:|%3A)|(system)?(&|$))"
)


class Settings(msgspec.Struct, frozen=True):
    format: Literal[1]
    # None is the SQLite file in the home, wherever the home is moved.
    database: str | None

    def __post_init__(self) -> None:
        """A service does not start in the folder where the URL was typed, so its paths are kept whole."""
        if self.database:
            anchored = _RELATIVE_PATH.sub(
                lambda start: f"{start[0]}{quote(os.fsencode(Path.cwd()))}/", self.database
            )
            msgspec.structs.force_setattr(self, "database", anchored)


class PoolHome:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.settings_file = folder / "pool.json"
        self.log_key_file = folder / "log.vkey"
        self.administrator_key_file = folder / "administrator.key"
        self.coordinator_key_file = folder / "coordinator.key"
        self.sqlite_file = folder / "ledger.sqlite"
        # The longest log that this home has seen, by which a store that was rolled back is known.
        self.checkpoint_file = folder / "checkpoint"
        # For the administrator's own messages, outages and failures, of which a restore may find no other copy.
        self.receipts_folder = folder / "receipts"
        self.proposal_file = folder / "proposal.json"
        self.handed_over_file = folder / "handed-over.json"
        self._noted_size = 0

    def found(
        self,
        rulebook: Rulebook,
        first_day: date | None,
        database: str | None,
        passphrase: str | None,
        now: datetime,
    ) -> VerifierKey:
        """Start a pool. If that fails, the files made for it are taken away again."""
        made = (self.settings_file, self.log_key_file, self.administrator_key_file, self.coordinator_key_file)
        if taken := [path.name for path in made if path.exists()]:
            raise UsageError(f"{self.folder} already holds {taken[0]}; name another folder with --home")
        administrator, coordinator = SigningKey.generate(), SigningKey.generate()
        log_key, leaves = founding_entries(rulebook, first_day, administrator, coordinator, now)
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        try:
            with Store.create(database or sqlite_url(self.sqlite_file)) as store, store.writing() as writer:
                for leaf, labels in leaves:
                    writer.append(leaf, labels)
                keys.save_key(self.administrator_key_file, administrator, passphrase)
                keys.save_key(self.coordinator_key_file, coordinator, passphrase)
                files.write_atomically(self.log_key_file, f"{log_key.encode()}\n".encode())
                write_settings(self.settings_file, Settings(1, database), private=True)
        except BaseException:
            for path in made:
                path.unlink(missing_ok=True)
            raise
        return log_key

    def database_url(self) -> str:
        if not self.settings_file.exists():
            if Home(self.folder).membership_file.exists():
                raise UsageError(
                    f"{self.folder} is a member's or auditor's home, and this command is the administrator's. "
                    "Run `reservepool member status`, or give the administrator's home with --home"
                )
            raise UsageError(f"{self.folder} holds no pool; run `reservepool admin init`, or give --home")
        return read_settings(self.settings_file, Settings).database or sqlite_url(self.sqlite_file)

    @contextmanager
    def coordinator(
        self, passphrase: Callable[[], str], clock: Clock, *, durable: bool = True
    ) -> Iterator[Coordinator]:
        """Any number of these may run on one store, so commands work with or without the daemon."""
        if self.handed_over_file.exists():
            raise UsageError(
                f"this pool was handed to a successor; if that fell through, delete {self.handed_over_file}"
            )
        with Store.open(self.database_url(), durable=durable) as store:
            self.require_no_rollback(store)
            yield Coordinator(store, keys.load_key(self.coordinator_key_file, passphrase), clock)

    def note_progress(self, coordinator: Coordinator) -> None:
        with coordinator.viewing() as book:
            pool, size = book.pool, book.size
        if size > self._noted_size:
            with coordinator.store.reading() as reader:
                note = coordinator.checkpoint(reader, pool, size)
                # A restore can recompute the work that follows each of these, but hardly when they were written.
                for row in list(reader.rows(self._noted_size, size, kinds=("outage", "failure"))):
                    if not self.receipt_file(row.index).exists() and _is_own(row, coordinator.key):
                        self.keep_receipt(coordinator.receipt_for(reader, pool, row))
            # A full disk must not stop the pool for the sake of a safeguard.
            with suppress(OSError):
                files.write_atomically(self.checkpoint_file, note.encode(), durable=False)
            self._noted_size = size

    def receipt_file(self, index: int) -> Path:
        return self.receipts_folder / f"{index:010}.tlog-proof"

    def keep_receipt(self, proof: receipt.Receipt) -> None:
        # The message is recorded, so its command must not be taken to have failed.
        with suppress(OSError):
            files.write_atomically(
                self.receipt_file(proof.index), receipt.encode(proof).encode(), private=True
            )

    def last_seen(self) -> Promise | None:
        try:
            return read_promise(self.checkpoint_file)
        except FormatError:
            return None

    def require_no_rollback(self, store: Store) -> None:
        if not (promise := self.last_seen()):
            return
        seen = checkpoint.parse(promise.note)
        with store.reading() as reader:
            if reader.size() < seen.size or reader.root(seen.size) != seen.root:
                raise StoreError(
                    f"the store, of {reader.size()} entries, does not extend the {seen.size} that this home has seen; "
                    "it was rolled back. Restore a newer backup or a member's bundle with `reservepool admin restore`"
                )


def _is_own(row: Row, key: SigningKey) -> bool:
    """A receipt counts only by the key that the log had then, which is the one that signed this entry."""
    logged = entry.decode(row.leaf)
    return isinstance(logged, entry.Entry) and is_signed_by(logged.envelope, key.public)
