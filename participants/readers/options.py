"""What a user may say about a file that leaves doubt."""

from typing import Literal

from rules.record import Record

Unit = Literal["MW", "kW", "MWh", "kWh", "W", "GW"]
Label = Literal["start", "end"]
DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]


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
    # Likewise, the quality flags of telemetry that mean good.
    good: tuple[str, ...] = ()
    issued_by: str | None = None
    time: str | None = None
    price: str | None = None
    step: int | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    # A sheet of a workbook, or a file in a zip.
    sheet: str | None = None
