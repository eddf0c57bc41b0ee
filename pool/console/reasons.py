"""Why a member's requirement for one product and hour is what it is, step by step as the rules go."""

from decimal import Decimal
from typing import NamedTuple

from rules.allocation import Position, least_held_kw, pooled_requirement, split_by_rule
from rules.messages.computed import Allocation, ProductAllocation
from rules.rulebook.model import Product, Rulebook


class Reasons(NamedTuple):
    product: Product
    rule: str
    # What the method lacked, if the member is sized by percentage of capacity.
    lacking: str | None
    # Under version 2 such a member neither draws nor owes, and is left out of the others' figures.
    stands_alone: bool
    others_alone: int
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
    least_local_kw: int
    # Whether the rulebook has ties, and what they and limits add to the other members' parts.
    has_ties: bool
    others_raised_kw: int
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
    """Splitting again without ties or limits shows how much of the requirement is owed to them, either way."""
    rule = rulebook.allocation.rule
    everyone = {
        member: Position(
            kw[hour],
            allocation.forecast_kw[member][hour],
            risk_kw=allocated.risk_kw[member][hour] if member in allocated.risk_kw else None,
        )
        for member, kw in allocated.standalone_kw.items()
    }
    alone = set(allocated.lacking) if rulebook.version > 1 else set()
    # A member that stands alone is a pool of one.
    positions = {
        member: each
        for member, each in everyone.items()
        if (member == name if name in alone else member not in alone)
    }
    apart_kw = sum(each.standalone_kw for member, each in everyone.items() if member not in positions)
    pooled_kw = allocated.pooled_kw[hour] - apart_kw
    by_rule_kw = split_by_rule(pooled_kw, positions, rulebook.allocation)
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
        stands_alone=name in alone,
        others_alone=len(alone - {name}),
        standalone_kw=positions[name].standalone_kw,
        all_standalone_kw=sum(each.standalone_kw for each in positions.values()),
        needed_kw=pooled_requirement(allocated.sized_kw[hour] - apart_kw, positions),
        kept_back_percent=rulebook.allocation.kept_back_percent or Decimal(0),
        pooled_kw=pooled_kw,
        weight=weight if getattr(positions[name], field) is not None else None,
        proportional_kw=round(weight * pooled_kw) if weight is not None and in_proportion else None,
        by_rule_kw=by_rule_kw[name],
        least_local_kw=least_held_kw(positions[name], rulebook.allocation),
        has_ties=bool(rulebook.ties),
        others_raised_kw=sum(
            max(0, allocated.requirement_kw[member][hour] - kw)
            for member, kw in by_rule_kw.items()
            if member != name
        ),
        requirement_kw=allocated.requirement_kw[name][hour],
        held_kw=allocated.held_kw(name, hour),
        entitlement_kw=allocated.entitlement_kw[name][hour],
        obligation_kw=allocated.obligation_kw[name][hour],
    )
