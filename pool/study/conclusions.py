"""What a study comes to, in the words that the terminal and the report share."""

from collections.abc import Callable, Collection

from msgspec import UNSET

from pool.study.costing import DEAREST_HOURS
from pool.study.reserve import shared_directions
from pool.study.results import COVERAGE_TOLERANCE, Findings, Outcome, Service, Study, Subgroup, Tariff, Value
from pool.study.scores import intended_coverage
from rules.calendar import BLOCKS_PER_HOUR
from rules.record import Direction

_MOST_NAMED = 5
_USUALLY_LEVELLED = 0.95
# A year, less room for gaps in the data.
_FAIR_SAMPLE_DAYS = 300


def leading(study: Study) -> str:
    """Losses compare only at one level, so the first candidate's level decides who competes.

    Figures that need foresight never lead where there are others.
    """
    methods = {name: each for name, each in study.methods.items() if each.live} or study.methods
    first = next(iter(methods.values()))
    rivals = [name for name, each in methods.items() if level(each) == level(first)]
    return min(rivals, key=lambda name: (loss_mw(study.methods[name]) or 0, study.methods[name].held_mw))


def level(findings: Findings) -> float | None:
    return intended_coverage(findings.rulebook, "up")


def loss_mw(findings: Findings) -> float | None:
    """Pinball loss, summed over the members and the pool."""
    losses_mw = [each.accuracy.pinball_loss_mw for each in (findings, *findings.members.values())]
    return None if None in losses_mw else sum(filter(None, losses_mw))


def directions(findings: Findings) -> list[Direction]:
    """Those that members are judged in: upward, and from telemetry downward too if it is shared."""
    return ["up", "down"] if findings.live and "down" in shared_directions(findings.rulebook) else ["up"]


def worse_off(findings: Findings) -> list[str]:
    return list(_harmed(findings, lambda service: service.is_worse_off))


def more_unserved(findings: Findings) -> list[str]:
    return list(_harmed(findings, lambda service: service.has_more_unserved))


def refusal(findings: Findings) -> str:
    """The answer if it is no, and otherwise nothing.

    Coverage alone cannot decide: where misses are rare, they can double within its tolerance.
    """
    if not findings.live:
        return ""
    least = findings.live.recommended
    if least is None or (least.kept_back_percent > 0 and not least.saves_load_following):
        reason = "cannot save reserve here without leaving a member worse off"
    elif any(
        min(unserved_mwh, findings.facing(direction).unserved_mwh)
        > findings.facing(direction).unserved_alone_mwh
        for direction, unserved_mwh in least.unserved_live_mwh.items()
    ):
        reason = "leaves more energy unserved here than standing alone"
    else:
        return ""
    if findings.live.coarse_step_minutes:
        return "On these readings sharing load following does harm, but they are too coarse to decide."
    return f"No: sharing load following {reason}."


def saves(findings: Findings) -> bool:
    return any(findings.facing(direction).saves for direction in directions(findings))


def headline(findings: Findings) -> str:
    """The first of these that holds, so that bad news is never left for the small print."""
    value, live, refused = findings.value, findings.live, refusal(findings)
    cases = (
        (len(findings.members) == 1, "One member has nobody to pool with."),
        (refused, refused),
        (live and worse_off(findings), "As studied, pooling leaves a member worse off than alone."),
        (
            live and more_unserved(findings),
            "As studied, pooling leaves a member with more unserved energy than alone.",
        ),
        (not saves(findings), "Pooling saves no reserve."),
        (
            value and (value.saving if value.saving_live is UNSET else value.saving_live) <= 0,
            "Pooling saves reserve, but does not pay at these prices.",
        ),
        (live, "Pooling saves reserve and leaves no member worse off, with no foresight."),
        (
            findings.unserved_pooled_mwh > findings.unserved_alone_mwh,
            "Pooling saves reserve, at a cost in reliability.",
        ),
        (
            worse_off(findings) or more_unserved(findings),
            "Pooling saves reserve, but not every member is as well covered as alone.",
        ),
        (
            findings.unserved_pooled_on_last_seen_mwh > findings.unserved_alone_mwh,
            "Pooling saves reserve. It keeps reliability only if members foresee their shortfalls.",
        ),
    )
    return next(
        (text for holds, text in cases if holds), "Pooling saves reserve and leaves no more unserved."
    )


