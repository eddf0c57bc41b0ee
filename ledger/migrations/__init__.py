"""Bring a database to the current schema, with Alembic. Revisions only go forward."""

import threading
from pathlib import Path

from alembic.config import Config
from alembic.runtime.environment import EnvironmentContext
from alembic.runtime.migration import MigrationContext, RevisionStep
from alembic.script import ScriptDirectory
from sqlalchemy import Connection

from ledger.database import Database
from ledger.errors import StoreError
from ledger.schema import STORED_REVISION

FOLDER = Path(__file__).parent
# Alembic's `op` is one global for all threads.
_ONE_AT_A_TIME = threading.Lock()


def upgrade(database: Database, connection: Connection) -> None:
    """Runs in the caller's exclusive transaction, so it happens once, and wholly or not at all."""
    scripts = ScriptDirectory(FOLDER)

    def steps(stored: tuple[str, ...], _: MigrationContext) -> list[RevisionStep]:
        if unknown := set(stored) - {script.revision for script in scripts.walk_revisions()}:
            raise StoreError(
                f"{database.name} has schema revision {min(unknown)}, "
                f"newer than this program's {scripts.get_current_head()}; upgrade this program"
            )
        due = reversed(list(scripts.iterate_revisions("head", stored or None)))
        return [RevisionStep.upgrade_from_script(scripts.revision_map, script) for script in due]

    with _ONE_AT_A_TIME, EnvironmentContext(Config(), scripts, fn=steps) as environment:
        environment.configure(connection, version_table=STORED_REVISION.name)
        environment.run_migrations()
    # A batch operation on SQLite copies a table without its triggers.
    database.forbid_changes(connection)
