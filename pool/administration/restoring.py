"""Back a pool up, and put a bundle's log into a store. A store is only ever extended."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext, suppress
from functools import cache
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from ledger import checkpoint, entry, files, keys
from ledger import note as notes
from ledger.bundle import Bundle, open_bundle
from ledger.errors import StoreError
from ledger.keys import SigningKey
from ledger.note import VerifierKey
from ledger.store import Cosigned, Labels, Store, Writer, sqlite_url
from participants.agent.home import MAX_SETTINGS_BYTES, read_log_key, read_settings, write_settings
from participants.auditor.audit import Audit, audit_bundle
from participants.auditor.promises import Promise
from participants.errors import UntrustworthyError, UsageError
from participants.protocol.log_keys import witness_name
from participants.protocol.messages import read_message
from pool.administration.holdings import Receipted, gather, promised_size
from pool.administration.home import PoolHome, Settings
from pool.administration.rebuilding import KeyFinder, Rebuilt, rebuild, unheard_of
from pool.coordination.coordinator import Coordinator
from pool.coordination.exporting import export_store
from pool.coordination.labels import labels_for
from rules.messages.message import ADMINISTRATOR, COORDINATOR

_CONSEQUENCES = dict.fromkeys(("dropped", "rolled-back", "forked"), "would roll the log back") | {
    "bad-evidence": "may roll the log back"
}


class Restored(NamedTuple):
    audit: Audit
    entries_before: int
    recomputed: int
    # Acknowledged, and given up with `accept_loss`.
    lost: Sequence[Receipted]
    unheard: list[str]
    # The roles whose keys were replaced after the backup that the home's were copied from.
    outdated_keys: list[str]


def back_up(home: PoolHome, coordinator: Coordinator, folder: Path) -> int:
    """The whole log as a bundle, and the keys as they are stored. Returns the number of entries."""
    copy, log_key = PoolHome(folder), read_log_key(home.log_key_file)
    if copy.settings_file.exists() or (
        copy.log_key_file.exists() and read_log_key(copy.log_key_file) != log_key
    ):
        raise UsageError(f"{folder} is a pool's home, or the backup of another pool; name a new folder")
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    size = export_store(coordinator, log_key, folder / "bundle", ADMINISTRATOR)
    _copy_keys(home, copy, replace=True)
    return size


def restore(
    home: PoolHome,
    source: Path,
    database: str | None,
    holdings: Sequence[Path],
    passphrase: Callable[[], str],
    *,
    accept_loss: bool,
) -> Restored:
    """From a backup or any party's bundle, and whatever is in `holdings`. It writes all or nothing."""
    backup = PoolHome(source)
    bundle = open_bundle(source / "bundle" if (source / "bundle").is_dir() else source)
    keys_from = home if home.coordinator_key_file.exists() else backup
    if not keys_from.coordinator_key_file.exists():
        raise UsageError(
            f"neither {home.folder} nor {source} holds the pool's keys; without them, see `admin nominate`"
        )
    if database is None and home.settings_file.exists():
        database = read_settings(home.settings_file, Settings).database
    log_key, held = read_log_key(keys_from.log_key_file), gather(home, holdings)
    promises = () if accept_loss else held.promises
    home.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    with TemporaryDirectory(prefix="rebuilding-", dir=home.folder) as folder:
        is_old = max(map(promised_size, held.promises), default=0) > checkpoint.parse(bundle.note).size
        rebuilt, result = Rebuilt(bundle), None if is_old else require_clean(bundle, log_key, promises)
        if result is None or result.sealed:
            find_key = _key_finder([home, backup], passphrase, optional=accept_loss)
            rebuilt = rebuild(bundle, held, log_key, find_key, Path(folder), accept_loss=accept_loss)
            result = require_clean(rebuilt.bundle, log_key, promises)
        with open_or_create(database or sqlite_url(home.sqlite_file)) as store, store.writing() as writer:
            before = writer.size()
            extend(writer, rebuilt.bundle, result, promises)
    _copy_keys(keys_from, home, replace=False)
    for each in rebuilt.lost:
        # Or it would stand in the way of every later restore.
        with suppress(FileNotFoundError):
            home.receipt_file(each.entry).replace(home.receipt_file(each.entry).with_suffix(".lost"))
    files.write_atomically(home.checkpoint_file, rebuilt.bundle.note.encode())
    write_settings(home.settings_file, Settings(1, database), private=True)
    backed_up = checkpoint.parse(bundle.note).size
    roles = (ADMINISTRATOR, COORDINATOR) if keys_from is backup else ()
    outdated = [role for role in roles if result.book.parties[role].since_size > backed_up]
    return Restored(
        result, before, rebuilt.recomputed, rebuilt.lost, unheard_of(result.book, held.promises), outdated
    )


def _key_finder(homes: Sequence[PoolHome], passphrase: Callable[[], str], *, optional: bool) -> KeyFinder:
    """The backup may have a key that the home has since replaced."""

    @cache
    def load(path: Path) -> SigningKey | None:
        # A script that accepts a loss need not have the passphrase.
        with suppress(UsageError) if optional else nullcontext():
            return keys.load_key(path, passphrase)
        return None

    paths = [each.coordinator_key_file for each in homes if each.coordinator_key_file.exists()]
    return lambda public: next((key for key in map(load, paths) if key and key.public == public), None)


def require_clean(bundle: Bundle, log_key: VerifierKey, promises: Sequence[Promise] = ()) -> Audit:
    result = audit_bundle(bundle, log_key, promises=promises)
    for finding in result.findings:
        what = _CONSEQUENCES.get(finding.code, "does not replay clean")
        raise UntrustworthyError(f"the bundle {bundle.folder} {what}: {finding.detail}")
    return result


def open_or_create(url: str) -> Store:
    try:
        return Store.open(url)
    except StoreError:
        return Store.create(url)


def extend(writer: Writer, bundle: Bundle, audited: Audit, promises: Sequence[Promise] = ()) -> None:
    """Append what the store lacks of a bundle that was audited with these promises, or raise."""
    before = writer.size()
    if before > audited.entries:
        raise UntrustworthyError(
            f"that would roll the log back: the store has {before} entries, the bundle {audited.entries}"
        )
    for line in islice(bundle.lines(), before, None):
        decoded = entry.decode(line)
        if isinstance(decoded, entry.Stub):
            labels = Labels("", str(decoded.index), "stub", decoded.sealed.day.isoformat())
        else:
            labels = labels_for(read_message(decoded.envelope), audited.book.zone)
        writer.append(line, labels, stands_for=entry.hash_in_tree(line, decoded))
    if writer.root(writer.size()) != audited.root:
        raise UntrustworthyError(f"the store's {before} entries are not the start of the bundle's log")
    for member, seen in audited.witnessed.items():
        signer = witness_name(audited.book.pool, member)
        for note in (*bundle.cosigned, *(each.note for each in promises if not each.receipt)):
            if checkpoint.parse(note).size == seen.size and any(
                each.name == signer for each in notes.parse(note).signatures
            ):
                writer.save_cosignature(Cosigned(member, seen.size, seen.time, note))


def _copy_keys(source: PoolHome, target: PoolHome, *, replace: bool) -> None:
    for path in (source.log_key_file, source.administrator_key_file, source.coordinator_key_file):
        if path.exists() and (replace or not (target.folder / path.name).exists()):
            files.write_atomically(
                target.folder / path.name, files.read_limited(path, MAX_SETTINGS_BYTES), private=True
            )
