"""What a rulebook must satisfy beyond the types of its keys. Each check yields every fault it finds."""

import re
from collections.abc import Callable, Iterator
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import partial
from statistics import NormalDist
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from msgspec import UNSET

from rules.characters import is_printable_anywhere
from rules.errors import RulebookError
from rules.record import DIRECTIONS, MAX_KW, MAX_PRICE_CENTS
from rules.rulebook.model import PriceRules, Product, Rulebook
from rules.rulebook.versions import keys_of_another_version

MAX_PRICE_PER_MWH = MAX_PRICE_CENTS // 100
MAX_TIE_MW = MAX_KW // 1000

Finder = Callable[[Rulebook], Iterator[str]]

_METHODS_BY_KIND = {"regulation": ("enernex", "wwsis", "ercot", "wecc"), "contingency": ("wecc",)}
_METHODS_BY_OPTION = {
    "errors": ("enernex", "wwsis"),
    "window": ("nyiso",),
    "lead_minutes": ("nyiso",),
    "contingency_rule": ("wecc",),
    "part_percent": ("wecc",),
}


def check(rulebook: Rulebook, *, in_ledger: bool = False) -> None:
    """Raise one error that names every key at fault. What is `in_ledger` is judged alike on every machine."""
    faults = list(_numbers(rulebook))
    # The other checks compute with the numbers, so they need sound ones.
    names = partial(_names, is_printable=is_printable_anywhere if in_ledger else str.isprintable)
    zone = _zone_name if in_ledger and rulebook.version > 1 else _zone
    finders: tuple[Finder, ...] = (keys_of_another_version, names, zone, _deadlines, _products, _price, _ties)
    faults = faults or [fault for find in finders for fault in find(rulebook)]
    if faults:
        raise RulebookError("; ".join(faults))


def level_sigmas(product: Product) -> float | None:
    """A product's level in standard deviations, whichever way the rulebook states it."""
    if product.coverage is not None:
        return NormalDist().inv_cdf(float(product.coverage))
    return None if product.sigmas is None else float(product.sigmas)


def _within(key: str, value: Decimal | None, low: float, high: float, places: int = 6) -> Iterator[str]:
    if value is None:
        return
    if not value.is_finite() or not Decimal(str(low)) <= value <= Decimal(str(high)):
        yield f"{key} must be between {low} and {high}"
    elif value != round(value, places):
        yield f"{key} may have at most {places} decimals"


def _price_within(key: str, value: Decimal | None, *, signed: bool = True) -> Iterator[str]:
    return _within(key, value, -MAX_PRICE_PER_MWH * signed, MAX_PRICE_PER_MWH, places=2)


def _numbers(rulebook: Rulebook) -> Iterator[str]:
    for position, product in enumerate(rulebook.products):
        key = f"products[{position}]"
        yield from _within(f"{key}.sigmas", product.sigmas, 0.1, 4.5)
        yield from _within(f"{key}.coverage", product.coverage, 0.51, 0.99999)
        yield from _within(f"{key}.floor_mw", product.floor_mw, 0, 1_000_000, places=3)
        for name in ("capacity_percent", "floor_capacity_percent", "part_percent"):
            yield from _within(f"{key}.{name}", getattr(product, name), 0, 100)
    yield from _within("allocation.least_local_percent", rulebook.allocation.least_local_percent, 0, 100)
    yield from _within("allocation.kept_back_percent", rulebook.allocation.kept_back_percent or None, 0, 100)
    if (increment_mw := rulebook.deployment.increment_mw) is not UNSET:
        yield from _within("deployment.increment_mw", increment_mw, 0.001, 100, places=3)
    for position, tie in enumerate(rulebook.ties or ()):
        for name in ("mw", "reverse_mw"):
            yield from _within(f"ties[{position}].{name}", getattr(tie, name), 0, MAX_TIE_MW, places=3)
    yield from _money(rulebook)


def _money(rulebook: Rulebook) -> Iterator[str]:
    price = rulebook.price
    for name in ("per_mwh", "fallback_per_mwh", "adder_per_mwh", "floor_per_mwh", "cap_per_mwh"):
        yield from _price_within(f"price.{name}", getattr(price, name))
    yield from _price_within("price.scarcity_per_mwh", price.scarcity_per_mwh, signed=False)
    yield from _within("price.scarcity_percent", price.scarcity_percent, 1, 100)
    for position, period in enumerate(price.periods):
        yield from _price_within(f"price.periods[{position}].per_mwh", period.per_mwh)
    for name in ("leaning", "non_delivery"):
        key, charge = f"charges.{name}", getattr(rulebook.charges, name)
        yield from _within(f"{key}.multiple", charge.multiple, 0, 100)
        yield from _price_within(f"{key}.minimum_per_mwh", charge.minimum_per_mwh, signed=False)
        yield from _within(f"{key}.tolerance_mwh", charge.tolerance_mwh, 0, 100_000)
        yield from _within(f"{key}.tolerance_percent", charge.tolerance_percent, 0, 100)
    for name in ("per_day", "per_mwh"):
        yield from _price_within(f"fee.{name}", getattr(rulebook.fee, name), signed=False)


def _price(rulebook: Rulebook) -> Iterator[str]:
    price = rulebook.price
    if bool(price.periods) != (price.source == "time-of-use"):
        yield 'price.periods and price.source = "time-of-use" go together'
    unused = "per_mwh" if price.source == "index" else "fallback_per_mwh"
    if getattr(price, unused) != getattr(PriceRules(), unused):
        yield f"price.{unused} has no meaning when price.source is {price.source}"
    floor, cap = price.floor_per_mwh, price.cap_per_mwh
    if floor is not None and cap is not None and floor > cap:
        yield "price.floor_per_mwh is above price.cap_per_mwh"
    for position, period in enumerate(price.periods):
        if any(
            at.tzinfo or at.minute % 15 or at.second or at.microsecond for at in (period.start, period.end)
        ):
            yield f"price.periods[{position}] must start and end on a quarter hour of local time"


