"""What a study comes to, in the words that the terminal and the report share."""

from collections.abc import Collection

from pool.study.costing import DEAREST_HOURS
from pool.study.results import Findings, Study, Subgroup, Tariff, Value
from pool.study.scores import intended_coverage

_MOST_NAMED = 5


def leading(study: Study) -> str:
    """Losses compare only at one level, so the first candidate's level decides who competes."""
    first = next(iter(study.methods.values()))
    rivals = [name for name, each in study.methods.items() if level(each) == level(first)]
    return min(rivals, key=lambda name: (loss_mw(study.methods[name]) or 0, study.methods[name].held_mw))


def level(findings: Findings) -> float | None:
    return intended_coverage(findings.rulebook, "up")


def loss_mw(findings: Findings) -> float | None:
    """Pinball loss, summed over the members and the pool."""
    losses_mw = [each.accuracy.pinball_loss_mw for each in (findings, *findings.members.values())]
    return None if None in losses_mw else sum(filter(None, losses_mw))


def worse_off(findings: Findings) -> list[str]:
    return [name for name, each in findings.members.items() if each.coverage_pooled < each.coverage_alone]


def more_unserved(findings: Findings) -> list[str]:
    members = findings.members.items()
    return [name for name, each in members if each.unserved_pooled_mwh > each.unserved_alone_mwh]


def headline(findings: Findings) -> str:
    """The first of these that holds, so that bad news is never left for the small print."""
    alone_mwh = findings.unserved_alone_mwh
    cases = (
        (len(findings.members) == 1, "One member has nobody to pool with."),
        (not findings.saves, "Pooling saves no reserve."),
        (
            findings.value and findings.value.saving <= 0,
            "Pooling saves reserve, but does not pay at these prices.",
        ),
        (findings.unserved_pooled_mwh > alone_mwh, "Pooling saves reserve, at a cost in reliability."),
        (
            worse_off(findings) or more_unserved(findings),
            "Pooling saves reserve, but not every member is as well covered as alone.",
        ),
        (
            findings.unserved_pooled_on_last_seen_mwh > alone_mwh,
            "Pooling saves reserve. It keeps reliability only if members foresee their shortfalls.",
        ),
    )
    return next(
        (text for holds, text in cases if holds), "Pooling saves reserve and leaves no more unserved."
    )


def verdict(name: str, findings: Findings) -> str:
    aim = level(findings)
    rules = f"{name}{f' at {100 * aim:.5g}%' if aim else ''} and {findings.rulebook.allocation.rule}"
    if len(findings.members) == 1:
        return f"With {rules}, the one member holds {findings.held_mw:,.0f} MW. Add others to see a saving."
    if not findings.saves:
        return f"With {rules}, pooling saves no reserve: the members hold {findings.held_mw:,.0f} MW anyway."
    worse = worse_off(findings)
    who = (
        ", ".join(worse) if len(worse) <= _MOST_NAMED else f"{len(worse)} of {len(findings.members)} members"
    )
    return (
        f"With {rules}, pooling cuts reserve by {findings.saving:.1%}, from {findings.standalone_mw:,.0f} to "
        f"{findings.held_mw:,.0f} MW. Unserved energy goes from {findings.unserved_alone_mwh:,.0f} to "
        f"{findings.unserved_pooled_mwh:,.0f} MWh. "
        + (f"Covered less often than alone: {who}." if worse else "No member is covered less often.")
    )


def caveat(findings: Findings) -> str:
    return (
        "Pooled figures assume that members know their shortfall when they request. Requesting on the last "
        f"error seen leaves {findings.unserved_pooled_on_last_seen_mwh:,.0f} MWh unserved."
    )


def who_would_leave(findings: Findings) -> str:
    leaving = findings.leaving
    examined = f"{leaving.examined:,} members"
    if leaving.examined > len(findings.members):
        examined += " and subgroups" if leaving.exact else " and subgroups (the subgroups estimated)"
    if not leaving.would_gain:
        return f"Of {examined}, none would hold less by leaving."
    keenest = leaving.subgroups[0]
    return (
        f"Of {examined}, {leaving.would_gain:,} would hold less by leaving. The keenest is "
        f"{subgroup_name(keenest, findings.members)}, by {keenest.gain_mw:,.1f} MW. "
        "Another allocation rule may keep them."
    )


def subgroup_name(subgroup: Subgroup, members: Collection[str]) -> str:
    first, *others = subgroup.members
    if len(others) < _MOST_NAMED:
        return f"{first} with {', '.join(others)}" if others else first
    return f"all but {' and '.join(name for name in members if name not in subgroup.members)}"


def worth(value: Value, tariff: Tariff) -> str:
    cap = "" if tariff.cap is None else f", all capped at {tariff.cap:,.10g}"
    text = (
        f"At {tariff.reserve_per_mw_hour:,.10g} per MW-hour of reserve and {tariff.scarcity_per_mwh:,.10g} per "
        f"MWh unserved{cap}, cost goes from {value.alone.total:,.0f} to {value.pooled.total:,.0f} "
        f"({value.pooled_on_last_seen.total:,.0f} on the last error seen)."
    )
    alone, pooled = value.alone.share_in_dearest_hours, value.pooled.share_in_dearest_hours
    if alone is None or pooled is None:
        return text
    return f"{text} The dearest {DEAREST_HOURS} hours make {alone:.1%} of it alone and {pooled:.1%} pooled."


def fallbacks(findings: Findings) -> list[str]:
    return [
        f"{member} held a percentage of its capacity for lack of "
        f"{', '.join(f'{lack} on {days} days' for lack, days in lacks.items())}."
        for member, lacks in findings.days_lacking.items()
    ]
