"""Files written whole or not at all, and read up to a limit."""

import os
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from ledger.errors import FormatError

T = TypeVar("T")

# Windows refuses to replace or move a file while anyone reads it, and to open one while it is being replaced.
_BUSY_PAUSES_S = (0.01, 0.02, 0.05, 0.1, 0.2, 0.4, 0.8) if os.name == "nt" else ()


def write_atomically(
    path: Path, data: bytes, *, private: bool = False, durable: bool = True, replace: bool = True
) -> None:
    """Put `data` at `path`, or raise OSError. Unless `replace`, a file already there is FileExistsError."""
    make_folder(path.parent, durable=durable)
    draft = draft_beside(path)
    try:
        write_new(draft, [data], private=private, durable=durable)
        if replace:
            patiently(lambda: draft.replace(path))
        else:
            _move_to_new_name(draft, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        draft.unlink(missing_ok=True)
    if durable:
        sync_folder(path.parent)


def read_limited(path: Path, limit_bytes: int) -> bytes:
    """The file's bytes; FormatError if it is missing, unreadable or over the limit."""
    try:
        with patiently(lambda: path.open("rb")) as file:
            data = file.read(limit_bytes + 1)
    except OSError as error:
        raise FormatError(f"cannot read {path}: {error.strerror}") from error
    if len(data) > limit_bytes:
        raise FormatError(f"{path} is over the limit of {limit_bytes:,} bytes; is it the right file?")
    return data


def patiently(action: Callable[[], T]) -> T:
    """Outlast another thread, command or virus scanner that has a file open for a moment."""
    for pause_s in _BUSY_PAUSES_S:
        with suppress(PermissionError):
            return action()
        time.sleep(pause_s)
    return action()


def draft_beside(path: Path) -> Path:
    """An unused name on the same file system, from which a rename is atomic."""
    return path.parent / f".draft-{os.urandom(8).hex()}"


def write_new(path: Path, chunks: Iterable[bytes], *, private: bool = False, durable: bool = True) -> None:
    """Stream into a file that must not exist yet."""
    mode = 0o600 if private else 0o666
    with open(path, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
        file.writelines(chunks)
        if durable:
            file.flush()
            os.fsync(file.fileno())


def make_folder(folder: Path, *, durable: bool = True) -> None:
    """Make a folder and its parents, so that they too survive a power cut."""
    if folder.is_dir():
        return
    missing = [each for each in (folder, *folder.parents) if not each.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    if durable:
        for each in missing:
            sync_folder(each.parent)


def sync_folder(folder: Path) -> None:
    """Make the names in a folder durable."""
    if os.name == "nt":  # Windows cannot open a folder.
        return
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _move_to_new_name(draft: Path, path: Path) -> None:
    if os.name == "nt":  # There, a rename never replaces.
        patiently(lambda: draft.rename(path))
        return
    try:
        path.hardlink_to(draft)
    except OSError:
        # FAT and some network shares have no hard links. This too fails if the name is taken.
        path.touch(exist_ok=False)
        try:
            draft.replace(path)
        except OSError:
            path.unlink()
            raise
