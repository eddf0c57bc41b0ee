"""Who can read and change the home's files, and the room left beside them."""

import os
import shlex
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

from pool.administration.home import PoolHome
from pool.doctor.check import Problem

FULL_BELOW_BYTES = 100 * 10**6
LOW_BELOW_BYTES = 10**9


def file_problems(home: PoolHome, sqlite_file: Path | None) -> Iterator[Problem]:
    # The settings may hold the database's password, and the store holds sealed forecasts.
    private = [home.settings_file, home.administrator_key_file, home.coordinator_key_file]
    folders = [home.folder]
    if sqlite_file:
        private += [Path(f"{sqlite_file}{suffix}") for suffix in ("", "-wal", "-shm")]
        folders.append(sqlite_file.parent)
    folders = list({each.resolve(): each for each in folders if each.is_dir()}.values())
    # Windows keeps its permissions elsewhere.
    if os.name == "posix":
        owner = home.folder.stat().st_uid
        for path in (*folders, home.log_key_file, home.checkpoint_file):
            yield from _access_problems(path, owner, private=False)
        for path in private:
            yield from _access_problems(path, owner, private=True)
    for folder in folders:
        if (free_bytes := shutil.disk_usage(folder).free) < LOW_BELOW_BYTES:
            yield Problem(
                f"the disk of {folder} has {free_bytes // 10**6} MB free",
                "free some space; on a full disk the pool takes no message",
                "fault" if free_bytes < FULL_BELOW_BYTES else "warning",
            )


def _access_problems(path: Path, owner: int, *, private: bool) -> Iterator[Problem]:
    try:
        found = path.stat()
    except OSError:
        # Whatever needs the file says so.
        return
    quoted, mode = shlex.quote(str(path)), found.st_mode & 0o777
    if private and mode & 0o077:
        yield Problem(f"{path} is open to other users (mode {mode:o})", f"chmod 600 {quoted}")
    elif mode & 0o022:
        # A private group is the default on many systems.
        verdict: Literal["fault", "warning"] = "fault" if mode & 0o002 else "warning"
        yield Problem(f"other users can change {path} (mode {mode:o})", f"chmod go-w {quoted}", verdict)
    if found.st_uid != owner and not path.is_dir():
        yield Problem(
            f"{path} belongs to user {found.st_uid}, but the home to user {owner}",
            f"chown {owner} {quoted}, and run commands as that user",
        )
