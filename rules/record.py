"""The base of every record, and the small types that records share."""

from datetime import date, datetime
from typing import Annotated, Literal

import msgspec
from msgspec import Meta

Direction = Literal["up", "down"]
DIRECTIONS: tuple[Direction, ...] = ("up", "down")
# A shortfall is an error upward, and an import meets it.
SIGNS: dict[Direction, int] = {"up": 1, "down": -1}
OPPOSITE: dict[Direction, Direction] = {"up": "down", "down": "up"}

Resource = Literal["solar", "wind", "load"]
RESOURCES: tuple[Resource, ...] = ("solar", "wind", "load")

MAX_KW = 10**10
MAX_CENTS = 10**15
MAX_PRICE_CENTS = 10**9

Kw = Annotated[int, Meta(ge=0, le=MAX_KW)]
Cents = Annotated[int, Meta(ge=1, le=MAX_CENTS)]
Price = Annotated[int, Meta(ge=-MAX_PRICE_CENTS, le=MAX_PRICE_CENTS)]
Index = Annotated[int, Meta(ge=0, le=2**53)]
Time = Annotated[datetime, Meta(tz=True)]
Day = date
Name = Annotated[str, Meta(min_length=1, max_length=64)]
Text = Annotated[str, Meta(min_length=1, max_length=1000)]
PublicKey = Annotated[bytes, Meta(min_length=32, max_length=32)]


class Record(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """An immutable value that refuses fields it does not know."""
