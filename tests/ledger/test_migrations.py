import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import inspect
from sqlmodel import SQLModel

from ledger import migrations
from ledger.errors import StoreError
from ledger.schema import REVISION, STORED_REVISION
from ledger.store import Store, sqlite_url
from tests.ledger.stores import SQL_ERRORS, append, leaves, run_sql

LATER_REVISION = f"""
from alembic import op
from sqlalchemy import Column, Text

revision, down_revision = "later", "{REVISION}"

def upgrade():
    with op.batch_alter_table("ledger_entries") as batch:
        batch.add_column(Column("added", Text))
        # SQLite can only do this by copying the table.
        batch.alter_column("topic", nullable=True)
"""


@pytest.fixture
def later_program(tmp_path, monkeypatch):
    """Turns this program into one that has a further revision."""

    def become(script=LATER_REVISION):
        folder = shutil.copytree(migrations.FOLDER, tmp_path / "migrations")
        (folder / "versions" / "later.py").write_text(script)
        monkeypatch.setattr(migrations, "FOLDER", folder)
        for module in ("store", "transaction"):
            monkeypatch.setattr(f"ledger.{module}.REVISION", "later")

    return become


def test_the_revisions_make_the_tables_that_the_code_declares(store):
    with store._database.engine.connect() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": STORED_REVISION.name})
        assert compare_metadata(context, SQLModel.metadata) == []
        assert context.get_current_revision() == REVISION
        # Alembic does not compare primary keys.
        for name, table in SQLModel.metadata.tables.items():
            stored = inspect(connection).get_pk_constraint(name)["constrained_columns"]
            assert stored == table.primary_key.columns.keys()


def test_an_older_store_is_upgraded_once_and_keeps_its_log_and_triggers(store, database, later_program):
    append(store, range(3))
    later_program()
    with ThreadPoolExecutor(2) as threads:
        first, second = threads.map(Store.open, [database] * 2)
    with first, second:
        append(first, [3])
        assert leaves(second) == [0, 1, 2, 3]
    assert run_sql(database, "SELECT added FROM ledger_entries") == [(None,)] * 4
    for statement in (
        "UPDATE ledger_entries SET leaf = ''",
        "DELETE FROM ledger_entries",
        "INSERT INTO ledger_entries VALUES (9, 'a', 'm', 'k', 't', '', '', '')",
    ):
        with pytest.raises(SQL_ERRORS, match="append-only"):
            run_sql(database, statement)


def test_a_failed_upgrade_changes_nothing(store, database, later_program, monkeypatch):
    append(store, [0])
    later_program(LATER_REVISION + '    op.execute("SELECT * FROM absent")\n')
    with pytest.raises(StoreError, match="absent"):
        Store.open(database)
    monkeypatch.undo()
    with Store.open(database) as reopened:
        assert leaves(reopened) == [0]
    with pytest.raises(SQL_ERRORS, match="added"):
        run_sql(database, "SELECT added FROM ledger_entries")


def test_a_newer_store_is_refused_even_by_a_program_that_has_it_open(store, database):
    run_sql(database, "UPDATE ledger_revision SET version_num = '9999'")
    for use in (lambda: Store.open(database), lambda: Store.create(database), lambda: append(store, [0])):
        with pytest.raises(StoreError, match=r"revision 9999.*upgrade this program"):
            use()


def test_a_current_sqlite_store_opens_without_alembic_or_psycopg(tmp_path):
    url = sqlite_url(tmp_path / "ledger.db")
    Store.create(url).close()
    script = "import sys; from ledger.store import Store; Store.open(sys.argv[1]); print(*sys.modules)"
    imported = subprocess.check_output([sys.executable, "-c", script, url], text=True).split()
    assert {"sqlalchemy", "alembic", "psycopg"}.intersection(imported) == {"sqlalchemy"}
