"""The options that all readers of files share."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from participants.readers.options import DateOrder, Label, ReadOptions, Unit

Command = Callable[..., None]


def _option(kind: Any, flag: str, help_text: str, metavar: str | None = None) -> Any:
    return Annotated[kind | None, typer.Option(flag, metavar=metavar, help=help_text)]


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
    "issued_by": _option(str, "--issued-by", "Of several issues of a forecast, the last by then.", "TIME"),
}


def reads_files(*left_out: str) -> Callable[[Command], Command]:
    """Turn a command's `options: ReadOptions` parameter into flags, but for those that mean nothing to it."""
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
