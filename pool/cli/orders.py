"""Offers and bids as people type them: PRODUCT[:DIRECTION]=MW@PRICE."""

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Annotated, Literal

import typer

from rules.messages.series import Order
from rules.units import cents_from_amount, kw_from_mw

_FORM = "PRODUCT[:down]=MW@PRICE"
_ORDER = re.compile(r"(.+?)(?::(up|down))?=(\d{1,7}(?:\.\d{1,3})?)@(\d{1,7}(?:\.\d\d?)?)", re.ASCII)

Offers = Annotated[
    list[str] | None,
    typer.Option(
        "--offer",
        metavar=_FORM,
        help="Where reserve is held anywhere: hold this much more, at this price per MW and hour or above.",
    ),
]
Bids = Annotated[
    list[str] | None,
    typer.Option("--bid", metavar=_FORM, help="Have this much held by others, at this price or below."),
]


def parse_orders(offers: Sequence[str], bids: Sequence[str], hours: int) -> tuple[Order, ...]:
    return (
        *(_order("offer", text, hours) for text in offers),
        *(_order("bid", text, hours) for text in bids),
    )


def _order(side: Literal["offer", "bid"], text: str, hours: int) -> Order:
    match = _ORDER.fullmatch(text)
    if not match:
        raise typer.BadParameter(f"--{side} takes {_FORM}, like spinning=25@4.50, not {text!r}")
    power_kw = (kw_from_mw(Decimal(match[3])),) * hours
    return Order(
        side, match[1], "down" if match[2] == "down" else "up", power_kw, cents_from_amount(Decimal(match[4]))
    )
