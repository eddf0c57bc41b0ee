"""Write a bundle straight from the store."""

from pathlib import Path

from ledger.bundle import write_bundle
from ledger.note import VerifierKey
from pool.coordination.coordinator import Coordinator
from pool.coordination.disclosure import disclose, sealed_days


def export_store(coordinator: Coordinator, log_key: VerifierKey, folder: Path, party: str | None) -> int:
    """The log as this party may see it; None sees no sealed forecast. Returns the number of entries."""
    with coordinator.store.reading() as reader:
        cosigned = [each.note for each in reader.cosignatures()]
    with coordinator.viewing() as book:
        coordinator.require_own_key(book)
        size, sealed = book.size, sealed_days(book)
    with coordinator.store.reading() as reader:
        note = coordinator.checkpoint(reader, log_key.name, size)
        write_bundle(folder, disclose(reader.rows(0, size), sealed, party), note, log_key, cosigned)
    return size
