"""Results go to standard output, notices to standard error. No text from the ledger steers a terminal."""

import json
import sys
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any

import msgspec

from ledger.text import escaped
from rules.calendar import utc_text


def say_lines(*lines: str) -> None:
    """Each stays one line, whoever wrote the text in it."""
    say("\n".join(map(escaped, lines)))


def notice_lines(*lines: str) -> None:
    notice("\n".join(map(escaped, lines)))


def say(text: str = "") -> None:
    """It keeps line ends, so it is for a document or the program's own words."""
    print(_harmless(text), flush=True)


def notice(text: str) -> None:
    print(_harmless(text), file=sys.stderr, flush=True)


def say_json(result: object) -> None:
    print(json.dumps(_plain(result), indent=2, allow_nan=False), flush=True)


def say_table(headers: Sequence[str], rows: Iterable[Sequence[object]], *, text_columns: int = 1) -> None:
    say(table_text(headers, rows, text_columns=text_columns))


def table_text(headers: Sequence[str], rows: Iterable[Sequence[object]], *, text_columns: int = 1) -> str:
    """Text to the left, figures to the right. Floats are shown to one decimal, decimals exactly."""
    from tabulate import tabulate

    cells = [[_cell(value) for value in row] for row in rows]
    align = ["left" if column < text_columns else "right" for column in range(len(headers))]
    return tabulate(cells, headers, disable_numparse=True, colalign=align if cells else None)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.1f}"
    if isinstance(value, Decimal):
        return f"{value:,}"
    return "" if value is None else escaped(str(value))


def _plain(value: Any) -> Any:
    match value:
        case tuple() if hasattr(value, "_asdict"):
            return _plain(value._asdict())
        case msgspec.Struct():
            return _plain(msgspec.structs.asdict(value))
        case dict():
            return {_plain(key): _plain(each) for key, each in value.items() if each is not msgspec.UNSET}
        case list() | tuple():
            return [_plain(each) for each in value]
        case Decimal():
            return float(value)
        case datetime():
            return utc_text(value)
        case date():
            return value.isoformat()
    return msgspec.to_builtins(value)


def _harmless(text: str) -> str:
    return "\n".join(map(escaped, text.split("\n")))
