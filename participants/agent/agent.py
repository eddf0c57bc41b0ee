"""A party's dealings with the pool: sign, send, check the receipt, keep it."""

import hashlib
import secrets
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Generic, Self, TypeVar

import msgspec

from ledger import entry, envelope, files, receipt
from ledger.entry import Entry
from ledger.envelope import Envelope
from ledger.errors import FormatError, VerificationError
from ledger.note import VerifierKey
from participants.agent.connection import Connection, RefusedError, http_client
from participants.agent.home import Home, write_settings
from participants.clock import system_clock
from participants.errors import MisconductError, NothingYetError, UnreachableError, UntrustworthyError
from participants.protocol import packs
from participants.protocol.messages import MESSAGE_TYPE, read_message, read_payload, sign_message
from participants.protocol.replies import Accepted, MemberStatus, Status
from participants.protocol.signer import delegate_in
from rules.errors import RefusalError
from rules.messages.message import KINDS, Message, signer_text
from rules.messages.series import Telemetry
from rules.record import Record
from rules.scopes import SCOPE_OF_KIND

B = TypeVar("B", bound=Record)


class Acknowledged(msgspec.Struct, frozen=True):
    index: int
    time: datetime
    # The ledger already held this very message.
    repeated: bool


class Logged(msgspec.Struct, Generic[B], frozen=True):
    index: int
    time: datetime
    author: str
    body: B
    delegate: str | None = None

    @property
    def signer(self) -> str:
        return signer_text(self.author, self.delegate)


