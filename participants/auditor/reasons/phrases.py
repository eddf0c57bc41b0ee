"""Words that the reasons of both versions use."""

from rules.record import Direction
from rules.units import mw

MISSED = "The coordinator could not clear the block in time for members to act, so nothing flowed."
LEVELLING_TERMS = (
    "A member's cover is its own reserve, plus what it receives, less what it supplies. Its spread says how far "
    "off its expected shortfall may be: one standard deviation. Levelling moves non-firm energy, so that every "
    "member's cover exceeds its expected shortfall by the same number of spreads, which is the margin."
)
RECEIVING_LIMIT: dict[Direction, str] = {"up": "import limit", "down": "export limit"}
SUPPLYING_LIMIT: dict[Direction, str] = {"up": "export limit", "down": "import limit"}


def power(power_kw: int) -> str:
    """To a tenth of a MW, or to the kW below one."""
    return f"{mw(power_kw):,.{3 if 0 < abs(power_kw) < 1000 else 1}f} MW".replace("-", "−")


def firm_receipt(
    direction: Direction,
    need_kw: int,
    firm_kw: int,
    entitlement_kw: int,
    limit_kw: int | None,
    step_kw: int = 1,
    *,
    has_ties: bool = False,
) -> str:
    if firm_kw >= need_kw:
        return f"Firm energy meets all of that, within its entitlement of {power(entitlement_kw)}."
    if firm_kw == entitlement_kw:
        return f"Firm energy meets {power(firm_kw)} of that: its whole entitlement."
    why = "the others' obligations reach no further" + " over the ties" * has_ties
    if firm_kw == limit_kw:
        why = f"its {RECEIVING_LIMIT[direction]} leaves room for no more"
    elif min(need_kw, entitlement_kw) - firm_kw < step_kw:
        why = f"schedules are in whole steps of {power(step_kw)}"
    return (
        f"Firm energy meets {power(firm_kw)} of that. Its entitlement is {power(entitlement_kw)}, but {why}."
    )


def firm_supply(direction: Direction, firm_kw: int, obligation_kw: int, limit_kw: int | None) -> str:
    limited = (
        "" if limit_kw is None else f" Its {SUPPLYING_LIMIT[direction]} leaves room for {power(limit_kw)}."
    )
    return (
        f"Others' {direction}ward needs take {power(firm_kw)} of its obligation of {power(obligation_kw)}, as firm "
        f"energy. Each member gives in proportion to what it can spare of its obligation.{limited}"
    )
