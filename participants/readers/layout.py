"""How to read one kind of file, as plain data. Guessing yields it, a profile keeps it, and reading applies it.

Columns go by their exact names. One without a name is `column 3`, and the second of two alike is `quality #2`.
"""

from typing import Annotated, Literal

from msgspec import Meta

from rules.record import Record

Label = Literal["start", "end"]
DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]
Sign = Literal["positive", "negative"]

PRICE = "price"
ANY_FLAG = "*"

_Count = Annotated[int, Meta(ge=0, le=10_000)]
_Minutes = Annotated[int, Meta(ge=1, le=60)]


class TableLayout(Record, frozen=True, omit_defaults=True):
    """Where the table is. What is left out is found from the file's shape."""

    encoding: str | None = None
    sheet: str | None = None
    tables: tuple[str, ...] = ()
    records: tuple[str, ...] = ()
    separator: Annotated[str, Meta(pattern=r'^[^"\r\n]\Z')] | None = None
    skip_rows: _Count = 0
    header_rows: _Count | None = None
    across: bool | None = None
    width: _Count | None = None
    where: dict[str, tuple[str, ...]] = {}
    missing: tuple[str, ...] = ()


class TimeLayout(Record, frozen=True, omit_defaults=True):
    """A time is a `timestamp`, or a date with a `clock`, an `hour` or a `period`."""

    timestamp: str | None = None
    # One column; or year, month and day; or none, for the date that stands above the rows.
    date: tuple[str, ...] = ()
    clock: str | None = None
    hour: str | None = None
    period: str | None = None
    minute: str | None = None
    minute_ending: str | None = None
    end: str | None = None
    duration: str | None = None
    # By column: `unix`, `serial`, `hhmm`, or a pattern of strptime.
    spelling: dict[str, str] = {}
    date_order: DateOrder | None = None
    label: Label | None = None
    zone: str | None = None
    zone_column: str | None = None
    offset_column: str | None = None
    overrule: bool = False
    dst_flag: str | None = None
    summer_flag: str | None = None
    issued: tuple[str, ...] = ()
    issued_zone: str | None = None
    issued_date_order: DateOrder | None = None
    row_minutes: _Minutes | None = None
    step_minutes: _Minutes | None = None
    file_says: str | None = None

    def __post_init__(self) -> None:
        if sum(map(bool, (self.timestamp, self.clock, self.hour or self.period))) != 1:
            raise ValueError("give one of timestamp, clock, and hour or period")
        if len(self.date) not in ((0,) if self.timestamp else (0, 1, 3)):
            raise ValueError(
                "date is one column, or those of year, month and day, and goes without timestamp"
            )
        if (self.period or self.minute or self.minute_ending) and not self.row_minutes:
            raise ValueError("period and minute need row_minutes")
        if len(self.issued) > 2:
            raise ValueError("issued is one column, or a date and a clock")

    @property
    def own_columns(self) -> tuple[str, ...]:
        """Those that give a row its time."""
        return (*self.date, *filter(None, (self.timestamp, self.clock, self.hour, self.period)))

    @property
    def columns(self) -> tuple[str, ...]:
        within = self.minute, self.minute_ending, self.end, self.duration
        zones = self.zone_column, self.offset_column, self.dst_flag, self.summer_flag
        return (*self.own_columns, *filter(None, (*within, *zones)), *self.issued)


class Quality(Record, frozen=True, omit_defaults=True):
    """A value counts only if its flag is one of `good`. With `rows`, the flags are rows of a long table."""

    column: str
    good: tuple[str, ...]
    bad: tuple[str, ...] = ()
    rows: dict[str, str] = {}

    @property
    def name(self) -> str:
        return next(reversed(self.rows.values()), self.column)


class Part(Record, frozen=True, omit_defaults=True):
    """A column, or some of its rows. The parts of one series are added up."""

    series: str
    column: str
    rows: dict[str, str] = {}
    sum_over: tuple[str, ...] = ()
    unit: str | None = None
    unit_column: str | None = None
    file_says: str | None = None
    decimal: DecimalMark | None = None
    sign: Sign = "positive"
    station_load_mw: Annotated[float, Meta(ge=0, le=1e6)] | None = None
    multiplier: Annotated[float, Meta(gt=0, le=1e9)] = 1
    file_multiplier: str | None = None
    quality: tuple[Quality, ...] = ()

    def __post_init__(self) -> None:
        if not (self.unit or self.unit_column):
            raise ValueError("give unit or unit_column")

    @property
    def name(self) -> str:
        return " / ".join((*filter(None, self.rows.values()), self.column))

    @property
    def columns(self) -> tuple[str, ...]:
        flags = (name for each in self.quality for name in (each.column, *each.rows))
        return (self.column, *self.rows, *self.sum_over, *filter(None, [self.unit_column]), *flags)


class Layout(Record, frozen=True, kw_only=True):
    table: TableLayout = TableLayout()
    time: TimeLayout
    values: Annotated[tuple[Part, ...], Meta(min_length=1, max_length=5000)]

    @property
    def columns(self) -> tuple[str, ...]:
        valued = (name for part in self.values for name in part.columns)
        return tuple(dict.fromkeys((*self.time.columns, *valued, *self.table.where)))