def _names(rulebook: Rulebook, is_printable: Callable[[str], bool]) -> Iterator[str]:
    names = {f"products[{position}].name": each.name for position, each in enumerate(rulebook.products)}
    for position, tie in enumerate(rulebook.ties or ()):
        names |= {f"ties[{position}].between[{end}]": name for end, name in enumerate(tie.between)}
    for key, name in {"name": rulebook.name, **names}.items():
        if not is_printable(name) or not name.strip():
            yield f"{key} must be printable text"


def _zone_name(rulebook: Rulebook) -> Iterator[str]:
    if not re.fullmatch(r"[A-Za-z0-9/_+-]+", rulebook.timezone):
        yield f"timezone {rulebook.timezone!r} is not the name of a zone; use one like Europe/Berlin"


def _zone(rulebook: Rulebook) -> Iterator[str]:
    try:
        zone = ZoneInfo(rulebook.timezone)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        zone = None
    # "localtime" would mean another zone on each auditor's machine.
    if zone is None or rulebook.timezone == "localtime":
        yield f"timezone {rulebook.timezone!r} is not a known zone; use a name like Europe/Berlin"
        return
    winter, summer = (datetime(2025, month, 1, tzinfo=zone).timestamp() for month in (1, 7))
    if abs(summer - winter - 181 * 24 * 3600) not in (0, 3600):
        yield f"timezone {rulebook.timezone} moves its clocks by other than one hour, which is not supported"


def _deadlines(rulebook: Rulebook) -> Iterator[str]:
    gate = rulebook.forecasts.gate
    if gate.tzinfo or gate.second or gate.microsecond:
        yield 'forecasts.gate must be a local time in whole minutes, like "12:00"'
    # The spare hour covers zones that skip the hour before midnight.
    first_cutoff = datetime.combine(date.max, gate.min) - timedelta(
        hours=1, minutes=rulebook.deployment.cutoff_minutes
    )
    if gate.replace(tzinfo=None) > first_cutoff.time():
        yield f"forecasts.gate must be {first_cutoff:%H:%M} or earlier, ahead of the day's first cut-off"
    if (rulebook.deployment.least_notice_minutes or 0) >= rulebook.deployment.cutoff_minutes:
        yield "deployment.least_notice_minutes must be less than deployment.cutoff_minutes"
    if (rulebook.deployment.ramp_minutes or 0) > 2 * (rulebook.deployment.least_notice_minutes or 0):
        yield (
            "deployment.ramp_minutes must be at most twice deployment.least_notice_minutes, "
            "or a ramp could begin before its dispatch is known"
        )
    if (rulebook.settlement.answer_days or 0) > rulebook.settlement.dispute_days:
        yield "settlement.answer_days must be at most settlement.dispute_days"
    if rulebook.settlement.revision_days <= rulebook.settlement.metering_days:
        yield "settlement.revision_days must be more than settlement.metering_days"


def _ties(rulebook: Rulebook) -> Iterator[str]:
    positions: dict[frozenset[str], int] = {}
    for position, tie in enumerate(rulebook.ties or ()):
        (one, other), first = tie.between, positions.setdefault(frozenset(tie.between), position)
        if one == other:
            yield f"ties[{position}] joins {one} to itself"
        elif first != position:
            yield (
                f"ties[{position}]: the tie between {one} and {other} is given twice, first as ties[{first}]; "
                "sum parallel lines, and state the other way as reverse_mw"
            )


def _products(rulebook: Rulebook) -> Iterator[str]:
    seen = set()
    for position, product in enumerate(rulebook.products):
        key = f"products[{position}]"
        if (product.name, product.direction) in seen:
            yield f"{key}.name: {product.name!r} is listed twice for the direction {product.direction}"
        seen.add((product.name, product.direction))
        yield from _method(key, product)
        if product.shared and product.kind != "load-following" and not product.arrangement:
            yield f"{key}.arrangement must name who deploys shared {product.kind} reserve"
    yield from _stacks(rulebook)


def _method(key: str, product: Product) -> Iterator[str]:
    able = _METHODS_BY_KIND.get(product.kind)
    if able and product.method not in able:
        yield f"{key}.method must be {' or '.join(able)} for {product.kind} reserve"
    levels = (product.sigmas is not None) + (product.coverage is not None)
    if product.method == "wecc" and levels:
        yield f"{key}: wecc is a fixed share of load, and takes neither sigmas nor coverage"
    if product.method != "wecc" and levels != 1:
        yield f"{key} needs exactly one of sigmas and coverage"
    plain = Product(product.name)
    for option, methods in _METHODS_BY_OPTION.items():
        if product.method not in methods and getattr(product, option) != getattr(plain, option):
            yield f"{key}.{option} has no meaning for {product.method}"


def _stacks(rulebook: Rulebook) -> Iterator[str]:
    below = dict.fromkeys(DIRECTIONS, 0.0)
    for position, product in enumerate(rulebook.products):
        level = level_sigmas(product)
        if product.kind != "load-following" or level is None:
            continue
        if level <= below[product.direction]:
            yield (
                f"products[{position}] must have a higher level than the load-following product before it: "
                "levels count from zero, so spinning to 1 sigma is followed by non-spinning to 3"
            )
        below[product.direction] = level
