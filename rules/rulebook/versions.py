"""How a rulebook of version 2 differs from one of version 1."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from msgspec import UNSET

from rules.rulebook.model import Rulebook

# By table: the defaults of version 2, where version 1 has no such key or another default.
_DEFAULTS: dict[str, dict[str, object]] = {
    "allocation": {"rule": "equal-saving", "kept_back_percent": Decimal(20)},
    "deployment": {"fresh_minutes": 25},
}


def with_defaults(keys: dict[str, Any]) -> dict[str, Any]:
    """A rulebook file's keys, with the defaults of the version that it states."""
    if keys.get("version") != 2:
        return keys
    return keys | {
        table: defaults | given
        for table, defaults in _DEFAULTS.items()
        if isinstance(given := keys.get(table, {}), dict)
    }


def keys_of_another_version(rulebook: Rulebook) -> Iterator[str]:
    for table, defaults in _DEFAULTS.items():
        for key in defaults:
            is_old, is_stated = (
                getattr(getattr(each, table), key) is not UNSET for each in (Rulebook(), rulebook)
            )
            if not is_old and is_stated != (rulebook.version > 1):
                yield f"{table}.{key} " + ("needs version = 2" if is_stated else "must be stated")
