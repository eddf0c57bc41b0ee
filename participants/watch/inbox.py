"""The watched folder. A file only ever moves: to the outbox, then to `sent` or `refused`."""

import os
import sys
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

from ledger import files
from participants.readers.formats.writers import has_writer

# What copying programs and editors call a file that they are still writing.
_UNFINISHED_ENDS = (".tmp", ".part", ".partial", ".filepart", ".crdownload", ".swp", "~")
_UNFINISHED_STARTS = (".", "~$")
# Leaves room for the prefix and the suffix within a file system's 255 bytes.
_MAX_NAME_BYTES = 180
# A virus scanner or a copying program lets go of a file sooner than this.
HELD_PATIENCE_S = 60
_SHARING_VIOLATION = 32

Kind = TypeVar("Kind", bound=str)


class FileState(NamedTuple):
    changed_ns: int
    size_bytes: int


class Inbox(Generic[Kind]):
    def __init__(self, folder: Path, kinds: Sequence[Kind], settle_s: float) -> None:
        """Each kind has a folder of its name. A file in `folder` itself is of the first kind."""
        self.folder, self._kinds, self._settle_s = folder, kinds, settle_s
        self._drops = {folder: kinds[0], **{folder / kind: kind for kind in kinds}}
        self._outbox = folder / "outbox"
        # Each file's state, and since when it has been so.
        self._unchanged: dict[Path, tuple[FileState, float]] = {}
        self._told: set[Path] = set()
        for each in (*self._drops, self._outbox, folder / "sent", folder / "refused"):
            files.make_folder(each)

    def collect(self, now: datetime, monotonic_s: float) -> list[tuple[Path, str]]:
        """Move each file that is completely written to the outbox, oldest first.

        Returns those that have long lain unchanged and cannot be moved, once each, with the reason.
        """
        before, unchanged, held = self._unchanged, {}, []
        dropped = (each for folder in self._drops for each in finished_files(folder))
        for path, state in sorted(dropped, key=lambda each: each[1]):
            since_s = before[path][1] if path in before and before[path][0] == state else monotonic_s
            settled_s = monotonic_s - since_s - self._settle_s
            if reason := "it is still changing" if settled_s < 0 else self._claim(path, now):
                unchanged[path] = state, since_s
                if settled_s >= HELD_PATIENCE_S and path not in self._told:
                    held.append((path, reason))
        self._unchanged = unchanged
        self._told = (self._told | {path for path, _ in held}) & unchanged.keys()
        return held

    def waiting(self) -> list[tuple[Kind, Path]]:
        return [
            (kind, path)
            for path in sorted(self._outbox.iterdir())
            for kind in self._kinds
            if path.name.split("_")[2:3] == [kind]
        ]

    def put_away(self, path: Path, account: str, *, refused: bool) -> Path:
        """With an account of what became of it, which is written first."""
        kept = self.folder / ("refused" if refused else "sent") / path.name.partition("_")[2]
        while kept.exists():
            kept = kept.with_name(f"{kept.name.partition('_')[0]}+_{kept.name.partition('_')[2]}")
        note = kept.with_name(f"{kept.name}.{'reason' if refused else 'receipt'}.txt")
        files.write_atomically(note, f"{account}\n".encode(errors="replace"))
        files.patiently(lambda: path.rename(kept))
        files.sync_folder(self._outbox)
        return kept

    def _claim(self, path: Path, now: datetime) -> str | None:
        """Returns why the file cannot be moved, if it cannot."""
        if is_in_use(path):
            return "another program has it open"
        # Numbered, not ordered by the clock: the last forecast counts, so order must survive a clock change.
        number = 1 + max(
            (int(each.name[:9]) for _, each in self.waiting() if each.name[:9].isdecimal()), default=0
        )
        name = os.fsencode(path.name)[-_MAX_NAME_BYTES:].decode(errors="ignore")
        try:
            path.rename(self._outbox / f"{number:09}_{now:%Y%m%dT%H%M%SZ}_{self._drops[path.parent]}_{name}")
        except OSError as error:
            return error.strerror or str(error)
        files.sync_folder(self._outbox)
        return None


def held_text(path: Path, reason: str) -> str:
    return (
        f"{path.name} cannot be taken: {reason}. Other files go ahead. Once it is free it is sent too, "
        "and replaces what they said of the same days, so delete it if it is out of date"
    )


def finished_files(folder: Path) -> Iterator[tuple[Path, FileState]]:
    """Those whose names are final."""
    for each in os.scandir(folder):
        if each.name.startswith(_UNFINISHED_STARTS) or each.name.lower().endswith(_UNFINISHED_ENDS):
            continue
        try:
            if each.is_file():
                # Not from the listing, which Windows updates only when a writer closes the file.
                found = Path(each.path).stat()
                yield Path(each.path), FileState(found.st_mtime_ns, found.st_size)
        except FileNotFoundError:
            continue


def is_in_use(path: Path) -> bool:
    """Whether it is open for writing; or on Windows, which then cannot move it, open at all."""
    try:
        if sys.platform == "win32":
            path.rename(path)
            return False
        with path.open("rb") as file:
            return bool(has_writer(file))
    except OSError as error:
        return getattr(error, "winerror", None) == _SHARING_VIOLATION
