"""Whether the store is whole, guarded and as long as it ever was."""

from collections.abc import Iterator

from ledger.errors import StoreError
from ledger.inspection import InspectedStore
from pool.administration.home import PoolHome
from pool.doctor.check import Problem

_REBUILD = "`reservepool admin restore BACKUP --db URL`, with a new database"


def store_problems(home: PoolHome, store: InspectedStore) -> Iterator[Problem]:
    for examination in (_tree, _guards, _server, _rollback):
        try:
            yield from examination(home, store)
        except StoreError as error:
            yield Problem(str(error))


def _tree(home: PoolHome, store: InspectedStore) -> Iterator[Problem]:
    if (index := store.first_damaged()) is not None:
        yield Problem(f"entry {index} is missing, or does not match the tree's hashes", f"run {_REBUILD}")


def _guards(home: PoolHome, store: InspectedStore) -> Iterator[Problem]:
    if missing := store.missing_triggers():
        yield Problem(
            f"triggers that keep the log append-only are missing or off: {', '.join(missing)}",
            f"find out who did that; then run `reservepool admin backup` and {_REBUILD}",
        )


def _server(home: PoolHome, store: InspectedStore) -> Iterator[Problem]:
    if server := store.server():
        if not server.syncs:
            yield Problem(
                "the database server runs with fsync off, so a power cut can lose entries", "set fsync = on"
            )
        if server.awaits_standby and not server.connected_standbys:
            yield Problem(
                "the database server waits for a synchronous standby and none is connected, so nothing can be recorded",
                "start the standby, or empty synchronous_standby_names to go on without one",
            )
        if server.connected_standbys and not server.awaits_standby:
            yield Problem(
                "the database server's standby is asynchronous, so a failover can lose acknowledged entries",
                "name it in synchronous_standby_names, or never promote it",
                "warning",
            )
        if server.in_the_clear:
            remedy = f"add sslmode=verify-full to the URL in {home.settings_file}"
            yield Problem("sealed forecasts cross the network to the database without TLS", remedy, "warning")


def _rollback(home: PoolHome, store: InspectedStore) -> Iterator[Problem]:
    if home.checkpoint_file.exists() and not home.last_seen():
        detail = f"{home.checkpoint_file} cannot be read, so a rollback would go unnoticed"
        yield Problem(
            detail, "have a member run `reservepool member verify`; the daemon writes it anew", "warning"
        )
    home.require_no_rollback(store)
