"""Values as people type them."""

import re
import tomllib
from contextlib import suppress
from datetime import UTC, date, datetime
from decimal import Decimal, InvalidOperation
from functools import cache
from pathlib import Path
from typing import Annotated, Any

import typer

from participants.errors import UsageError
from participants.readers.formats.decode import read_text
from pool.cli.output import notice_lines
from rules.calendar import FIRST_YEAR, LAST_YEAR
from rules.errors import RulebookError
from rules.record import MAX_KW
from rules.rulebook.model import Rulebook
from rules.rulebook.toml import DEFAULT_RULEBOOK, MAX_RULEBOOK_BYTES, parse_rulebook
from rules.units import cents_from_amount, kw_from_mw, mw
from rules.zones import Zone, tzinfo_of

DEFAULT_ADDRESS = "127.0.0.1:8470"

Listen = Annotated[str, typer.Option(metavar="HOST:PORT", help="Where to listen.")]
RulebookFile = Annotated[
    Path | None, typer.Option("--rulebook", metavar="FILE", help="A TOML rulebook, in place of the default.")
]


Reason = Annotated[str, typer.Option(metavar="TEXT", help="Why, in words that every party will see.")]


def day_option(flag: str, help_text: str) -> Any:
    return typer.Option(flag, parser=parse_day, metavar="DATE", help=help_text)


def mw_option(flag: str, help_text: str) -> Any:
    """Typed in MW; the command gets kW."""
    return typer.Option(flag, parser=_kw, metavar="MW", help=help_text)


def number_option(metavar: str, low: float, high: float, help_text: str) -> Any:
    """Unlike the library's own range, this refuses `nan`."""

    def parse(text: str) -> float:
        with suppress(ValueError):
            if low <= float(text) <= high:
                return float(text)
        raise typer.BadParameter(f"{text} is not a number from {low:,g} to {high:,.10g}")

    return typer.Option(parser=parse, metavar=metavar, help=help_text)


def amount_option(flag: str, help_text: str) -> Any:
    """Typed in the pool's currency; the command gets cents."""
    return typer.Option(flag, parser=_cents, metavar="AMOUNT", help=help_text)


def load_rulebook(path: Path | None, **overrides: str | None) -> Rulebook:
    """Without a file, the default rulebook, which is of the newest version."""
    text = read_text(path, MAX_RULEBOOK_BYTES) if path else DEFAULT_RULEBOOK
    try:
        rulebook = parse_rulebook(text, **overrides)
    except RulebookError as error:
        raise RulebookError(f"{path}: {error}" if path else str(error)) from None
    if path and "version" not in tomllib.loads(text):
        _tell_of_version_2(path.absolute())
    return rulebook


def parse_time(text: str, zone: Zone) -> datetime:
    """A time with its offset, or else on the pool's wall clock, provided that it occurs there once."""
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        time = None
    if time is None or not FIRST_YEAR <= time.year <= LAST_YEAR:
        raise UsageError(f"{text!r} is not a time; write 2026-03-01T14:15 for {zone}, or add Z for UTC")
    if time.tzinfo is None:
        time = time.replace(tzinfo=tzinfo_of(zone))
        if time.utcoffset() != time.replace(fold=1).utcoffset():
            raise UsageError(f"{text} is repeated or skipped by a clock change in {zone}; add its offset")
    return time.astimezone(UTC)


# Cached, so that a command which reads its file twice says this once.
@cache
def _tell_of_version_2(path: Path) -> None:
    notice_lines(
        f"{path.name} states no version, so it means version 1 of the rules, in which members request energy "
        "by hand. Version 2 dispatches from live telemetry, with no need to foresee a shortfall. "
        "Begin the file with `version = 2` to use it, or with `version = 1` to drop this notice."
    )


def parse_day(text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a date like 2026-03-01") from None
    if not FIRST_YEAR <= day.year <= LAST_YEAR:
        raise typer.BadParameter(f"{text} is outside the years {FIRST_YEAR} to {LAST_YEAR}")
    return day


def _cents(text: str) -> int:
    # Commas only with cents, as a statement prints it: 1,250 alone could be either of two amounts.
    if not re.fullmatch(r"\d{1,12}(\.\d\d?)?|[1-9]\d{0,2}(,\d{3}){1,3}\.\d\d", text, re.ASCII):
        raise typer.BadParameter(f"{text!r} is not an amount like 1250.50")
    return cents_from_amount(Decimal(text.replace(",", "")))


def _kw(text: str) -> int:
    try:
        if 0 <= Decimal(text) <= mw(MAX_KW):
            return kw_from_mw(Decimal(text))
    except InvalidOperation:
        pass
    raise typer.BadParameter(f"{text!r} is not a number of MW from 0 to {mw(MAX_KW):,.0f}")