def answer(name: str, findings: Findings) -> list[str]:
    """The paragraphs that follow the headline."""
    if not findings.live or len(findings.members) == 1:
        return [verdict(name, findings)]
    paragraphs = (harm(findings), coarseness(findings), verdict(name, findings), recommendation(findings))
    return list(filter(None, paragraphs))


def small_sample(study: Study, findings: Findings) -> str:
    if (days := study.scored_hours / 24) >= _FAIR_SAMPLE_DAYS:
        return ""
    text = f"Small sample: {days:.3g} day{'s' * (days != 1)} can hold few of the rare errors that reserve is for."
    if findings.live and len(findings.members) > 1 and shared_directions(findings.rulebook):
        blocks = int(round(COVERAGE_TOLERANCE * study.scored_hours * BLOCKS_PER_HOUR, 9)) + 1
        text += (
            f" A member counts as worse off for {blocks} more uncovered block{'s' * (blocks > 1)} than alone, "
            "so chance may decide the kept-back share."
        )
    return f"{text} Study a year or more before you rely on it."


def harm(findings: Findings) -> str:
    kinds = {
        f"Covered less often than alone, by more than {100 * COVERAGE_TOLERANCE:g} point": _harmed(
            findings, lambda service: service.is_worse_off
        ),
        "More unserved energy than alone": _harmed(findings, lambda service: service.has_more_unserved),
    }
    sentences = []
    for kind, members in kinds.items():
        names = [
            f"{name} ({' and '.join(sides)})" if len(directions(findings)) > 1 else name
            for name, sides in members.items()
        ]
        sentences += [f"{kind}: {_listed(names, findings)}."] if names else []
    return " ".join(sentences)


def coarseness(findings: Findings) -> str:
    if not (steps := findings.live and findings.live.coarse_step_minutes):
        return ""
    lengths = " or ".join(map(str, sorted(set(steps.values()))))
    return (
        f"Readings of {lengths} minutes ({_listed(steps, findings)}) are too coarse to show what telemetry would "
        "do: they are old by the cut-off, and hide the swings within them. Study readings of 15 minutes or less."
    )


def verdict(name: str, findings: Findings) -> str:
    aim, allocation = level(findings), findings.rulebook.allocation
    rules = f"{name}{f' at {100 * aim:.5g}%' if aim else ''} and {allocation.rule}"
    if len(findings.members) == 1:
        return f"With {rules}, the one member holds {findings.held_mw:,.0f} MW. Add others to see a saving."
    if not saves(findings):
        return f"With {rules}, pooling saves no reserve: the members hold {findings.held_mw:,.0f} MW anyway."
    if not findings.live:
        worse = _listed(worse_off(findings), findings)
        return f"With {rules}, pooling {_effect(findings)} " + (
            f"Covered less often than alone: {worse}." if worse else "No member is covered less often."
        )
    text = f"With {rules}, pooling {_effect(findings)}"
    if "down" in directions(findings):
        text += f" Downward it {_effect(findings.down)}"
    if not shared_directions(findings.rulebook):
        return text
    return (
        f"{text} The pool keeps back {float(allocation.kept_back_percent or 0):g}% of its saving in load following, "
        f"and moves {moved_mwh(findings):,.0f} MWh, dispatched from telemetry."
    )


def moved_mwh(findings: Findings) -> float:
    """Both directions, where both are shared, tell of the same energy."""
    return findings.moved_mwh or findings.down.moved_mwh or 0


