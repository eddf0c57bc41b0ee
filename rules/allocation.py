"""Who holds how much of one product in one hour, who may draw it, and who must supply it.

S is a member's stand-alone requirement, F its forecast, A its requirement, E its entitlement, and
R the pooled requirement. All arithmetic is exact.
"""

from collections.abc import Callable, Mapping
from decimal import Decimal
from math import prod

from rules.apportion import apportion_capped
from rules.limits import within
from rules.record import Record
from rules.rulebook.model import AllocationRule, AllocationRules


class Position(Record, frozen=True):
    """What a member brings to the hour. Downward, the caller swaps the two limits."""

    standalone_kw: int
    forecast_kw: int
    import_limit_kw: int | None = None
    export_limit_kw: int | None = None
    # Its contribution to the standard deviation of the pool's error, if sizing knows it.
    risk_kw: int | None = None


class Share(Record, frozen=True):
    """What a member holds, may draw as firm energy, and may have to supply."""

    requirement_kw: int
    entitlement_kw: int
    obligation_kw: int


Positions = Mapping[str, Position]


def allocate(sized_kw: int, positions: Positions, rules: AllocationRules) -> dict[str, Share]:
    """Every member's share of the pool's sized requirement, in name order."""
    return shares_of(split_requirement(sized_kw, positions, rules), positions)


def pooled_requirement(sized_kw: int, positions: Positions, kept_back_percent: Decimal = Decimal(0)) -> int:
    """R is at most the sum of all S, and at least the largest, or that member could not be made whole.

    It is then raised by the share of the saving that is kept back.
    """
    standalone_kw = _standalone_kw(positions).values()
    pooled_kw = min(max(sized_kw, max(standalone_kw, default=0)), sum(standalone_kw))
    return pooled_kw + _percent_up(sum(standalone_kw) - pooled_kw, kept_back_percent)


def split_requirement(sized_kw: int, positions: Positions, rules: AllocationRules) -> dict[str, int]:
    """Each A: its part of R by the rule, raised to what limits and the least local share demand."""
    parts_kw = split_by_rule(sized_kw, positions, rules)
    return {name: max(part_kw, least_held_kw(positions[name], rules)) for name, part_kw in parts_kw.items()}


def split_by_rule(sized_kw: int, positions: Positions, rules: AllocationRules) -> dict[str, int]:
    return _SPLITS[rules.rule](pooled_requirement(sized_kw, positions), positions)


def least_held_kw(position: Position, rules: AllocationRules) -> int:
    local_kw = _percent_up(position.standalone_kw, rules.least_local_percent)
    # The export limit counts too, so that nobody can draw more than it could give.
    drawable_kw = within(within(position.standalone_kw, position.import_limit_kw), position.export_limit_kw)
    return max(local_kw, position.standalone_kw - drawable_kw)


def shares_of(held_kw: Mapping[str, int], positions: Positions) -> dict[str, Share]:
    """The entitlements and maximum deployment obligations that follow from what each member holds.

    Where export limits leave part of an E uncovered, the member holds that part itself.
    """
    entitled_kw = {name: max(0, positions[name].standalone_kw - held_kw[name]) for name in sorted(held_kw)}
    obliged_kw = obligations_kw(entitled_kw, held_kw, positions)
    all_obliged_kw = sum(obliged_kw.values())
    shares = {}
    for name, kw in entitled_kw.items():
        uncovered_kw = max(0, kw - (all_obliged_kw - obliged_kw[name]))
        shares[name] = Share(held_kw[name] + uncovered_kw, kw - uncovered_kw, obliged_kw[name])
    return shares


def obligations_kw(
    entitled_kw: Mapping[str, int], held_kw: Mapping[str, int], positions: Positions
) -> dict[str, int]:
    """Each E is owed by the others in proportion to what they hold, within their export limits."""
    owed, denominator = _owed_to_others(entitled_kw, held_kw)
    return {
        name: within(min(kw, _divide_up(owed[name], denominator)), positions[name].export_limit_kw)
        for name, kw in held_kw.items()
    }


def _in_proportion_to(weight: Callable[[Position], int]) -> Callable[[int, Positions], dict[str, int]]:
    def split(pooled_kw: int, positions: Positions) -> dict[str, int]:
        weights = {name: weight(position) for name, position in positions.items()}
        return apportion_capped(pooled_kw, weights, _standalone_kw(positions))

    return split


def _shared_saving(pooled_kw: int, positions: Positions) -> dict[str, int]:
    """The saving is owed in proportion to F, and each part relieves the others in proportion to S."""
    standalone_kw = _standalone_kw(positions)
    weights, _ = _owed_to_others({name: each.forecast_kw for name, each in positions.items()}, standalone_kw)
    relief_kw = apportion_capped(sum(standalone_kw.values()) - pooled_kw, weights, standalone_kw)
    return {name: standalone_kw[name] - kw for name, kw in relief_kw.items()}


def _risk_share(pooled_kw: int, positions: Positions) -> dict[str, int]:
    """By contribution to the pool's error. Members whose contribution is unknown keep their S."""
    standalone_kw = _standalone_kw(positions)
    risk_kw = {name: each.risk_kw for name, each in positions.items() if each.risk_kw is not None}
    unknown_kw = {name: kw for name, kw in standalone_kw.items() if name not in risk_kw}
    kept_kw = apportion_capped(pooled_kw, unknown_kw, unknown_kw)
    caps_kw = {name: standalone_kw[name] for name in risk_kw}
    return kept_kw | apportion_capped(pooled_kw - sum(kept_kw.values()), risk_kw, caps_kw)


_SPLITS: dict[AllocationRule, Callable[[int, Positions], dict[str, int]]] = {
    "forecast-share": _in_proportion_to(lambda position: position.forecast_kw),
    "equal-saving": _in_proportion_to(lambda position: position.standalone_kw),
    "shared-saving": _shared_saving,
    "risk-share": _risk_share,
}


def _owed_to_others(amounts: Mapping[str, int], sizes: Mapping[str, int]) -> tuple[dict[str, int], int]:
    """Spread each member's amount over the others by size: what falls on each, over one denominator.

    For member i that is size_i · Σ over j≠i of amount_j / (Σsize − size_j). The sum over all j is
    taken once and each member's own term is taken off it.
    """
    whole = sum(sizes.values())
    others = {name: whole - size for name, size in sizes.items() if amounts[name] and size < whole}
    denominator = prod(set(others.values()))
    terms = {name: denominator // size * amounts[name] for name, size in others.items()}
    all_terms = sum(terms.values())
    return {name: size * (all_terms - terms.get(name, 0)) for name, size in sizes.items()}, denominator


def _standalone_kw(positions: Positions) -> dict[str, int]:
    return {name: position.standalone_kw for name, position in positions.items()}


def _percent_up(power_kw: int, percent: Decimal) -> int:
    numerator, denominator = percent.as_integer_ratio()
    return _divide_up(power_kw * numerator, 100 * denominator)


def _divide_up(numerator: int, denominator: int) -> int:
    quotient, remainder = divmod(numerator, denominator)
    return quotient + bool(remainder)
