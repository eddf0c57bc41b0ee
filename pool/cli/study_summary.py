"""A study on one screen: the answer first, then what it rests on."""

from textwrap import fill

from pool.cli.output import say, say_table
from pool.study import conclusions
from pool.study.results import Service, Study
from rules.names import POOL

_WIDTH = 110


def show_study(study: Study) -> None:
    name = conclusions.leading(study)
    findings = study.methods[name]
    say(
        f"Upward reserve, {study.first_day} to {study.last_day} in {study.timezone}: "
        f"{study.scored_hours:,g} hours, each sized a day ahead.\n"
    )
    _paragraph(conclusions.verdict(name, findings))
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
    if len(findings.members) > 1:
        _paragraph(conclusions.caveat(findings))
        _paragraph(conclusions.who_would_leave(findings))
    if findings.value and study.tariff:
        _paragraph(conclusions.worth(findings.value, study.tariff))
    for note in (*conclusions.fallbacks(findings), *study.notes):
        _paragraph(note)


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
            _percent(each.saving),
            f"{each.unserved_pooled_mwh:,.0f}",
            _percent(min(member.coverage_pooled for member in each.members.values())),
            len(conclusions.worse_off(each)),
            conclusions.loss_mw(each),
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


def _percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.1%}"


def _paragraph(text: str) -> None:
    say(fill(text, _WIDTH, break_on_hyphens=False))
