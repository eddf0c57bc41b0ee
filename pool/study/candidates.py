"""The rulebooks that a study compares, by name. A method stands for the plainest rulebook that uses it."""

from collections.abc import Sequence
from decimal import Decimal
from typing import get_args

from msgspec.structs import replace

from participants.errors import UsageError
from rules.record import DIRECTIONS
from rules.rulebook.checks import check
from rules.rulebook.model import AllocationRule, Method, Product, Rulebook
from rules.rulebook.toml import DEFAULT_RULEBOOK, parse_rulebook

METHODS: tuple[Method, ...] = get_args(Method)
DEFAULT_METHOD: Method = "adaptive"
EVERY_METHOD = "all"
MAX_CANDIDATES = 32


def candidates(
    methods: Sequence[str],
    rulebooks: Sequence[tuple[str, Rulebook]],
    coverage: Decimal,
    rule: AllocationRule | None,
    zone: str | None,
    kept_back_percent: Decimal | None = None,
    currency: str | None = None,
) -> dict[str, Rulebook]:
    """All in one zone and currency, so that they are compared on the same days and prices."""
    zones = {zone} if zone else {rulebook.timezone for _, rulebook in rulebooks} or {"UTC"}
    if len(zones) > 1:
        raise UsageError(f"the rulebooks are in {' and '.join(sorted(zones))}; choose one with --timezone")
    currencies = {currency} if currency else {each.currency for _, each in rulebooks} or {Rulebook().currency}
    if len(currencies) > 1:
        raise UsageError(
            f"the rulebooks are in {' and '.join(sorted(currencies))}; choose one with --currency"
        )
    chosen = _chosen(methods) if methods or rulebooks else [DEFAULT_METHOD]
    named: dict[str, Rulebook] = {}
    for name, rulebook in [*((each, _plainest(each, coverage)) for each in chosen), *rulebooks]:
        if name in named:
            raise UsageError(f"two methods or rulebooks are named {name!r}; rename a rulebook's file")
        allocation = replace(rulebook.allocation, rule=rule or rulebook.allocation.rule)
        named[name] = replace(rulebook, timezone=min(zones), currency=min(currencies), allocation=allocation)
        if kept_back_percent is not None and rulebook.version > 1:
            named[name] = keeping_back(named[name], kept_back_percent)
        check(named[name])
    if kept_back_percent is not None and all(each.version == 1 for each in named.values()):
        raise UsageError("--kept-back needs a rulebook that states version = 2")
    if len(named) > MAX_CANDIDATES:
        raise UsageError(f"a study compares at most {MAX_CANDIDATES} methods and rulebooks; give fewer")
    return named


def keeping_back(rulebook: Rulebook, percent: Decimal | int) -> Rulebook:
    return replace(rulebook, allocation=replace(rulebook.allocation, kept_back_percent=Decimal(percent)))


def _chosen(methods: Sequence[str]) -> list[Method]:
    for name in methods:
        if name not in (*METHODS, EVERY_METHOD):
            raise UsageError(f"{name!r} is not a method; choose from {', '.join(METHODS)} and {EVERY_METHOD}")
    return [method for method in METHODS if method in methods or EVERY_METHOD in methods]


def _plainest(method: Method, coverage: Decimal) -> Rulebook:
    level = None if method == "wecc" else coverage
    products = (
        Product("load following", direction=each, method=method, coverage=level) for each in DIRECTIONS
    )
    return replace(parse_rulebook(DEFAULT_RULEBOOK), name=method, products=tuple(products))
