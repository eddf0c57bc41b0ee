"""Read a rulebook from TOML text, and write one as such."""

import re
import tomllib
from datetime import time
from decimal import Decimal
from difflib import get_close_matches
from typing import Any

import msgspec
import tomli_w
from msgspec import inspect

from rules.errors import RulebookError
from rules.rulebook.checks import check
from rules.rulebook.model import RULES_VERSION, Rulebook
from rules.rulebook.versions import with_defaults

MAX_RULEBOOK_BYTES = 256 * 1024
# What a pool runs on when it is given no file. A file that states no version means 1.
DEFAULT_RULEBOOK = f"version = {RULES_VERSION}\n"
_CLOCK_KEYS = ("gate", "start", "end")


def parse_rulebook(text: str, **overrides: str | None) -> Rulebook:
    """A checked rulebook. Keys left out take their defaults; `overrides` replace top-level keys."""
    try:
        keys = tomllib.loads(text, parse_float=Decimal)
    except (ValueError, RecursionError) as error:
        raise RulebookError(f"not valid TOML: {error}") from None
    keys |= {key: value for key, value in overrides.items() if value is not None}
    try:
        rulebook = msgspec.convert(_with_seconds(with_defaults(keys)), Rulebook)
    except msgspec.ValidationError as error:
        raise RulebookError(_explain(str(error))) from None
    check(rulebook)
    return rulebook


def rulebook_text(rulebook: Rulebook) -> str:
    """Every key that has a value, as `parse_rulebook` reads it back."""
    return tomli_w.dumps(_as_written(msgspec.to_builtins(rulebook, builtin_types=(Decimal, time))))


def _as_written(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _as_written(inner) for name, inner in value.items() if inner is not None}
    if isinstance(value, list | tuple):
        return [_as_written(inner) for inner in value]
    if isinstance(value, Decimal) and value == int(value):
        return int(value)
    return f"{value:%H:%M}" if isinstance(value, time) else value


def _with_seconds(value: Any, key: str = "") -> Any:
    """People write "12:00" where the decoder wants "12:00:00"."""
    if isinstance(value, dict):
        return {name: _with_seconds(inner, name) for name, inner in value.items()}
    if isinstance(value, list):
        return [_with_seconds(inner) for inner in value]
    if key in _CLOCK_KEYS and isinstance(value, str) and re.fullmatch(r"\d?\d:\d\d", value):
        return "00:00:00" if (key, value) == ("end", "24:00") else f"{value.zfill(5)}:00"
    return value


def _explain(complaint: str) -> str:
    """Put the key first, and say what would have been accepted."""
    fault, _, place = complaint.partition(" - at `$.")
    key = place.removesuffix("`")
    expected = _type_at(key)
    unknown = re.fullmatch(r"Object contains unknown field `(.*)`", fault, re.DOTALL)
    if unknown and isinstance(expected, inspect.StructType):
        known = [field.name for field in expected.fields]
        close = get_close_matches(unknown[1], known, n=1)
        hint = f"did you mean {close[0]}?" if close else f"the keys here are {', '.join(known)}"
        return f"{key}{'.' if key else ''}{unknown[1]} is not a rulebook key; {hint}"
    if isinstance(expected, inspect.LiteralType):
        return f"{key} must be one of {', '.join(map(str, expected.values))}"
    if isinstance(expected, inspect.TimeType):
        return f'{key} must be a time of day, like "12:00"'
    return f"{key or 'rulebook'}: {fault[0].lower()}{fault[1:]}".replace("`", "")


def _type_at(key: str) -> inspect.Type:
    found: inspect.Type = inspect.type_info(Rulebook)
    for step in re.findall(r"\w+", key):
        if isinstance(found, inspect.TupleType):
            found = found.item_types[int(step)]
        elif isinstance(found, inspect.VarTupleType):
            found = found.item_type
        elif isinstance(found, inspect.StructType):
            found = next(field.type for field in found.fields if field.name == step)
    return found
