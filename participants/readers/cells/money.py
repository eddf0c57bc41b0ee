"""Amounts like `($3.25)`, and the units of prices."""

import re
from decimal import Decimal
from typing import NamedTuple

from participants.readers.cells.numbers import is_number
from participants.readers.cells.words import PRICE, says

_DOLLARS = ("USD", "CAD", "AUD", "NZD", "SGD", "MXN", "CLP", "COP", "ARS", "HKD", "TWD")
_CROWNS = ("DKK", "NOK", "SEK", "ISK")
# The currencies that each sign can mean.
_SIGNS = {
    "US$": ("USD",),
    "A$": ("AUD",),
    "C$": ("CAD",),
    "NZ$": ("NZD",),
    "R$": ("BRL",),
    "$": _DOLLARS,
    "€": ("EUR",),
    "£": ("GBP",),
    "¥": ("JPY", "CNY"),
    "円": ("JPY",),
    "元": ("CNY",),
    "원": ("KRW",),
    "руб": ("RUB",),
    "Rs": ("INR", "PKR", "LKR", "NPR"),
    "₹": ("INR",),
    "₩": ("KRW",),
    "₺": ("TRY",),
    "zł": ("PLN",),
    "Kč": ("CZK",),
    "kr": _CROWNS,
}
_CODES = (
    *dict.fromkeys(code for codes in _SIGNS.values() for code in codes),
    *("CHF", "HUF", "RON", "BGN", "UAH", "RSD", "RUB", "ZAR", "PHP", "PEN", "ILS"),
)
# In small letters these are words.
_ALSO_WORDS = ("TRY", "RON", "PEN", "COP", "CAD", "RUB", "ARS")
_NAMES = {"euro": "EUR", "euros": "EUR", "dollar": "$", "dollars": "$", "yen": "JPY", "yuan": "CNY"}
_SIGN = "|".join(
    rf"(?<![^\W\d_]){sign}(?![^\W\d_])" if sign.isalpha() and len(sign) > 1 else re.escape(sign)
    for sign in _SIGNS
)
_CURRENCY = re.compile(
    rf"(?<![A-Z])(?:{'|'.join(_CODES)})(?![A-Z])"
    rf"|(?i:(?<![a-z])(?:{'|'.join((*_NAMES, *(each for each in _CODES if each not in _ALSO_WORDS)))})(?![a-z]))"
    rf"|(?<=[a-z])(?:Eur|Usd|Gbp)(?![a-z])|{_SIGN}"
)
_PER = re.compile(r"(?i:([kmg])(?:w[ ·]?h|ilowatt[ -]?hour|egawatt[ -]?hour)r?)(?![a-z])")
_IN_LATIN = str.maketrans({"к": "k", "М": "M", "В": "W", "т": "", "ч": "h"})
_HUNDREDTHS = re.compile(
    r"(?<![^\W\d_])(?:(?:euro ?)?cents?|pence|penny|[oøö]re|rappen|snt"
    r"|(?:cts?|c€?|ceur|p|rp|gr)(?=\.?[ _]?(?:/|per|[km]wh)))"
    r"(?![^\W\d_])|¢|(?<=[\[(])(?:ct|c|p)(?=[\])])|(?<=[a-z])(?-i:(?:Cents?|Pence|Ct)(?![a-z]))",
    re.IGNORECASE,
)
# A rate in brackets or at the end of a name, like `(mills/kWh)` or `EUR/GJ`.
_RATE = re.compile(r"(?:[\[(] ?|\s)(?P<money>[^\s\d/\[(]{1,12}) ?/ ?(?P<per>[^\s/\])]{1,12}) ?(?:[\])]|$)")
_COINS = {"p": "GBP", "pence": "GBP", "penny": "GBP", "rp": "CHF", "rappen": "CHF", "gr": "PLN"}
_COINS |= dict.fromkeys(("ore", "øre", "öre"), "kr") | dict.fromkeys(
    ("eurocent", "eurocents", "snt", "ceur"), "EUR"
)
_PER_MWH = {"kWh": "1000", "MWh": "1", "GWh": "0.001"}
_AMOUNT = re.compile(
    rf"(?P<open>\()?(?P<minus>[-−])? ?(?P<before>{_SIGN}|[A-Z]{{3}})? ?(?P<late_open>\()?"
    rf"(?P<digits>[-−+]?[\d.,'’ \xa0\u202f]*\d|-) ?(?P<after>{_SIGN}|[A-Z]{{3}})?(?P<close>\))?(?P<late_minus>-)?"
)


