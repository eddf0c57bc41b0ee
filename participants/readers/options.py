"""What a user may say about a file that leaves doubt."""

from typing import Literal

from participants.readers.layout import DateOrder, DecimalMark, Label, Layout, Sign
from rules.record import Record

__all__ = ["DateOrder", "DecimalMark", "Label", "ReadOptions", "Sign", "Unit"]

Unit = Literal["MW", "kW", "MWh", "kWh", "W", "GW"]


class ReadOptions(Record, frozen=True, omit_defaults=True):
    # The zone of times that state none.
    tz: str | None = None
    # Columns by name, unique part of a name, or number from 1. Several are added up.
    solar: tuple[str, ...] = ()
    wind: tuple[str, ...] = ()
    load: tuple[str, ...] = ()
    unit: Unit | None = None
    label: Label | None = None
    date_order: DateOrder | None = None
    # Each is COL=VALUE.
    where: tuple[str, ...] = ()
    # Likewise, the quality flags that mean good.
    good: tuple[str, ...] = ()
    issued_by: str | None = None
    time: str | None = None
    price: str | None = None
    step: int | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    # A sheet of a workbook, or a file in a zip.
    sheet: str | None = None
    # A path into JSON or XML, like `result.watts`.
    records: str | None = None
    missing: tuple[str, ...] = ()
    # Columns that tell apart the plants whose rows are added up.
    sum: tuple[str, ...] = ()
    sign: Sign | None = None
    station_load: float | None = None
    multiplier: float | None = None
    price_unit: str | None = None
    # Whether these options win over what the file states.
    overrule: bool = False
    # A profile's. The file is read by it, as amended by the other options, and nothing is guessed.
    layout: Layout | None = None
