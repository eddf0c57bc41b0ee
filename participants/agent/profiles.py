"""A file's layout saved under a name, so that the next file of its kind is read in just the same way."""

import re
from pathlib import Path

import msgspec
from msgspec.structs import replace

from ledger import files
from participants.agent.home import MAX_SETTINGS_BYTES, Home, read_settings
from participants.errors import UsageError
from participants.readers.formats.decode import read_text
from participants.readers.layout import Layout
from participants.readers.layout_toml import layout_toml, parse_layout
from participants.readers.options import ReadOptions

_HEADING = (
    "# How to read one kind of file. Edit it as you need, and try it with:\n"
    "#   reservepool member read FILE --profile {name}\n\n"
)


def with_profile(home: Home, name: str | None, given: ReadOptions) -> ReadOptions:
    """Options that are given override the profile's. A profile of release 1.0 holds options, and no layout."""
    if name is None:
        return given
    if (path := _file(home, name, ".toml")).exists():
        return replace(given, layout=parse_layout(read_text(path, MAX_SETTINGS_BYTES), str(path)))
    if not (path := _file(home, name, ".json")).exists():
        known = ", ".join(profile_names(home)) or "none"
        raise UsageError(
            f"{home.folder} has no profile {name} (it has {known}); make one with --save-profile"
        )
    overrides = {field: getattr(given, field) for field in msgspec.to_builtins(given)}
    return replace(read_settings(path, ReadOptions), **overrides)


def save_profile(home: Home, name: str, layout: Layout) -> Path:
    """In place of any profile of that name."""
    path, content = _file(home, name, ".toml"), (_HEADING.format(name=name) + layout_toml(layout)).encode()
    if len(content) > MAX_SETTINGS_BYTES:
        raise UsageError(f"the layout is longer than a profile's limit of {MAX_SETTINGS_BYTES:,} bytes")
    home.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    files.write_atomically(path, content)
    _file(home, name, ".json").unlink(missing_ok=True)
    return path


def profile_names(home: Home) -> list[str]:
    return sorted(
        {path.stem for path in (home.folder / "profiles").glob("*") if path.suffix in (".toml", ".json")}
    )


def _file(home: Home, name: str, suffix: str) -> Path:
    if not re.fullmatch(r"\w[\w-]{0,63}", name):
        raise UsageError(f"{name!r} cannot name a profile; use up to 64 letters, digits, - and _")
    return home.folder / "profiles" / f"{name}{suffix}"
