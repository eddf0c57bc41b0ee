"""How a rulebook of version 2 differs from one of version 1."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from msgspec import UNSET

from rules.rulebook.model import Rulebook

# By table: the defaults of version 2, where version 1 has no such key or another default.
_DEFAULTS: dict[str, dict[str, object]] = {
    "allocation": {"rule": "equal-saving", "kept_back_percent": Decimal(20)},
    "deployment": {
        "fresh_minutes": 25,
        "least_notice_minutes": 10,
        "increment_mw": Decimal(1),
        "ramp_minutes": 10,
    },
    "settlement": {"answer_days": 2, "meter_minutes": 60},
}


def least_notice_minutes(cutoff_minutes: int) -> int:
    """The default, which a short cut-off brings down."""
    return min(10, cutoff_minutes // 2)


def with_defaults(keys: dict[str, Any]) -> dict[str, Any]:
    """A rulebook file's keys, with the defaults of the version that it states."""
    if keys.get("version") != 2:
        return keys
    return keys | {
        table: defaults | _following_from(given) | given
        for table, defaults in _DEFAULTS.items()
        if isinstance(given := keys.get(table, {}), dict)
    }


def _following_from(given: dict[str, Any]) -> dict[str, int]:
    """The defaults that another key of the same table may bring down."""
    cutoff_minutes, dispute_days = given.get("cutoff_minutes"), given.get("dispute_days")
    following = {"answer_days": 1} if dispute_days == 1 else {}
    if isinstance(cutoff_minutes, int):
        following["least_notice_minutes"] = least_notice_minutes(max(0, cutoff_minutes))
    if isinstance(notice_minutes := (following | given).get("least_notice_minutes"), int):
        following["ramp_minutes"] = min(10, 2 * max(0, notice_minutes))
    return following


def keys_of_another_version(rulebook: Rulebook) -> Iterator[str]:
    for table, defaults in _DEFAULTS.items():
        for key in defaults:
            is_old, is_stated = (
                getattr(getattr(each, table), key) is not UNSET for each in (Rulebook(), rulebook)
            )
            if not is_old and is_stated != (rulebook.version > 1):
                yield f"{table}.{key} " + ("needs version = 2" if is_stated else "must be stated")
    if rulebook.ties is not UNSET and rulebook.version == 1:
        yield "ties need version = 2"
