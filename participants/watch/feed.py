"""The telemetry folder. Its files are read where they lie, since a control system may still be writing them."""

import os
import re
import zipfile
from datetime import UTC, datetime
from itertools import count, groupby
from pathlib import Path

from ledger import files
from participants.watch.inbox import FileState, finished_files, is_in_use
from rules.calendar import DAY

# Three hours of one-minute files. Older ones of a backlog are not read at all.
MAX_FILES_AT_ONCE = 180
# A file that never lies still is read this often all the same.
_LONGEST_WAIT_S = 10


class Feed:
    def __init__(self, folder: Path, archive: Path, settle_s: float) -> None:
        self.folder, self._archive, self._settle_s = folder, archive, settle_s
        self._read: dict[Path, FileState] = {}
        # Each changed file's state, since when it has been so, and since when it has been waiting.
        self._changing: dict[Path, tuple[FileState, float, float]] = {}
        files.make_folder(folder)

    def changed(self, monotonic_s: float) -> list[Path]:
        """The files to read now, oldest first. Each change is given once."""
        found, before = dict(finished_files(self.folder)), self._changing
        self._read = {path: state for path, state in self._read.items() if path in found}
        self._changing, ready = {}, []
        for path, state in found.items():
            if state == self._read.get(path):
                continue
            last, still_s, waiting_s = before.get(path, (state, monotonic_s, monotonic_s))
            still_s = still_s if state == last else monotonic_s
            if monotonic_s - still_s >= self._settle_s or monotonic_s - waiting_s >= _LONGEST_WAIT_S:
                self._read[path] = state
                ready.append(path)
            else:
                self._changing[path] = state, still_s, waiting_s
        return sorted(ready, key=lambda path: (found[path].changed_ns, path))[-MAX_FILES_AT_ONCE:]

    def tidy(self, now: datetime) -> None:
        """Move files into one zip for each day, once that day ended a day before the newest file was written.

        A name without a digit is not one of a series, so its writer may come back to it.
        """
        changed = {
            path: datetime.fromtimestamp(state.changed_ns / 1e9, UTC)
            for path, state in finished_files(self.folder)
        }
        kept_from = (min(now, max(changed.values(), default=now)) - DAY).date()
        old = [
            path
            for path, time in changed.items()
            if time.date() < kept_from and re.search(r"\d", path.name) and not is_in_use(path)
        ]
        for day, paths in groupby(
            sorted(old, key=changed.__getitem__), key=lambda path: changed[path].date()
        ):
            self._move_to_zip(list(paths), f"telemetry-{day}")

    def _move_to_zip(self, paths: list[Path], stem: str) -> None:
        """The zip is whole and on the disk before any file goes."""
        names = (self._archive / f"{stem}{'+' * taken}.zip" for taken in count())
        target = next(each for each in names if not each.exists())
        draft = files.draft_beside(target)
        try:
            with draft.open("xb") as file:
                with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
                    for path in paths:
                        archive.write(path, os.fsencode(path.name).decode(errors="replace"))
                file.flush()
                os.fsync(file.fileno())
            files.patiently(lambda: draft.rename(target))
        finally:
            draft.unlink(missing_ok=True)
        files.sync_folder(self._archive)
        for path in paths:
            path.unlink(missing_ok=True)
