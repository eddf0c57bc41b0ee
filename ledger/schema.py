"""The store's tables. Only the leaves are the log; all else can be rebuilt or dropped.

A change here needs a revision in `ledger/migrations/versions`, and its number in `REVISION`.
"""

from sqlalchemy import BigInteger, Dialect, Index, Text, TypeDecorator, UniqueConstraint, column, table
from sqlmodel import Field, SQLModel

REVISION = "0003"
# Escaped, two labels of this length still fit in a row of a PostgreSQL index.
MAX_LABEL_CHARACTERS = 128
_SET_BY_WRITER = {"autoincrement": False}


class EscapedText(TypeDecorator[str]):
    """Any string, kept as ASCII with backslash escapes and compared byte by byte.

    PostgreSQL's text cannot hold a NUL, a lone surrogate, or what the database's encoding lacks.
    """

    impl = Text
    cache_ok = True

    def load_dialect_impl(self, dialect: Dialect) -> Text:
        return Text(collation="C" if dialect.name == "postgresql" else None)

    def process_bind_param(self, value: str | None, dialect: Dialect) -> str | None:
        return value and value.encode("unicode_escape").decode()

    def process_result_value(self, value: str | None, dialect: Dialect) -> str | None:
        return value.encode().decode("unicode_escape") if value and "\\" in value else value


class StoredEntry(SQLModel, table=True):
    __tablename__ = "ledger_entries"
    __table_args__ = (
        UniqueConstraint("author", "message_id", name="entries_by_message"),
        Index("entries_by_topic", "kind", "topic", "index"),
        Index("entries_by_kind", "kind", "index"),
    )

    # Never a sequence, which leaves a gap after a rollback.
    index: int = Field(primary_key=True, sa_type=BigInteger, sa_column_kwargs=_SET_BY_WRITER)
    author: str = Field(sa_type=EscapedText)
    message_id: str = Field(sa_type=EscapedText)
    kind: str = Field(sa_type=EscapedText)
    topic: str = Field(sa_type=EscapedText)
    # The hashes of the nodes that this leaf completed, by level; ahead of the leaf, which a proof skips.
    hashes: bytes
    leaf: bytes


class StoredSnapshot(SQLModel, table=True):
    __tablename__ = "ledger_snapshot"

    size: int = Field(primary_key=True, sa_type=BigInteger, sa_column_kwargs=_SET_BY_WRITER)
    state: bytes


class StoredAnnex(SQLModel, table=True):
    """What was derived for one entry from the state at its time, which only a replay could derive again."""

    __tablename__ = "ledger_annexes"

    index: int = Field(primary_key=True, sa_type=BigInteger, sa_column_kwargs=_SET_BY_WRITER)
    annex: bytes


class StoredNonce(SQLModel, table=True):
    __tablename__ = "ledger_nonces"

    author: str = Field(primary_key=True, sa_type=EscapedText)
    nonce: str = Field(primary_key=True, sa_type=EscapedText)
    expires_unix_s: int = Field(sa_type=BigInteger, index=True)


class StoredCosignature(SQLModel, table=True):
    """Each witness's latest, which vouches for every earlier entry too."""

    __tablename__ = "ledger_cosignatures"

    witness: str = Field(primary_key=True, sa_type=EscapedText)
    size: int = Field(sa_type=BigInteger)
    time_unix_s: int = Field(sa_type=BigInteger)
    note: str = Field(sa_type=EscapedText)


class StoredAgent(SQLModel, table=True):
    """The latest version of the rules that a party's agent knew, when it last read from the pool."""

    __tablename__ = "ledger_agents"

    party: str = Field(primary_key=True, sa_type=EscapedText)
    rules_version: int = Field(sa_type=BigInteger)


class StoredPulse(SQLModel, table=True):
    """One row: when any daemon last served."""

    __tablename__ = "ledger_pulse"

    time_unix_s: int = Field(primary_key=True, sa_type=BigInteger, sa_column_kwargs=_SET_BY_WRITER)


# Alembic keeps this one.
STORED_REVISION = table("ledger_revision", column("version_num", Text))
ENTRIES = SQLModel.metadata.tables[StoredEntry.__tablename__]
SNAPSHOT = SQLModel.metadata.tables[StoredSnapshot.__tablename__]
ANNEXES = SQLModel.metadata.tables[StoredAnnex.__tablename__]
NONCES = SQLModel.metadata.tables[StoredNonce.__tablename__]
COSIGNATURES = SQLModel.metadata.tables[StoredCosignature.__tablename__]
AGENTS = SQLModel.metadata.tables[StoredAgent.__tablename__]
PULSE = SQLModel.metadata.tables[StoredPulse.__tablename__]
