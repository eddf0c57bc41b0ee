"""Why a member's requirement for one product and hour is what it is, step by step as the rules go."""

from decimal import Decimal
from typing import NamedTuple

from rules.allocation import Position, pooled_requirement, split_requirement
from rules.messages.computed import Allocation, ProductAllocation
from rules.rulebook.model import AllocationRules, Product, Rulebook


class Reasons(NamedTuple):
    product: Product
    rule: str
    # What the method lacked, if the member is sized by percentage of capacity.
    lacking: str | None
    standalone_kw: int
    all_standalone_kw: int
    # What the members need together, and then with the share of the saving that is kept back.
    needed_kw: int
    kept_back_percent: Decimal
    pooled_kw: int
    # Of the pool's forecast, stand-alone sum or risk, as the rule goes by.
    weight: float | None
    # The pooled requirement times the weight, where that is how the rule begins.
    proportional_kw: int | None
    by_rule_kw: int
    requirement_kw: int
    held_kw: int
    entitlement_kw: int
    obligation_kw: int


def reasons_for(
    name: str,
    hour: int,
    allocation: Allocation,
    allocated: ProductAllocation,
    product: Product,
    rulebook: Rulebook,
) -> Reasons:
    """Splitting again without limits shows how much of the requirement is owed to them."""
    rule = rulebook.allocation.rule
    positions = {
        member: Position(
            kw[hour],
            allocation.forecast_kw[member][hour],
            risk_kw=allocated.risk_kw[member][hour] if member in allocated.risk_kw else None,
        )
        for member, kw in allocated.standalone_kw.items()
    }
    field = {"equal-saving": "standalone_kw", "risk-share": "risk_kw"}.get(rule, "forecast_kw")
    weights = {member: getattr(position, field) or 0 for member, position in positions.items()}
    weight = weights[name] / sum(weights.values()) if any(weights.values()) else None
    in_proportion = rule != "shared-saving" and all(
        getattr(position, field) is not None for position in positions.values()
    )
    return Reasons(
        product=product,
        rule=rule,
        lacking=allocated.lacking.get(name),
        standalone_kw=positions[name].standalone_kw,
        all_standalone_kw=sum(each.standalone_kw for each in positions.values()),
        needed_kw=pooled_requirement(allocated.sized_kw[hour], positions),
        kept_back_percent=rulebook.allocation.kept_back_percent or Decimal(0),
        pooled_kw=allocated.pooled_kw[hour],
        weight=weight if getattr(positions[name], field) is not None else None,
        proportional_kw=round(weight * allocated.pooled_kw[hour])
        if weight is not None and in_proportion
        else None,
        by_rule_kw=split_requirement(allocated.pooled_kw[hour], positions, AllocationRules(rule))[name],
        requirement_kw=allocated.requirement_kw[name][hour],
        held_kw=allocated.held_kw(name, hour),
        entitlement_kw=allocated.entitlement_kw[name][hour],
        obligation_kw=allocated.obligation_kw[name][hour],
    )