class Agent:
    def __init__(self, home: Home, connection: Connection, *, durable: bool = True) -> None:
        """Simulations pass `durable=False`: no crash will come, so they skip what guards against one."""
        membership = home.membership()
        self.home, self.connection, self.name = home, connection, connection.name
        self.keys, self.zone, self.durable = membership.log_keys(), home.zone(), durable
        self.signer = home.signer()

    @classmethod
    def open(cls, home: Home, passphrase: Callable[[], str]) -> Self:
        membership = home.membership()
        pool = VerifierKey.decode(membership.log_key).name
        client = http_client(membership.url, membership.authority, allow_http=membership.allow_http)
        return cls(home, Connection(client, pool, home.identity().name, home.key(passphrase), system_clock))

    def send(self, body: Record, subject: str = "last") -> Acknowledged:
        """Have the pool record a message.

        The last envelope of each kind and `subject` is kept, and sent again as it is if the body
        is the same. So a command run twice, or again after a crash, is recorded once.
        Telemetry needs no such care: the pool counts each reading once.
        """
        self.require_running()
        self.require_scope(type(body))
        if isinstance(body, Telemetry):
            return self._send_telemetry(body)
        slot, connection = self._slot(type(body), subject), self.connection
        if self.durable and (earlier := _kept_message(slot)) and earlier[1] == body:
            try:
                # Signed again, since the key may have been replaced. The payload is what makes it the same.
                again = self._deliver(envelope.sign(MESSAGE_TYPE, earlier[0].payload, connection.key))
                if not (again.repeated and self._is_overtaken(body, again.index)):
                    return again
            except RefusalError as refusal:
                # It never arrived, and has grown too old.
                if refusal.code != "wrong-clock":
                    raise
        signed = self._signed(body)
        if self.durable:
            self.keep(slot, envelope.encode(signed))
        return self._deliver(signed)

    def _is_overtaken(self, body: Record, index: int) -> bool:
        """Whether a colleague has sent this kind since. To say the same again is then no retry, but a change back."""
        kind = KINDS[type(body)]
        if SCOPE_OF_KIND.get(kind) not in ("schedule", "desk") or not self.status().delegates:
            return False
        later = map(entry.decode, self.lines(index + 1, kind=kind, topic=getattr(body, "day", None)))
        return any(
            payload.author == self.name and payload.signing_delegate != self.signer.delegate
            for payload in (read_payload(each.envelope) for each in later if isinstance(each, Entry))
        )

    def require_scope(self, kind: type[Record]) -> None:
        """Refuse what this key may not sign. The pool is asked first, since the scopes may have grown."""
        try:
            self.signer.require(KINDS[kind])
        except RefusalError:
            with suppress(UnreachableError):
                self.status()
            self.signer.require(KINDS[kind])

    def last_sent(self, kind: type[B], subject: str) -> B | None:
        kept = _kept_message(self._slot(kind, subject))
        return kept[1] if kept and isinstance(kept[1], kind) else None

    def forget_sent(self, kind: type[Record]) -> None:
        for slot in self.home.sent_folder.glob(self._slot(kind, "*").name):
            slot.unlink()

    def _slot(self, kind: type[Record], subject: str) -> Path:
        return self.home.sent_folder / f"{KINDS[kind]}-{subject}.json"

    def require_running(self) -> None:
        if self.home.evidence_file.exists():
            raise MisconductError(
                f"this agent stopped on a changed log; the evidence is {self.home.evidence_file}. "
                "Show it to the other members (`reservepool audit evidence`), and see `reservepool member resume`"
            )

    def keep(self, path: Path, data: bytes) -> None:
        files.write_atomically(path, data, private=True, durable=self.durable)

    def own_status(self, status: Status) -> MemberStatus:
        if self.name not in status.members:
            raise NothingYetError(f"{self.name} is not a member of this pool")
        return status.members[self.name]

    def status(self) -> Status:
        status = self.connection.get("/v1/status", Status)
        if status.zone != self.zone:
            self.home.keep_zone(status.zone)
            self.zone = status.zone
        if (stated := delegate_in(status, self.name, self.connection.key.public)) and stated != self.signer:
            write_settings(self.home.delegate_file, stated)
            self.signer = stated
        return status

    def lines(self, start: int = 0, stop: int | None = None, **query: object) -> Iterator[bytes]:
        """The log's lines that match, page by page."""
        while stop is None or start < stop:
            page = self.connection.get_bytes(
                "/v1/entries", {"start": start, "stop": stop, **query}
            ).splitlines()
            if not page:
                return
            yield from page
            if (after := entry.decode(page[-1]).index + 1) <= start:
                raise UntrustworthyError(f"asked for entries from {start}, the pool sent earlier ones")
            start = after

    def computed(
        self, kind: type[B], topic: object = None, start: int = 0, stop: int | None = None
    ) -> list[Logged[B]]:
        """Computed entries of one kind, each checked against the pinned key."""
        return [self._checked(line, kind) for line in self.lines(start, stop, kind=KINDS[kind], topic=topic)]

    def computed_at(self, index: int) -> Logged[Record]:
        for line in self.lines(index, index + 1):
            if (logged := self._checked(line, Record)).index == index:
                return logged
        raise UntrustworthyError(f"the pool withholds entry {index}")

    def _checked(self, line: bytes, kind: type[B]) -> Logged[B]:
        logged = entry.decode(line)
        if not isinstance(logged, Entry) or not envelope.is_signed_by(
            logged.envelope, self.keys.at(logged.index).public
        ):
            raise UntrustworthyError(f"entry {logged.index} is not signed by the pool's key")
        message = read_message(logged.envelope)
        if not isinstance(message.body, kind) or message.pool != self.connection.pool:
            raise UntrustworthyError(
                f"entry {logged.index} is not of the kind or the pool that was asked for"
            )
        return Logged(logged.index, logged.time, message.author, message.body)

    def _signed(self, body: Record) -> Envelope:
        connection = self.connection
        message = Message(
            connection.pool, self.name, secrets.token_hex(16), connection.clock(), body, self.signer.delegate
        )
        return sign_message(message, connection.key)

    def _send_telemetry(self, telemetry: Telemetry) -> Acknowledged:
        """It comes every block, so a day's receipts share a file, and so do its refusals of one kind."""
        text, note, logged = self._post(self._signed(telemetry), f"telemetry-{telemetry.start:%Y-%m-%d}")
        self._await_witness(note)
        packs.append(self.home.telemetry_pack(logged.time.date()), text, durable=self.durable)
        return Acknowledged(logged.index, logged.time, repeated=False)

    def _deliver(self, signed: Envelope) -> Acknowledged:
        text, note, logged = self._post(signed)
        kept = self.home.receipt_file(logged.index)
        repeated = kept.exists() and files.read_limited(kept, receipt.MAX_RECEIPT_BYTES) == text.encode()
        if not repeated:
            if kept.exists():
                # Two receipts for one index are evidence: neither may be lost.
                kept = kept.with_stem(f"{kept.stem}-{hashlib.sha256(text.encode()).hexdigest()[:8]}")
            # First, since a retry that finds the receipt kept does no more.
            self._await_witness(note)
            self.keep(kept, text.encode())
        return Acknowledged(logged.index, logged.time, repeated)

    def _await_witness(self, note: str) -> None:
        if self.durable:
            files.write_atomically(self.home.unwitnessed_file, note.encode(), durable=False)

    def _post(self, signed: Envelope, series: str | None = None) -> tuple[str, str, Entry]:
        """The receipt, once it is checked; its checkpoint; and the entry."""
        try:
            accepted = self.connection.post("/v1/messages", envelope.encode(signed), Accepted, signed=False)
        except RefusedError as refusal:
            self._keep_refusal(signed, refusal, series)
            raise
        try:
            proof = receipt.decode(accepted.receipt)
            logged = receipt.verify(proof, self.keys.current)
        except (FormatError, VerificationError) as error:
            raise UntrustworthyError(
                f"the pool's receipt does not verify: {error}; it is safe to try again"
            ) from None
        if logged.envelope.payload != signed.payload:
            raise UntrustworthyError(f"the pool's receipt, for entry {logged.index}, is for another message")
        return accepted.receipt, proof.note, logged

    def _keep_refusal(self, signed: Envelope, refusal: RefusedError, series: str | None) -> None:
        """With the message beside it, a signed refusal proves that this party tried."""
        if refusal.signed and envelope.is_signed_by(refusal.signed, self.keys.current.public):
            what = refusal.code.encode() if series else signed.payload
            name = f"{series}-" * bool(series) + hashlib.sha256(what).hexdigest()[:16]
            proof = msgspec.json.encode({"message": signed, "refusal": refusal.signed})
            self.keep(self.home.folder / "refusals" / f"{name}.json", proof)


def _kept_message(slot: Path) -> tuple[Envelope, Record] | None:
    if not slot.exists():
        return None
    try:
        signed = envelope.decode(files.read_limited(slot, entry.MAX_ENTRY_BYTES))
        return signed, read_message(signed).body
    except (FormatError, RefusalError):
        return None
