"""What a study finds of the ties, in the words and rows that the terminal and the report share."""

from collections.abc import Iterator

from pool.study.conclusions import directions
from pool.study.results import Difference, Findings, Reinforcement, Ties, TieUse
from rules.names import POOL
from rules.record import Direction

LIMITS_NOTE = f"A row to {POOL} is a member's export limit, and one from {POOL} its import limit."


def has_limits(ties: Ties) -> bool:
    return any(POOL in (each.source, each.sink) for each in ties.uses)


def subject(ties: Ties) -> str:
    has_ties = any(POOL not in (each.source, each.sink) for each in ties.uses)
    return " and ".join(["ties"] * has_ties + ["limits"] * has_limits(ties))


def cost(findings: Findings, ties: Ties) -> str:
    saves = ties.unlimited_saves
    if not any((*saves.held_mw.values(), *saves.unserved_mwh.values())):
        return f"The {subject(ties)} cost nothing: without them the result is the same."
    sentences = [_cost_in(findings, ties, direction) for direction in directions(findings)]
    if saves.cost is not None:
        change = (
            f"{abs(saves.cost):,.0f} {findings.rulebook.currency} {'less' if saves.cost >= 0 else 'more'}"
        )
        sentences.append(f"Unlimited, the upward cost would be {change}.")
    return " ".join(sentences)


def fullest_first(ties: Ties) -> list[TieUse]:
    return sorted(ties.uses, key=lambda each: -each.full)


def worth_headers(findings: Findings) -> list[str]:
    sides = [f" {each}" if len(directions(findings)) > 1 else "" for each in directions(findings)]
    headers = [text for side in sides for text in (f"Less reserve{side}, MW", f"Less unserved{side}, MWh")]
    return headers + [f"Less cost, {findings.rulebook.currency}"] * bool(findings.value)


def worth_rows(findings: Findings, ties: Ties) -> Iterator[tuple[str, list[str]]]:
    for each in ties.reinforcements:
        yield _reinforcement_name(each), _figures(findings, each.saves)
    yield "No limit anywhere", _figures(findings, ties.unlimited_saves)


def _reinforcement_name(reinforcement: Reinforcement) -> str:
    one, other = reinforcement.between
    place = f"on the limits of {one}" if other == POOL else f"between {one} and {other}"
    return f"{reinforcement.added_mw} MW more {place}"


def _figures(findings: Findings, saves: Difference) -> list[str]:
    figures = [
        text
        for each in directions(findings)
        for text in (f"{saves.held_mw[each]:z,.1f}", f"{saves.unserved_mwh[each]:z,.0f}")
    ]
    return figures if saves.cost is None else [*figures, f"{saves.cost:z,.0f}"]


def _cost_in(findings: Findings, ties: Ties, direction: Direction) -> str:
    outcome, saves = findings.facing(direction), ties.unlimited_saves
    saving = outcome.saving or 0
    unlimited = saving + saves.held_mw[direction] / (outcome.standalone_mw or 1)
    return (
        f"{direction.capitalize()}ward, the pool saves {saving:.1%} within the {subject(ties)} and {unlimited:.1%} if "
        f"they were unlimited. It leaves {outcome.unserved_mwh:,.0f} MWh unserved, against "
        f"{outcome.unserved_mwh - saves.unserved_mwh[direction]:z,.0f} MWh."
    )
