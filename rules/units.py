"""The ledger counts in integers (kW, Wh, cents); people read MW, MWh and currency."""

from decimal import ROUND_HALF_UP, Decimal

WH_PER_MWH = 1_000_000


def kw_from_mw(power_mw: float | Decimal) -> int:
    return round(power_mw * 1000)


def cents_from_amount(amount: Decimal) -> int:
    return int((amount * 100).to_integral_value(ROUND_HALF_UP))


def mw(power_kw: int) -> Decimal:
    return Decimal(power_kw).scaleb(-3)


def mwh(energy_wh: int) -> Decimal:
    return Decimal(energy_wh).scaleb(-6)


def amount(amount_cents: int) -> Decimal:
    return Decimal(amount_cents).scaleb(-2)


def value_cents(energy_wh: int, price_cents_per_mwh: int) -> int:
    """Energy times price, to the cent, with halves rounded away from zero."""
    exact = energy_wh * price_cents_per_mwh
    magnitude = (abs(exact) + WH_PER_MWH // 2) // WH_PER_MWH
    return magnitude if exact >= 0 else -magnitude
