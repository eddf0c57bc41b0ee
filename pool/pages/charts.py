"""A chart as data. The picture and the CSV beside it both come from this, so they cannot differ."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import Literal

from msgspec import Struct

from participants.output.spreadsheet import csv_text
from rules.zones import Zone

Values = Sequence[float | None]


class Trace(Struct, frozen=True):
    label: str
    values: Values
    # A step or an area holds each value until the next x. A band runs from `values` up to `upper`.
    style: Literal["line", "step", "area", "band", "points"] = "line"
    upper: Values = ()


class Chart(Struct, frozen=True):
    """Where x holds names, the traces are drawn as bars, a group for each name."""

    title: str
    x_label: str
    x: Sequence[datetime] | Sequence[date] | Sequence[float] | Sequence[str]
    unit: str
    traces: Sequence[Trace]
    # Of the time axis. The CSV is in UTC.
    zone: Zone = "UTC"
    now: datetime | None = None
    log_x: bool = False
    log_y: bool = False


def chart_csv(chart: Chart) -> str:
    columns: dict[str, Values] = {}
    for trace in chart.traces:
        named = {", from": trace.values, ", to": trace.upper} if trace.upper else {"": trace.values}
        columns |= {f"{trace.label}{end} ({chart.unit})": values for end, values in named.items()}
    rows = (
        (x, *(None if value is None else float(f"{value:.14g}") for value in values))
        for x, *values in zip(chart.x, *columns.values(), strict=True)
    )
    timed = bool(chart.x) and isinstance(chart.x[0], datetime)
    return csv_text([("time" if timed else chart.x_label, *columns), *rows])
