"""A bundle: the log as a folder, which is all that an auditor needs."""

import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import TypeVar

import msgspec

from ledger import checkpoint, files, strict_json
from ledger import note as notes
from ledger.entry import MAX_ENTRY_BYTES
from ledger.errors import FormatError, LedgerError
from ledger.note import MAX_NOTE_BYTES, VerifierKey
from ledger.text import check_unconverted

T = TypeVar("T")

ENTRIES_FILE = "entries.jsonl"
CHECKPOINT_FILE = "checkpoint"
KEY_FILE = "log.vkey"
# Left out while no member has cosigned anything.
COSIGNED_FILE = "cosigned.json"
_REQUIRED = (ENTRIES_FILE, CHECKPOINT_FILE, KEY_FILE)
_FILES = (*_REQUIRED, COSIGNED_FILE)


class Bundle(msgspec.Struct, frozen=True):
    """A bundle as found: well formed, but with nothing verified yet."""

    folder: Path
    note: str
    key: VerifierKey
    cosigned: tuple[str, ...]

    def lines(self) -> Iterator[bytes]:
        """Stream each line's exact bytes, without the newline."""
        path = self.folder / ENTRIES_FILE
        try:
            with path.open("rb") as file:
                for number, read in enumerate(iter(lambda: file.readline(MAX_ENTRY_BYTES + 1), b""), 1):
                    line = read.removesuffix(b"\n")
                    if len(line) > MAX_ENTRY_BYTES:
                        raise FormatError(f"{path}, line {number}, is over {MAX_ENTRY_BYTES:,} bytes")
                    if number == 1:
                        check_unconverted(line, str(path))
                    yield line
        except OSError as error:
            raise FormatError(f"cannot read {path}: {error.strerror}") from error


def open_bundle(folder: Path) -> Bundle:
    try:
        missing = [name for name in _REQUIRED if not (folder / name).is_file()]
    except OSError as error:
        raise FormatError(f"cannot read {folder}: {error.strerror}") from error
    if missing:
        problem = f"it lacks {', '.join(missing)}" if folder.is_dir() else "there is no such folder"
        raise FormatError(f"{folder} is not a bundle: {problem}")
    note = _read(folder / CHECKPOINT_FILE, _checked_note)
    key = _read(folder / KEY_FILE, lambda data: VerifierKey.decode(data.decode()))
    cosigned = _read(folder / COSIGNED_FILE, _checked_notes) if (folder / COSIGNED_FILE).exists() else ()
    return Bundle(folder, note, key, cosigned)


def write_bundle(
    folder: Path, lines: Iterable[bytes], note: str, key: VerifierKey, cosigned: Sequence[str] = ()
) -> None:
    """Write a whole bundle or nothing, in place of an earlier bundle or an empty folder."""
    try:
        target = folder.resolve()
        _check_replaceable(target)
        files.make_folder(target.parent)
        draft = files.draft_beside(target)
        draft.mkdir()
        try:
            if target.exists():
                shutil.copymode(target, draft)
            files.write_new(draft / ENTRIES_FILE, map(_terminated, lines))
            files.write_new(draft / CHECKPOINT_FILE, [notes.merged([note, *cosigned]).encode()])
            files.write_new(draft / KEY_FILE, [f"{key.encode()}\n".encode()])
            if cosigned:
                files.write_new(
                    draft / COSIGNED_FILE, [msgspec.json.format(msgspec.json.encode(cosigned)), b"\n"]
                )
            files.sync_folder(draft)
            _move_into_place(draft, target)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
    except OSError as error:
        raise LedgerError(f"cannot write the bundle {folder}: {error.strerror or error}") from error


def _read(path: Path, parse: Callable[[bytes], T]) -> T:
    data = files.read_limited(path, MAX_NOTE_BYTES)
    try:
        return parse(data)
    except UnicodeDecodeError as error:
        raise FormatError(f"{path} is not UTF-8 text (byte {error.start})") from error
    except FormatError as error:
        raise FormatError(f"{path}: {error}") from error


def _checked_note(data: bytes) -> str:
    check_unconverted(data.partition(b"\n")[0], "the file")
    note = data.decode()
    checkpoint.parse(note)
    return note


def _checked_notes(data: bytes) -> tuple[str, ...]:
    return tuple(_checked_note(note.encode()) for note in strict_json.decode(data, tuple[str, ...]))


def _terminated(line: bytes) -> bytes:
    if b"\n" in line or len(line) > MAX_ENTRY_BYTES:
        raise FormatError(f"an entry must be one line of at most {MAX_ENTRY_BYTES:,} bytes")
    return line + b"\n"


def _check_replaceable(folder: Path) -> None:
    if not folder.exists():
        return
    for path in sorted(folder.iterdir()):
        if path.name not in _FILES or not path.is_file():
            raise FormatError(f"{folder} holds {path.name}, which is no part of a bundle; name a new folder")
    if any(folder.iterdir()) and not (folder / ENTRIES_FILE).exists():
        raise FormatError(f"{folder} is neither empty nor a bundle; name a new folder")


def _move_into_place(draft: Path, folder: Path) -> None:
    # Again, because a long export leaves time for someone to put a file there.
    _check_replaceable(folder)
    earlier = files.draft_beside(folder)
    try:
        if folder.exists():
            folder.rename(earlier)
        draft.rename(folder)
    finally:
        if earlier.exists() and not folder.exists():
            earlier.rename(folder)
    files.sync_folder(folder.parent)
    shutil.rmtree(earlier, ignore_errors=True)
