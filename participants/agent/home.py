"""A party's home folder: its key, the pool that it has joined, and what it keeps as proof."""

from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Annotated, Literal, TypeVar

import msgspec

from ledger import files, keys, strict_json
from ledger.errors import FormatError
from ledger.keys import SigningKey
from ledger.note import VerifierKey
from participants.errors import UsageError
from participants.protocol import packs
from participants.protocol.log_keys import LogKeys
from participants.protocol.signer import Signer
from participants.readers.formats.decode import read_text
from rules.names import check_name
from rules.record import Name, PublicKey
from rules.zones import Offsets, Zone

MAX_SETTINGS_BYTES = 64 * 1024
T = TypeVar("T")


class Identity(msgspec.Struct, frozen=True):
    """The public file that a party hands to the administrator, or a delegate to its member."""

    format: Literal[1]
    name: Name
    key: PublicKey


class Membership(msgspec.Struct, frozen=True):
    format: Literal[1]
    url: str
    # The pinned key of the log, whose name is the pool's id.
    log_key: str
    timezone: str
    # Each key that has taken over from the founding one, by the first entry that it may sign.
    later_keys: dict[int, str] = {}
    # The certificates to trust in place of the system's, in PEM.
    authority: str | None = None
    allow_http: bool = False

    def log_keys(self) -> LogKeys:
        return LogKeys(
            {index: VerifierKey.decode(key) for index, key in {**self.later_keys, 0: self.log_key}.items()}
        )


class Site(msgspec.Struct, frozen=True):
    """Where a member's solar plants are. It stays on this machine."""

    format: Literal[1]
    latitude: Annotated[float, msgspec.Meta(ge=-90, le=90)]
    longitude: Annotated[float, msgspec.Meta(ge=-180, le=180)]


class Home:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.key_file = folder / "identity.key"
        self.identity_file = folder / "identity.pub"
        self.membership_file = folder / "membership.json"
        # Only in a delegate's home.
        self.delegate_file = folder / "delegate.json"
        self.offsets_file = folder / "offsets.json"
        self.site_file = folder / "site.json"
        self.sent_folder = folder / "sent"
        self.receipts_folder = folder / "receipts"
        # The last checkpoint witnessed, and the cosigned ones that `member verify` has yet to check.
        self.checkpoint_file = folder / "checkpoint"
        self.checkpoints_folder = folder / "checkpoints"
        # The checkpoint of the newest receipt, until a witnessed one extends it.
        self.unwitnessed_file = folder / "unwitnessed.checkpoint"
        # While it exists, the agent is stopped.
        self.evidence_file = folder / "evidence.json"
        self.watch_file = folder / "watch.json"
        # What the watch service has told its operator.
        self.told_file = folder / "told.json"
        # The last dispatch taken in, and the last few hours of telemetry.
        self.intake_file = folder / "taken-in.json"
        self.readings_file = folder / "readings.json"
        # Those fetched lately, for when the pool is out of reach.
        self.allocations_folder = folder / "allocations"
        self.bundle_folder = folder / "bundle"

    def create_identity(self, name: str, passphrase: str | None) -> Identity:
        check_name(name)
        if self.key_file.exists():
            raise UsageError(f"{self.folder} already holds a key; name another folder with --home")
        key = SigningKey.generate()
        identity = Identity(1, name, key.public)
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        # The key goes last: until it exists, the command can simply be run again.
        write_settings(self.identity_file, identity)
        keys.save_key(self.key_file, key, passphrase)
        return identity

    def identity(self) -> Identity:
        if not self.key_file.exists():
            raise UsageError(f"{self.folder} holds no key; run `reservepool member keygen`, or give --home")
        return read_settings(self.identity_file, Identity)

    def key(self, passphrase: Callable[[], str]) -> SigningKey:
        self.identity()
        return keys.load_key(self.key_file, passphrase)

    def membership(self) -> Membership:
        self.identity()
        if not self.membership_file.exists():
            raise UsageError(
                f"{self.folder} has joined no pool; run `reservepool member join URL --key FILE`"
            )
        return read_settings(self.membership_file, Membership)

    def signer(self) -> Signer:
        if self.delegate_file.exists():
            return read_settings(self.delegate_file, Signer)
        return Signer(self.identity().name)

    def zone(self) -> Zone:
        """The pool's, as it last stated it."""
        has_offsets = self.offsets_file.exists()
        return read_settings(self.offsets_file, Offsets) if has_offsets else self.membership().timezone

    def keep_zone(self, zone: Zone) -> None:
        if isinstance(zone, Offsets):
            write_settings(self.offsets_file, zone)
        else:
            self.offsets_file.unlink(missing_ok=True)

    def site(self) -> Site | None:
        return read_settings(self.site_file, Site) if self.site_file.exists() else None

    def receipt_file(self, index: int) -> Path:
        return self.receipts_folder / f"{index:010}.tlog-proof"

    def telemetry_pack(self, day: date) -> Path:
        """The receipts for one UTC day's telemetry."""
        return self.receipts_folder / f"telemetry-{day}{packs.SUFFIX}"


def read_settings(path: Path, kind: type[T]) -> T:
    try:
        return strict_json.decode(read_text(path, MAX_SETTINGS_BYTES).encode(), kind)
    except FormatError as error:
        raise FormatError(f"{path} is not a valid {kind.__name__.lower()} file: {error}") from None


def write_settings(path: Path, settings: object, *, private: bool = False) -> None:
    files.write_atomically(path, msgspec.json.format(msgspec.json.encode(settings)) + b"\n", private=private)


def read_log_key(path: Path) -> VerifierKey:
    try:
        return VerifierKey.decode(read_text(path, MAX_SETTINGS_BYTES))
    except FormatError as error:
        raise FormatError(f"{path}: {error}") from None
