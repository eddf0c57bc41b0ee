"""A study on one screen: the answer first, then what it rests on."""

from textwrap import fill

from pool.cli.output import say, say_table
from pool.study.costing import DEAREST_HOURS
from pool.study.results import POOL, Findings, Leaving, Service, Study, Tariff, Value
from pool.study.scores import intended_coverage

_WIDTH = 110


def show_study(study: Study) -> None:
    name = _leading(study)
    findings = study.methods[name]
    say(
        f"Upward reserve, {study.first_day} to {study.last_day} in {study.timezone}: "
        f"{study.scored_hours:,g} hours, each sized a day ahead.\n"
    )
    _paragraph(_verdict(name, findings))
    if len(study.methods) > 1:
        say()
        _compare(study)
        say("Loss is pinball loss, summed over the members and the pool. The least leads among equal levels.")
    say()
    say_table(
        [name, "Alone MW", "Pooled MW", "Of capacity", "Of load", "Covered alone", "Pooled", "On last seen"],
        [_member_row(member, service) for member, service in {**findings.members, POOL: findings}.items()],
    )
    say()
    _paragraph(
        "Pooled figures assume that members know their shortfall when they request. Requesting on the last "
        f"error seen leaves {findings.unserved_pooled_on_last_seen_mwh:,.0f} MWh unserved."
    )
    if len(findings.members) > 1:
        _paragraph(_who_would_leave(findings.leaving))
    if findings.value and study.tariff:
        _paragraph(_worth(findings.value, study.tariff))
    for member, lacks in findings.days_lacking.items():
        spans = ", ".join(f"{lack} on {days} days" for lack, days in lacks.items())
        _paragraph(f"{member} held a percentage of its capacity for lack of {spans}.")
    for note in study.notes:
        _paragraph(note)


def _leading(study: Study) -> str:
    """Losses compare only at one level, so the first candidate's level decides who competes."""
    first = next(iter(study.methods.values()))
    rivals = [name for name, each in study.methods.items() if _level(each) == _level(first)]
    return min(rivals, key=lambda name: (_loss_mw(study.methods[name]) or 0, study.methods[name].held_mw))


def _level(findings: Findings) -> float | None:
    return intended_coverage(findings.rulebook, "up")


def _loss_mw(findings: Findings) -> float | None:
    losses_mw = [each.accuracy.pinball_loss_mw for each in (findings, *findings.members.values())]
    return None if None in losses_mw else sum(filter(None, losses_mw))


def _verdict(name: str, findings: Findings) -> str:
    level = _level(findings)
    rules = f"{name}{f' at {100 * level:.5g}%' if level else ''} and {findings.rulebook.allocation.rule}"
    if findings.held_mw >= findings.standalone_mw:
        return f"With {rules}, pooling saves no reserve: the members hold {findings.held_mw:,.0f} MW anyway."
    worse = _worse_off(findings)
    return (
        f"With {rules}, pooling cuts reserve by {_saving(findings)}, from {findings.standalone_mw:,.0f} to "
        f"{findings.held_mw:,.0f} MW. Unserved energy goes from {findings.unserved_alone_mwh:,.0f} to "
        f"{findings.unserved_pooled_mwh:,.0f} MWh. "
        + (
            f"Covered less often than alone: {', '.join(worse)}."
            if worse
            else "No member is covered less often."
        )
    )


def _compare(study: Study) -> None:
    headers = [
        "Rules",
        "Alone MW",
        "Pooled MW",
        "Saving",
        "Unserved MWh",
        "Least covered",
        "Worse off",
        "Loss MW",
    ]
    rows: list[list[object]] = [
        [
            name,
            each.standalone_mw,
            each.held_mw,
            _saving(each),
            f"{each.unserved_pooled_mwh:,.0f}",
            _percent(min(member.coverage_pooled for member in each.members.values())),
            len(_worse_off(each)),
            _loss_mw(each),
            *([f"{each.value.pooled.total:,.0f}"] if each.value else []),
        ]
        for name, each in study.methods.items()
    ]
    say_table([*headers, "Pooled cost"] if study.tariff else headers, rows)


def _member_row(name: str, service: Service) -> list[object]:
    shares = (
        service.held_share_of_capacity,
        service.held_share_of_load,
        service.coverage_alone,
        service.coverage_pooled,
        service.coverage_pooled_on_last_seen,
    )
    return [name, service.standalone_mw, service.held_mw, *map(_percent, shares)]


def _who_would_leave(leaving: Leaving) -> str:
    examined = (
        f"{leaving.examined:,} members and subgroups{'' if leaving.exact else ' (the subgroups estimated)'}"
    )
    if not leaving.would_gain:
        return f"Of {examined}, none would hold less by leaving."
    keenest = leaving.subgroups[0]
    return (
        f"Of {examined}, {leaving.would_gain:,} would hold less by leaving; most of all "
        f"{' with '.join(keenest.members)}, by {keenest.gain_mw:,.1f} MW. Another --rule may keep them."
    )


def _worth(value: Value, tariff: Tariff) -> str:
    cap = "" if tariff.cap is None else f", all capped at {tariff.cap:,g}"
    return (
        f"At {tariff.reserve_per_mw_hour:,g} per MW-hour of reserve and {tariff.scarcity_per_mwh:,g} per MWh "
        f"unserved{cap}, cost goes from {value.alone.total:,.0f} to {value.pooled.total:,.0f} "
        f"({value.pooled_on_last_seen.total:,.0f} on the last error seen). The dearest {DEAREST_HOURS} hours "
        f"make {_percent(value.alone.share_in_dearest_hours)} of it alone and "
        f"{_percent(value.pooled.share_in_dearest_hours)} pooled."
    )


def _worse_off(findings: Findings) -> list[str]:
    return [name for name, each in findings.members.items() if each.coverage_pooled < each.coverage_alone]


def _saving(service: Service) -> str:
    return _percent(1 - service.held_mw / service.standalone_mw if service.standalone_mw else None)


def _percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.1%}"


def _paragraph(text: str) -> None:
    say(fill(text, _WIDTH, break_on_hyphens=False))
