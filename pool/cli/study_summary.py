"""A study on one screen: the answer first, then what it rests on."""

from textwrap import fill

from msgspec.structs import astuple

from pool.cli.output import say, say_table
from pool.study import conclusions, tie_conclusions
from pool.study.results import Findings, Live, Service, Study, Ties
from rules.names import POOL

_WIDTH = 110
_MOST_TIE_ROWS = 12


def show_study(study: Study) -> None:
    name = conclusions.leading(study)
    findings = study.methods[name]
    subject = "Reserve" if findings.live else "Upward reserve"
    say(
        f"{subject}, {study.first_day} to {study.last_day} in {study.timezone}: "
        f"{study.scored_hours:,g} hours, each sized a day ahead.\n"
    )
    if findings.live:
        _paragraph(conclusions.headline(findings))
    for text in conclusions.answer(name, findings):
        _paragraph(text)
    if warning := conclusions.small_sample(study, findings):
        _paragraph(warning)
    if len(study.methods) > 1:
        say()
        _compare(study)
        say("Loss is pinball loss, summed over the members and the pool. The least leads among equal levels.")
    say()
    if findings.live:
        _show_live(name, findings, findings.live)
    else:
        _show_foreseen(name, findings)
    if findings.ties:
        _show_ties(findings, findings.ties)
    if len(findings.members) > 1:
        _paragraph(conclusions.caveat(findings))
        _paragraph(conclusions.who_would_leave(findings))
    if findings.value and study.tariff:
        _paragraph(conclusions.worth(findings.value, study.tariff, findings.rulebook.currency))
    for note in (*conclusions.assumptions(findings), *study.notes):
        _paragraph(note)


def _compare(study: Study) -> None:
    is_live = any(each.live for each in study.methods.values())
    currency = next(iter(study.methods.values())).rulebook.currency
    headers = [
        "Rules",
        "Alone MW",
        "Pooled MW",
        "Saving",
        "Unserved MWh",
        "Least covered",
        "Worse off",
        "Loss MW",
        *([f"Pooled cost {currency}"] if study.tariff else []),
        *(["Keep back"] if is_live else []),
    ]
    rows: list[list[object]] = [
        [
            name,
            each.standalone_mw,
            each.held_mw,
            _percent(each.saving),
            f"{each.unserved_mwh:,.0f}",
            _percent(min(member.coverage for member in each.members.values())),
            len(conclusions.worse_off(each)),
            conclusions.loss_mw(each),
            *([f"{(each.value.live or each.value.pooled).total:,.0f}"] if each.value else []),
            *([conclusions.least_share(each)] if is_live else []),
        ]
        for name, each in study.methods.items()
    ]
    say_table(headers, rows)
    if is_live and not all(each.live for each in study.methods.values()):
        say("Rows of version 1 assume that members foresee their shortfalls. The others do not.")


def _show_live(name: str, findings: Findings, live: Live) -> None:
    headers = ["Alone MW", "Pooled MW", "Covered alone", "Pooled", "Unserved alone MWh", "Pooled MWh"]
    for direction in conclusions.directions(findings):
        outcome = findings.facing(direction)
        rows = [_live_row(member, service) for member, service in {**outcome.members, POOL: outcome}.items()]
        say_table([f"{name}, {direction}", *headers], rows)
        say()
    if conclusions.moved_mwh(findings):
        costs = [[member, *map(_whole, astuple(cost))] for member, cost in live.net_costs.items()]
        say_table(
            [
                f"Cost in {findings.rulebook.currency}",
                "Bought MWh",
                "Sold MWh",
                "Bought less sold",
                "Reserve",
                "Unserved",
                "Net",
            ],
            costs,
        )
        say()


def _live_row(name: str, service: Service) -> list[object]:
    coverages = (f"{each:.2%}" for each in (service.coverage_alone, service.coverage))
    unserved = map(_whole, (service.unserved_alone_mwh, service.unserved_mwh))
    return [name, service.standalone_mw, service.held_mw, *coverages, *unserved]


def _show_ties(findings: Findings, ties: Ties) -> None:
    _paragraph(tie_conclusions.cost(findings, ties))
    say()
    uses = tie_conclusions.fullest_first(ties)
    say_table(
        ["From", "To", "Limit MW", "Mean flow MW", "Full"],
        [
            [each.source, each.sink, each.limit_mw, each.mean_flow_mw, _percent(each.full)]
            for each in uses[:_MOST_TIE_ROWS]
        ],
        text_columns=2,
    )
    if len(uses) > _MOST_TIE_ROWS:
        say(f"These are the fullest of {len(uses):,}. --out and --json have them all.")
    if tie_conclusions.has_limits(ties):
        say(tie_conclusions.LIMITS_NOTE)
    say()
    if ties.reinforcements:
        headers = [each.replace(", ", "\n") for each in tie_conclusions.worth_headers(findings)]
        say_table(
            ["Run again with", *headers],
            [[name, *row] for name, row in tie_conclusions.worth_rows(findings, ties)],
        )
        say()


def _show_foreseen(name: str, findings: Findings) -> None:
    say_table(
        [name, "Alone MW", "Pooled MW", "Of capacity", "Of load", "Covered alone", "Pooled", "On last seen"],
        [_foreseen_row(member, service) for member, service in {**findings.members, POOL: findings}.items()],
    )
    say()


def _foreseen_row(name: str, service: Service) -> list[object]:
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


def _whole(figure: float | None) -> str:
    return "-" if figure is None else f"{figure:z,.0f}"


def _paragraph(text: str) -> None:
    say(fill(text, _WIDTH, break_on_hyphens=False))
