"""Reading options saved under a name, so that a vendor's file needs them only once."""

import re
from pathlib import Path

import msgspec

from participants.agent.home import Home, read_settings, write_settings
from participants.errors import UsageError
from participants.readers.options import ReadOptions


def with_profile(home: Home, name: str | None, given: ReadOptions) -> ReadOptions:
    """Options that are given override the profile's."""
    if name is None:
        return given
    if not (path := _file(home, name)).exists():
        known = ", ".join(profile_names(home)) or "none"
        raise UsageError(
            f"{home.folder} has no profile {name} (it has {known}); make one with --save-profile"
        )
    overrides = {field: getattr(given, field) for field in msgspec.to_builtins(given)}
    return msgspec.structs.replace(read_settings(path, ReadOptions), **overrides)


def save_profile(home: Home, name: str, options: ReadOptions) -> None:
    path = _file(home, name)
    home.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    # An issue time belongs to one file, not to its kind.
    write_settings(path, msgspec.structs.replace(options, issued_by=None))


def profile_names(home: Home) -> list[str]:
    return sorted(path.stem for path in (home.folder / "profiles").glob("*.json"))


def _file(home: Home, name: str) -> Path:
    if not re.fullmatch(r"\w[\w-]{0,63}", name):
        raise UsageError(f"{name!r} cannot name a profile; use up to 64 letters, digits, - and _")
    return home.folder / "profiles" / f"{name}.json"
