"""The entries, the snapshot, the nonces and the cosignatures."""

from alembic import op
from sqlalchemy import BigInteger, Column, LargeBinary, Text, UniqueConstraint

revision = "0001"
down_revision = None

_TEXT = Text().with_variant(Text(collation="C"), "postgresql")


def upgrade() -> None:
    op.create_table(
        "ledger_entries",
        Column("index", BigInteger, primary_key=True, autoincrement=False),
        Column("author", _TEXT, nullable=False),
        Column("message_id", _TEXT, nullable=False),
        Column("kind", _TEXT, nullable=False),
        Column("topic", _TEXT, nullable=False),
        Column("hashes", LargeBinary, nullable=False),
        Column("leaf", LargeBinary, nullable=False),
        UniqueConstraint("author", "message_id", name="entries_by_message"),
    )
    op.create_index("entries_by_topic", "ledger_entries", ["kind", "topic", "index"])
    op.create_index("entries_by_kind", "ledger_entries", ["kind", "index"])
    op.create_table(
        "ledger_snapshot",
        Column("size", BigInteger, primary_key=True, autoincrement=False),
        Column("state", LargeBinary, nullable=False),
    )
    op.create_table(
        "ledger_nonces",
        Column("author", _TEXT, primary_key=True),
        Column("nonce", _TEXT, primary_key=True),
        Column("expires_unix_s", BigInteger, nullable=False, index=True),
    )
    op.create_table(
        "ledger_cosignatures",
        Column("witness", _TEXT, primary_key=True),
        Column("size", BigInteger, nullable=False),
        Column("time_unix_s", BigInteger, nullable=False),
        Column("note", _TEXT, nullable=False),
    )
