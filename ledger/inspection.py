"""Look beneath a store's own interface, at its hashes, triggers and server, without changing any."""

from datetime import datetime
from ipaddress import ip_address
from pathlib import Path
from typing import NamedTuple, Self

from sqlalchemy import select

from ledger import entry, merkle
from ledger.errors import FormatError
from ledger.schema import ENTRIES, REVISION
from ledger.sqlite import Sqlite
from ledger.store import Store, _database_at

# The query for those in force, and how their names should end.
_SQLITE_TRIGGERS = (
    f"SELECT name FROM sqlite_master WHERE type = 'trigger' AND tbl_name = '{ENTRIES.name}'",
    ("delete", "insert", "update"),
)
_POSTGRES_TRIGGERS = (
    f"SELECT tgname FROM pg_trigger WHERE tgrelid = '{ENTRIES.name}'::regclass AND tgenabled IN ('O', 'A')",
    ("change", "insert"),
)
_SERVER = (
    "SELECT clock_timestamp(), current_setting('fsync') = 'on', ssl, host(inet_client_addr()), "
    "current_setting('synchronous_standby_names') != '', (SELECT count(*) FROM pg_stat_replication) "
    "FROM pg_stat_ssl WHERE pid = pg_backend_pid()"
)


class Server(NamedTuple):
    time: datetime
    syncs: bool
    # It is reached over a network, without TLS.
    in_the_clear: bool
    awaits_standby: bool
    connected_standbys: int


class InspectedStore(Store):
    @classmethod
    def at(cls, url: str) -> Self:
        """Unlike `open`, it leaves an older store as it is, and waits for no standby."""
        return cls(_database_at(url, create=False, durable=False))

    @property
    def sqlite_file(self) -> Path | None:
        return Path(self._database.name) if isinstance(self._database, Sqlite) else None

    def is_current(self) -> bool:
        """Whether it has every table of this program's schema."""
        with self._transaction(exclusive=False) as connection:
            return self._revision(connection) == REVISION

    def first_damaged(self) -> int | None:
        """Hash every leaf again. Returns the first entry that is missing, or whose stored hashes differ."""
        rows = select(*ENTRIES.c["index", "hashes", "leaf"]).order_by(ENTRIES.c["index"])
        tree = merkle.Frontier()
        with (
            self._transaction(exclusive=False) as connection,
            connection.execute(rows.execution_options(stream_results=True, max_row_buffer=16)) as found,
        ):
            for expected, (index, hashes, leaf) in enumerate(found):
                if index != expected or b"".join(tree.append(_hash_in_tree(leaf, hashes))) != hashes:
                    return expected
        return None

    def missing_triggers(self) -> list[str]:
        query, endings = _SQLITE_TRIGGERS if self.sqlite_file else _POSTGRES_TRIGGERS
        with self._transaction(exclusive=False) as connection:
            found = set(connection.exec_driver_sql(query).scalars())
        return sorted({f"{ENTRIES.name}_guard_{ending}" for ending in endings} - found)

    def server(self) -> Server | None:
        if self.sqlite_file:
            return None
        with self._transaction(exclusive=False) as connection:
            time, syncs, tls, client, awaits, standbys = connection.exec_driver_sql(_SERVER).one()
        in_the_clear = bool(client) and not tls and not ip_address(client).is_loopback
        return Server(time, syncs, in_the_clear, awaits, standbys)


def _hash_in_tree(leaf: bytes, hashes: bytes) -> bytes:
    """Only a leaf whose own hash is not the stored one is parsed: it may be a stub."""
    own = merkle.leaf_hash(leaf)
    try:
        return own if hashes.startswith(own) else entry.hash_in_tree(leaf, entry.decode(leaf))
    except FormatError:
        return own
