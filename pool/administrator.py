"""Act as the administrator, on the store itself."""

import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date

from ledger import keys
from ledger.keys import SigningKey
from participants.clock import Clock
from participants.protocol.messages import sign_message
from pool.coordinator import Coordinator
from pool.home import PoolHome
from rules.messages.message import ADMINISTRATOR, Message
from rules.record import Record


class Administrator:
    def __init__(self, coordinator: Coordinator, key: SigningKey) -> None:
        self.coordinator, self.key = coordinator, key

    def send(self, body: Record) -> int:
        """Record a message and return its index."""
        with self.coordinator.viewing() as book:
            message = Message(
                book.pool, ADMINISTRATOR, secrets.token_hex(16), self.coordinator.now(book), body
            )
        return self.coordinator.submit(sign_message(message, self.key)).index

    def first_open_day(self) -> date:
        with self.coordinator.viewing() as book:
            return book.first_open_day(self.coordinator.now(book))


@contextmanager
def administering(
    home: PoolHome, passphrase: Callable[[], str], clock: Clock, *, durable: bool = True
) -> Iterator[Administrator]:
    with home.coordinator(passphrase, clock, durable=durable) as coordinator:
        yield Administrator(coordinator, keys.load_key(home.administrator_key_file, passphrase))
