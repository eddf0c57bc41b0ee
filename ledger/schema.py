"""The store's tables. Only the leaves are the log; all else can be rebuilt or dropped."""

from sqlalchemy import BigInteger, Index, UniqueConstraint
from sqlmodel import Field, SQLModel

SCHEMA_VERSION = 1
_SET_BY_WRITER = {"autoincrement": False}


class StoredVersion(SQLModel, table=True):
    __tablename__ = "ledger_version"

    version: int = Field(primary_key=True, sa_column_kwargs=_SET_BY_WRITER)


class StoredEntry(SQLModel, table=True):
    __tablename__ = "ledger_entries"
    __table_args__ = (
        UniqueConstraint("author", "message_id", name="entries_by_message"),
        Index("entries_by_topic", "kind", "topic", "index"),
        Index("entries_by_kind", "kind", "index"),
    )

    # Never a sequence, which leaves a gap after a rollback.
    index: int = Field(primary_key=True, sa_type=BigInteger, sa_column_kwargs=_SET_BY_WRITER)
    author: str
    message_id: str
    kind: str
    topic: str
    # The hashes of the nodes that this leaf completed, by level; ahead of the leaf, which a proof skips.
    hashes: bytes
    leaf: bytes


class StoredSnapshot(SQLModel, table=True):
    __tablename__ = "ledger_snapshot"

    size: int = Field(primary_key=True, sa_type=BigInteger, sa_column_kwargs=_SET_BY_WRITER)
    state: bytes


class StoredNonce(SQLModel, table=True):
    __tablename__ = "ledger_nonces"

    author: str = Field(primary_key=True)
    nonce: str = Field(primary_key=True)
    expires_unix_s: int = Field(sa_type=BigInteger, index=True)


class StoredCosignature(SQLModel, table=True):
    """Each witness's latest, which vouches for every earlier entry too."""

    __tablename__ = "ledger_cosignatures"

    witness: str = Field(primary_key=True)
    size: int = Field(sa_type=BigInteger)
    time_unix_s: int = Field(sa_type=BigInteger)
    note: str


VERSION = SQLModel.metadata.tables[StoredVersion.__tablename__]
ENTRIES = SQLModel.metadata.tables[StoredEntry.__tablename__]
SNAPSHOT = SQLModel.metadata.tables[StoredSnapshot.__tablename__]
NONCES = SQLModel.metadata.tables[StoredNonce.__tablename__]
COSIGNATURES = SQLModel.metadata.tables[StoredCosignature.__tablename__]
TABLES = (VERSION, ENTRIES, SNAPSHOT, NONCES, COSIGNATURES)
