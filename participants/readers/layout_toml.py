"""A layout as TOML that a person can read and edit."""

import re
from collections.abc import Iterator
from typing import Any

import msgspec
import tomli_w

from participants.readers.errors import InputError, quoted
from participants.readers.layout import PRICE, Layout
from participants.readers.roles import CAPACITY_KEY, EXTRA_KEY, HELD_BACK, OUTPUT_KEYS

_COMMENT_COLUMN = 36
_COMMENTS = {
    "encoding": "of text that is not UTF-8",
    "tables": "read if the file has several",
    "records": "the path into JSON or XML",
    "header_rows": "joined into the names of the columns",
    "across": "whether days or hours run across the top",
    "width": "checked, since some columns have no name of their own",
    "where": "only these rows are read",
    "missing": "cells that mark a missing value",
    "label": "the end of its interval that a time names",
    "zone": "of times that state none",
    "overrule": "the zone holds whatever the file states",
    "row_minutes": "how long a row is, where too few rows show it",
    "step_minutes": "finer or uneven rows are averaged onto this",
    "file_says": "a file that says otherwise is refused",
    "multiplier": "each value is multiplied by this",
    "file_multiplier": "a file that states another is refused",
    "rows": "only these rows of a long table",
    "sum_over": "rows that differ in this are added up",
    "sign": "of output, as the file writes it",
    "station_load_mw": "down to this below zero is taken as zero",
    "good": "a value with any other flag is missing",
}


def layout_toml(layout: Layout) -> str:
    sections = msgspec.to_builtins(layout)
    lines = [*_section("[table]", sections["table"]), *_section("[time]", sections["time"])]
    for part in sections["values"]:
        flags = part.pop("quality", ())
        lines += _section("[[values]]", part)
        for each in flags:
            lines += _section("[[values.quality]]", each)
    return "\n".join(lines)


def _section(heading: str, fields: dict[str, Any]) -> Iterator[str]:
    yield heading
    for key, value in fields.items():
        line = f"{key} = {_value(value)}"
        # With `*`, the flags that are listed as bad are the ones that count.
        comment = None if key == "good" and "*" in value else _COMMENTS.get(key)
        yield f"{line:{_COMMENT_COLUMN}} # {comment}" if comment else line
    yield ""


def _value(value: Any) -> str:
    """On one line, which the library does not do for lists."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_value(key)} = {_value(each)}" for key, each in value.items()) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    return tomli_w.dumps({"": value}).removeprefix('"" = ').removesuffix("\n").replace("\t", r"\t")


def parse_layout(text: str, source: str) -> Layout:
    try:
        layout = msgspec.toml.decode(text, type=Layout)
    except (msgspec.DecodeError, RecursionError) as error:
        raise InputError(f"{source} is not a valid profile: {error}; correct it, or save it again") from None
    for part in layout.values:
        if part.series not in (*OUTPUT_KEYS, *HELD_BACK.values(), PRICE) and not re.fullmatch(
            f"{EXTRA_KEY}|{CAPACITY_KEY}", part.series
        ):
            raise InputError(
                f"{source}: {quoted(part.series)} is no series; name it like solar, wind_forecast, load_actual or price"
            )
    taken = [(part.series, part.column, *part.rows.items()) for part in layout.values]
    if len(set(taken)) < len(taken):
        raise InputError(f"{source} adds one column to a series twice; remove one of its [[values]]")
    return layout
