"""The options that all readers of files share."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from participants.readers.options import DateOrder, DecimalMark, Label, ReadOptions, Sign, Unit
from pool.cli.invocation import Command
from pool.cli.output import notice_lines

if TYPE_CHECKING:
    from participants.readers.prices import PriceSeries


def _option(kind: Any, flag: str, help_text: str, metavar: str | None = None) -> Any:
    option = typer.Option(flag, metavar=metavar, help=help_text, rich_help_panel="Reading files")
    return Annotated[kind | None, option]


_OPTIONS = {
    "tz": _option(str, "--tz", "The zone of times that state none.", "ZONE"),
    "solar": _option(
        list[str], "--solar", "A column by name, part of a name or number; repeat to add up.", "COL"
    ),
    "wind": _option(list[str], "--wind", "Likewise for wind.", "COL"),
    "load": _option(list[str], "--load", "Likewise for load.", "COL"),
    "unit": _option(Unit, "--unit", "Where the header states none; by default MW."),
    "label": _option(Label, "--label", "Which end of its interval a time names."),
    "date_order": _option(DateOrder, "--date-order", "Where every date fits both."),
    "where": _option(list[str], "--where", "Keep these rows; repeatable.", "COL=VALUE"),
    "good": _option(list[str], "--good", "A quality flag that means good; repeatable.", "COL=VALUE"),
    "issued_by": _option(str, "--issued-by", "Of several issues of a forecast, the last by then.", "TIME"),
    "time": _option(str, "--time", "The column of times, where several could be it.", "COL"),
    "price": _option(str, "--price", "The column of prices, where several could be it.", "COL"),
    "step": _option(
        int, "--step", "The length of intervals; finer or uneven rows are averaged onto it.", "MINUTES"
    ),
    "decimal": _option(DecimalMark, "--decimal", "The decimal mark, where numbers fit both."),
    "encoding": _option(str, "--encoding", "The code page of a file that is not Unicode.", "NAME"),
    "sheet": _option(str, "--sheet", "The sheet of a workbook, or the file in a zip.", "NAME"),
    "records": _option(
        str, "--records", "The path to the records in JSON or XML, like result.watts.", "PATH"
    ),
    "missing": _option(list[str], "--missing", "This marks a missing value, like -9999; repeatable.", "TEXT"),
    "sum": _option(list[str], "--sum", "Add up the rows that differ in this column, like plants.", "COL"),
    "sign": _option(Sign, "--sign", "How the file writes output; by default positive."),
    "station_load": _option(float, "--station-load", "Output down to this far below zero is zero.", "MW"),
    "multiplier": _option(float, "--multiplier", "A meter's multiplier, to apply to each value.", "NUMBER"),
    "price_unit": _option(
        str, "--price-unit", "Like EUR/MWh or cents/kWh, where the file states none.", "UNIT"
    ),
    "overrule": _option(
        bool, "--overrule", "--tz and the unit given win over the file, and rising output is no register."
    ),
}

POWER_OPTIONS = ("solar", "wind", "load", "unit", "sum", "sign", "station_load")
PRICE_OPTIONS = ("price", "price_unit")
TIME_OPTIONS = ("tz", "label", "date_order", "issued_by", "time", "step", "good", "overrule")


def reads_files(
    *left_out: str, telemetry: bool = False, either: bool = False
) -> Callable[[Command], Command]:
    """Turn a command's `options: ReadOptions` parameter into flags, but for those that mean nothing to it."""
    # A file holds power or prices, and most commands read only one of the two.
    left_out += () if either or "unit" in left_out else PRICE_OPTIONS
    left_out += ("price_unit",) if "price" in left_out else ()
    left_out += ("multiplier",) if "sign" in left_out else ()
    left_out += ("issued_by",) if telemetry else ()
    flags = {name: annotation for name, annotation in _OPTIONS.items() if name not in left_out}

    def decorate(function: Command) -> Command:
        @functools.wraps(function)
        def run(*arguments: Any, **values: Any) -> None:
            given = {name: value for name in flags if (value := values.pop(name)) is not None}
            frozen: dict[str, Any] = {
                name: tuple(each) if isinstance(each, list) else each for name, each in given.items()
            }
            function(*arguments, options=ReadOptions(**frozen), **values)

        own = [each for name, each in inspect.signature(function).parameters.items() if name != "options"]
        added = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
            for name, annotation in flags.items()
        ]
        run.__signature__ = inspect.Signature(own + added)  # type: ignore[attr-defined]
        run.__annotations__ = {each.name: each.annotation for each in own + added}
        return run

    return decorate


def read_index(
    path: Path, options: ReadOptions, zone: str | None, currency: str | None = None
) -> "PriceSeries":
    """A file of prices, whose times are in `zone` unless they or `--tz` say otherwise.

    `currency` is that of a pool that is only tried, where another is worth a warning and no refusal.
    """
    from participants.readers.cells.money import may_be_same
    from participants.readers.prices import read_prices

    series = read_prices(path, options, zone)
    for text in series.notices:
        notice_lines(text)
    if currency and series.currency and not may_be_same(series.currency, currency):
        notice_lines(
            f"Warning: the prices are in {series.currency}, and are taken as the rulebook's {currency}."
        )
    return series
