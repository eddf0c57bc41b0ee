"""A study as the case that a utility's board would read."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from pool.inputs.largest_loss import loss_notes
from pool.pages.charts import Chart, Trace
from pool.pages.tie_map import TieMap, Way
from pool.reports.writing import write_report
from pool.study import conclusions, tie_conclusions
from pool.study.reserve import Reserve
from pool.study.results import Findings, Service, Study, Ties
from pool.study.run import Requirements
from rules.calendar import days_from, hour_starts
from rules.names import POOL


def write_study_report(folder: Path, study: Study, requirements: Requirements) -> None:
    name = conclusions.leading(study)
    findings = study.methods[name]
    write_report(
        folder,
        "study.html",
        study=study,
        name=name,
        findings=findings,
        conclusions=conclusions,
        tie_conclusions=tie_conclusions,
        tie_map=_tie_map(findings.ties) if findings.ties else None,
        loss_notes=loss_notes([findings.rulebook]),
        daily_chart=_daily_chart(study, requirements[name]["up"]),
        unserved_chart=_unserved_chart(findings),
        methods_chart=_reserve_chart("Mean upward reserve by method", "Method", study.methods),
        members_chart=_reserve_chart("Mean upward reserve by member", "Member", findings.members),
    )


def _daily_chart(study: Study, reserve: Reserve) -> Chart:
    days = list(days_from(study.first_day, study.last_day))
    day_ends = np.cumsum([len(hour_starts(day, study.timezone)) for day in days])
    alone_mw, pooled_mw = (
        [float(day.mean()) for day in np.split(hourly_mw.sum(axis=0), day_ends[:-1])]
        for hourly_mw in (reserve.standalone_mw, reserve.held_mw)
    )
    traces = [Trace("Alone", alone_mw, "area"), Trace("Pooled", pooled_mw, "step")]
    return Chart("Mean upward reserve by day", "Day", days, "MW", traces, study.timezone)


def _tie_map(ties: Ties) -> TieMap:
    fullest = [set(each.between) for each in ties.reinforcements]
    ways = [
        Way(
            each.source,
            each.sink,
            each.limit_mw,
            round(each.mean_flow_mw, 3),
            round(each.full, 6),
            f"{each.mean_flow_mw:,.{int(each.mean_flow_mw < 10)}f} MW, {each.full:.0%}"
            if each.mean_flow_mw
            else "",
            {each.source, each.sink} in fullest and each.full > 0,
        )
        for each in ties.uses
        if POOL not in (each.source, each.sink)
    ]
    return TieMap("Mean flows on the ties", ways)


def _unserved_chart(findings: Findings) -> Chart:
    unserved_mwh = {
        "Alone": findings.unserved_alone_mwh,
        **({"Pooled, telemetry": findings.unserved_mwh} if findings.live else {}),
        "Pooled, foreseen": findings.unserved_pooled_mwh,
        "Pooled, last seen": findings.unserved_pooled_on_last_seen_mwh,
    }
    trace = Trace("Unserved", list(unserved_mwh.values()))
    return Chart("Unserved energy", "Case", list(unserved_mwh), "MWh", [trace])


def _reserve_chart(title: str, x_label: str, services: Mapping[str, Service]) -> Chart:
    traces = [
        Trace("Alone", [each.standalone_mw for each in services.values()]),
        Trace("Pooled", [each.held_mw for each in services.values()]),
    ]
    return Chart(title, x_label, list(services), "MW", traces)