def recommendation(findings: Findings) -> str:
    if not (findings.live and shared_directions(findings.rulebook)):
        return ""
    if (least := findings.live.recommended) is None:
        return "Whatever share of the saving is kept back, up to all of it, some member is worse off."
    text = f"The least kept-back share at which nobody is worse off is {least.kept_back_percent}%"
    if not least.saves_load_following:
        return f"{text}, and that saves no load following."
    if least.kept_back_percent == findings.rulebook.allocation.kept_back_percent:
        return f"{text}, as studied."
    effects = [
        f"{direction}ward it holds {1 - held_mw / alone_mw:.1%} less than alone and leaves "
        f"{least.unserved_live_mwh[direction]:,.0f} MWh unserved"
        for direction, held_mw in least.held_mw.items()
        if (alone_mw := findings.facing(direction).standalone_mw)
    ]
    text += f": {'; '.join(effects)}."
    if least.more_unserved:
        text += f" More unserved energy than alone at that share: {_listed(least.more_unserved, findings)}."
    return f"{text} Study it with --kept-back {least.kept_back_percent}."


def least_share(findings: Findings) -> str:
    """For a table's cell."""
    if not findings.live:
        return "version 1"
    return "none" if findings.least_kept_back_percent is None else f"{findings.least_kept_back_percent}%"


def caveat(findings: Findings) -> str:
    last_seen_mwh = findings.unserved_pooled_on_last_seen_mwh
    last_seen = f"Requesting on the last error seen leaves {last_seen_mwh:,.0f} MWh unserved."
    if not findings.live:
        return f"Pooled figures assume that members know their shortfall when they request. {last_seen}"
    return (
        "Without telemetry, members request by hand. At best they foresee every shortfall, as nobody can, and "
        f"{findings.unserved_pooled_mwh:,.0f} MWh goes unserved upward. {last_seen}"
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


def worth(value: Value, tariff: Tariff, currency: str) -> str:
    cap = "" if tariff.cap is None else f", all capped at {tariff.cap:,.10g} {currency}"
    cost, aside = value.pooled, f"{value.pooled_on_last_seen.total:,.0f} {currency} on the last error seen"
    if value.live:
        cost, aside = value.live, f"{value.pooled.total:,.0f} {currency} with shortfalls foreseen"
    text = (
        f"At {tariff.reserve_per_mw_hour:,.10g} {currency} per MW-hour of reserve and "
        f"{tariff.scarcity_per_mwh:,.10g} {currency} per MWh unserved{cap}, "
        f"cost goes from {value.alone.total:,.0f} to {cost.total:,.0f} {currency} ({aside})."
    )
    alone, pooled = value.alone.share_in_dearest_hours, cost.share_in_dearest_hours
    if alone is None or pooled is None:
        return text
    return f"{text} The dearest {DEAREST_HOURS} hours make {alone:.1%} of it alone and {pooled:.1%} pooled."


def assumptions(findings: Findings) -> list[str]:
    """What a reader must know of this candidate's figures."""
    notes = [
        f"{member} held a percentage of its capacity for lack of "
        f"{', '.join(f'{lack} on {days} days' for lack, days in lacks.items())}."
        for member, lacks in findings.days_lacking.items()
    ]
    if not (live := findings.live):
        return notes
    notes += [
        f"{member} was outside the levelling in {1 - share:.0%} of blocks, for readings that were missing, "
        "frozen or doubtful."
        for member, share in live.levelled.items()
        if share < _USUALLY_LEVELLED
    ]
    if live.on_load:
        notes.append(
            f"Shortfalls include the error of load, alone and pooled alike, for {_listed(live.on_load, findings)}."
        )
    if findings.rulebook.price.scarcity_per_mwh:
        notes.append("Energy bought and sold is priced without the rulebook's scarcity step.")
    return notes


def _effect(outcome: Outcome) -> str:
    return (
        f"cuts reserve by {outcome.saving or 0:.1%}, from {outcome.standalone_mw:,.0f} to {outcome.held_mw:,.0f} MW. "
        f"Unserved energy goes from {outcome.unserved_alone_mwh:,.0f} to {outcome.unserved_mwh:,.0f} MWh."
    )


def _harmed(findings: Findings, is_harmed: Callable[[Service], bool]) -> dict[str, list[Direction]]:
    harmed = {
        name: [each for each in directions(findings) if is_harmed(findings.facing(each).members[name])]
        for name in findings.members
    }
    return {name: sides for name, sides in harmed.items() if sides}


def _listed(names: Collection[str], findings: Findings) -> str:
    return (
        ", ".join(names) if len(names) <= _MOST_NAMED else f"{len(names)} of {len(findings.members)} members"
    )
