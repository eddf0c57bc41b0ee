"""Say where a recorded entry differs from the one recomputed."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import msgspec

MAX_SHOWN = 3


def describe_differences(recorded: object, recomputed: object) -> str:
    found = _walk("", msgspec.to_builtins(recorded), msgspec.to_builtins(recomputed))
    shown = list(islice(found, MAX_SHOWN))
    more = sum(1 for _ in found)
    return "; ".join(shown) + (f"; and {more} more" if more else "")


def _walk(path: str, recorded: Any, recomputed: Any) -> Iterator[str]:
    if recorded == recomputed:
        return
    if isinstance(recorded, dict) and isinstance(recomputed, dict):
        for key in recomputed | recorded:
            yield from _walk(f"{path}.{key}".removeprefix("."), recorded.get(key), recomputed.get(key))
    elif isinstance(recorded, list | tuple) and isinstance(recomputed, list | tuple):
        if len(recorded) != len(recomputed):
            yield f"{path} has {len(recorded)} items, should have {len(recomputed)}"
        for position, pair in enumerate(zip(recorded, recomputed, strict=False)):
            yield from _walk(f"{path}[{position}]", *pair)
    else:
        yield f"{path} is {_shown(recorded)}, should be {_shown(recomputed)}"


def _shown(value: object) -> str:
    return "absent" if value is None else str(value)[:80]
