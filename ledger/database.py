"""What the store needs of a database, whichever kind it is."""

import sqlite3
from abc import ABC, abstractmethod

from sqlalchemy import Connection, Engine
from sqlalchemy.exc import DBAPIError, SQLAlchemyError

from ledger.errors import StoreError

BUSY_TIMEOUT_S = 30
DRIVER_ERRORS = (SQLAlchemyError, sqlite3.Error)
MISPLACED_ENTRY = "an entry needs the next index and an unused message id"


class Database(ABC):
    # What messages call it, so never with a password.
    name: str
    engine: Engine

    @abstractmethod
    def begin(self, connection: Connection, *, exclusive: bool) -> None:
        """Take the write lock before the first read, or two writers would pick the same index."""

    @abstractmethod
    def awaits_standby(self, connection: Connection) -> bool:
        """Whether commits wait for a standby. One whose wait was cut short shows, though the standby may lack it."""

    @abstractmethod
    def forbid_changes(self, connection: Connection) -> None:
        """Make the triggers afresh. They guard against slips; against intent, the guard is the checkpoints."""

    @abstractmethod
    def prepare_for_use(self) -> None:
        """Called only once the database is known to be a store, so it may change it."""

    @abstractmethod
    def explain(self, cause: BaseException) -> tuple[str, str | None]:
        """The reason for a driver's error, and the remedy if one is known."""

    def failure(self, error: Exception) -> StoreError:
        """The driver's reason alone, without the statement and the data that SQLAlchemy adds."""
        reason, remedy = self.explain(error.orig if isinstance(error, DBAPIError) and error.orig else error)
        return StoreError(f"cannot use the store {self.name}: {reason}" + (f"; {remedy}" if remedy else ""))
