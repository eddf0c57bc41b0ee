"""Split a whole number so that the parts sum exactly and the order of the members never matters."""

from collections.abc import Mapping

from rules.errors import InvariantError


def apportion(total: int, weights: Mapping[str, int]) -> dict[str, int]:
    """Parts in proportion to the weights, in name order, by largest remainders with ties by name."""
    names = sorted(weights)
    if total == 0:
        return dict.fromkeys(names, 0)
    whole = sum(weights.values())
    if whole <= 0 or min(weights.values()) < 0:
        raise InvariantError(f"cannot apportion {total}: it needs a positive weight and no negative one")
    sign, magnitude = (1, total) if total > 0 else (-1, -total)
    parts, remainders = {}, {}
    for name in names:
        part, remainders[name] = divmod(magnitude * weights[name], whole)
        parts[name] = sign * part
    if spare := abs(total - sum(parts.values())):
        # The sort is stable, also in reverse, so ties stay in name order.
        for name in sorted(names, key=remainders.__getitem__, reverse=True)[:spare]:
            parts[name] += sign
    return parts


def apportion_capped(total: int, weights: Mapping[str, int], caps: Mapping[str, int]) -> dict[str, int]:
    """Hand out the total, or the sum of the caps if that is less, with nobody above its cap.

    What a cap cuts off is spread again by the same weights, and by the caps once no open member
    has weight. Rounding happens once, at the end.
    """
    parts = {name: caps[name] for name in sorted(weights)}
    if total < 0 or min(parts.values(), default=0) < 0:
        raise InvariantError(f"cannot apportion {total} under caps: neither may be negative")
    if total >= sum(parts.values()):
        return parts
    open_weights = dict(weights)
    while whole := sum(open_weights.values()):
        full = [name for name, weight in open_weights.items() if total * weight > caps[name] * whole]
        if not full:
            return parts | apportion(total, open_weights)
        for name in full:
            total -= caps[name]
            del open_weights[name]
    return parts | apportion(total, {name: caps[name] for name in open_weights})