class PriceUnit(NamedTuple):
    """Each part is None where nothing is said of it."""

    currency: str | None = None
    per: str | None = None
    in_hundredths: bool = False

    def __str__(self) -> str:
        money = " ".join(filter(None, (self.currency, "cents" * self.in_hundredths)))
        return f"{money}/{self.per}" if money and self.per else f"per {self.per}" if self.per else money

    @property
    def to_per_mwh(self) -> Decimal:
        return Decimal(_PER_MWH[self.per or "MWh"]) / (100 if self.in_hundredths else 1)


def price_unit_in(text: str) -> PriceUnit:
    text = text[:300]
    per, coin, named = (
        _PER.search(text.translate(_IN_LATIN)),
        _HUNDREDTHS.search(text),
        _CURRENCY.search(text),
    )
    currency = named and (named[0] if named[0] in _SIGNS else _NAMES.get(named[0].lower(), named[0].upper()))
    currency = currency or (_COINS.get(coin[0].lower()) if coin else None)
    if currency and len(codes := _SIGNS.get(currency, ())) == 1:
        currency = codes[0]
    return PriceUnit(currency, per and f"{per[1].upper().replace('K', 'k')}Wh", bool(coin))


def unknown_rate(name: str) -> str | None:
    """A rate of which only one side is understood, so that its scale is not."""
    for match in _RATE.finditer(name[:300]):
        money, per = match["money"].rstrip("."), _PER.search(match["per"])
        is_known = bool(_CURRENCY.fullmatch(money) or _HUNDREDTHS.search(f"{money}/kWh"))
        # Any money per MWh is taken to be whole, unless it is a known currency with a prefix.
        has_prefix = not is_known and money[0] in "kKmM" and bool(_CURRENCY.fullmatch(money[1:]))
        is_odd_coin = per and per[1] in "kK" and not (is_known or says(money, PRICE))
        # Some write MW for MWh.
        is_odd_amount = is_known and not (per or match["per"].upper().startswith("MW"))
        if has_prefix or is_odd_coin or (is_odd_amount and match["per"].isascii()):
            return f"{match['money']}/{match['per']}"
    return None


def may_be_same(currency: str, other: str) -> bool:
    """`$` may be USD or CAD."""
    one, two = ({*_SIGNS.get(each, ()), each.upper()} for each in (currency, other))
    return not one.isdisjoint(two)


def split_amount(cell: str) -> tuple[str, str] | None:
    """The signed number and the currency in `-$3.25`, `(3.25)` or `3,25 €`. A lone dash beside a sign is zero."""
    match = _AMOUNT.fullmatch(" ".join(cell.split())) if len(cell) < 60 else None
    if not match or bool(match["open"] or match["late_open"]) != bool(match["close"]):
        return None
    currency, digits = match["before"] or match["after"] or "", match["digits"].strip()
    minuses = sum(map(bool, (match["close"], match["minus"], match["late_minus"])))
    if currency and not _CURRENCY.fullmatch(currency):
        return None
    if digits == "-":
        return ("0", currency) if currency and not minuses else None
    number = "-" * minuses + digits
    return (number, currency) if is_number(number) else None


def is_amount(cell: str) -> bool:
    """A whole number in brackets is more likely a footnote."""
    found = split_amount(cell)
    return bool(found and (found[1] or not found[0].lstrip("-").isdigit()))
