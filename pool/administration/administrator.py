"""Act as the administrator, on the store itself."""

import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path

from ledger import keys
from ledger.keys import SigningKey
from participants.agent.rotation import rotate
from participants.clock import Clock
from participants.errors import UsageError
from participants.machine_zone import machine_offsets
from participants.protocol.messages import sign_message
from participants.protocol.replies import Status
from participants.protocol.rulebooks import Rulebooks, rulebooks_of
from participants.readers.prices import PriceSeries
from pool.administration.home import PoolHome
from pool.administration.prices.plan import Plan, Posting, plan_prices
from pool.administration.upgrading import not_upgraded
from pool.coordination.coordinator import Coordinator
from pool.coordination.status import status_of
from rules.book.zoning import first_free_day, with_offsets
from rules.calendar import day_of, day_start
from rules.messages.governance import Adoption, KeyChange, ZoneChange
from rules.messages.message import ADMINISTRATOR, Message
from rules.record import Record
from rules.zones import RECORDED_AHEAD


class Administrator:
    def __init__(self, home: PoolHome, coordinator: Coordinator, key: SigningKey) -> None:
        self.home, self.coordinator, self.key = home, coordinator, key

    def send(self, body: Record) -> int:
        """Record a message and return its index."""
        with self.coordinator.viewing() as book:
            now = self.coordinator.now(book)
            body = with_offsets(book, body, now) if isinstance(body, Adoption) else body
            message = Message(book.pool, ADMINISTRATOR, secrets.token_hex(16), now, body)
        receipt = self.coordinator.submit(sign_message(message, self.key))
        self.home.keep_receipt(receipt)
        return receipt.index

    def rotate_key(self, party: str, key_file: Path, passphrase: str | None) -> SigningKey:
        """Its own key, or the coordinator's."""

        def announce(key: SigningKey) -> None:
            with self.coordinator.viewing() as book:
                known = book.parties[party].key == key.public
            if not known:
                self.send(KeyChange(party, key.public))

        return rotate(key_file, passphrase, announce)

    def plan_prices(self, series: PriceSeries, only: date | None = None) -> Plan:
        with self.coordinator.viewing() as book:
            return plan_prices(book, self.coordinator.now(book), series, only)

    def post_prices(self, posting: Posting) -> int:
        """The entry that holds them. A file that comes twice is recorded once."""
        return self.send(posting.prices) if posting.held_in is None else posting.held_in

    def not_upgraded(self, version: int) -> dict[str, int | None]:
        """Those whom a move to this version of the rules would lock out. Nobody, if the pool has made it."""
        with self.coordinator.store.reading() as reader:
            agent_versions = reader.agent_versions()
        with self.coordinator.viewing() as book:
            today = day_of(self.coordinator.now(book), book.zone)
            return not_upgraded(book, agent_versions, version, today) if version > book.version else {}

    def zone_change(self) -> ZoneChange:
        """To this machine's rules for the pool's zone, as early as can be."""
        with self.coordinator.viewing() as book:
            zone, day = book.zone, first_free_day(book, self.coordinator.now(book))
        since = day_start(day, zone)
        if not (offsets := machine_offsets(str(zone), since, since + RECORDED_AHEAD)):
            raise UsageError(f"this machine has no rules for {zone}; upgrade the package tzdata")
        return ZoneChange(day, offsets)

    def rulebooks(self) -> Rulebooks:
        with self.coordinator.viewing() as book:
            return rulebooks_of(book, self.coordinator.now(book))

    def status(self) -> Status:
        return status_of(self.coordinator)


@contextmanager
def administering(
    home: PoolHome, passphrase: Callable[[], str], clock: Clock, *, durable: bool = True
) -> Iterator[Administrator]:
    with home.coordinator(passphrase, clock, durable=durable) as coordinator:
        yield Administrator(home, coordinator, keys.load_key(home.administrator_key_file, passphrase))
        home.note_progress(coordinator)
