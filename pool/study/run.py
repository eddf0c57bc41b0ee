"""Make a study: backtest each rulebook on the same blocks, and gather what they show."""

from datetime import date

import numpy as np
from msgspec.structs import asdict, replace

from participants.errors import UsageError
from participants.readers.prices import PriceSeries
from pool.inputs.largest_loss import loss_notes
from pool.study.backtest import Backtest, backtest
from pool.study.costing import block_prices, common_prices, net_costs, value_of_sharing
from pool.study.data import Data
from pool.study.keeping import SHARES_PERCENT, recommend
from pool.study.leaving import MAX_EXACT_SUBGROUPS, estimated_mw, groups_among, leaving, walked_mw
from pool.study.outlooks import Watcher, levelled
from pool.study.period import Period, choose_period
from pool.study.profiles import error_profiles
from pool.study.reserve import Reserve
from pool.study.results import Findings, Live, Study, Tariff
from pool.study.scores import intended_coverage, outcome
from pool.study.ties import MOST_RERUNS, tie_findings
from pool.study.walk import Advance
from rules.calendar import BLOCK, BLOCKS_PER_HOUR, MINUTE
from rules.record import Direction, Record
from rules.rulebook.model import Rulebook
from rules.sizing.history import Floats

Requirements = dict[str, dict[Direction, Reserve]]


class Plan(Record, frozen=True):
    """A study that is known to be possible."""

    data: Data
    period: Period
    rulebooks: dict[str, Rulebook]
    tariff: Tariff | None
    energy_per_mwh: Floats  # scored block; NaN where the rulebook's own price applies
    exact_subgroups: bool

    @property
    def days_to_walk(self) -> int:
        """Telemetry adds a walk for each member's outlooks, and one for each kept-back share. Ties add reruns."""
        members, rulebooks = len(self.data.members), self.rulebooks.values()
        walks = (1 + (len(groups_among(members)) if self.exact_subgroups else 0)) * len(rulebooks)
        walks += (members + len(SHARES_PERCENT)) * sum(each.version > 1 for each in rulebooks)
        walks += MOST_RERUNS * sum(bool(each.ties or self.data.limits) for each in rulebooks)
        return walks * len(self.period.days)


def plan_study(
    data: Data,
    rulebooks: dict[str, Rulebook],
    first: date | None = None,
    tariff: Tariff | None = None,
    prices: PriceSeries | None = None,
    *,
    last: date | None = None,
    exact_subgroups: bool = False,
) -> Plan:
    if exact_subgroups and (count := len(groups_among(len(data.members)))) > MAX_EXACT_SUBGROUPS:
        raise UsageError(
            f"{count:,} subgroups are over the limit of {MAX_EXACT_SUBGROUPS} exact walks; "
            "leave out --exact-subgroups"
        )
    least_days = max(each.forecasts.min_history_days for each in rulebooks.values())
    period = choose_period(data, first, last, least_days)
    per_mwh = block_prices(prices, period, data.zone) if prices else np.full(period.scored.sum(), np.nan)
    return Plan(data, period, rulebooks, tariff, per_mwh, exact_subgroups)


def run_study(plan: Plan, advance: Advance) -> tuple[Study, Requirements]:
    data, period = plan.data, plan.period
    methods, requirements, watcher = {}, {}, Watcher(data, period)
    for name, rulebook in plan.rulebooks.items():
        tested = backtest(data, period, rulebook, watcher, advance)
        methods[name] = _findings(plan, rulebook, tested, advance)
        requirements[name] = {direction: side.every_product for direction, side in tested.sides.items()}
    study = Study(
        methods=methods,
        errors=error_profiles(list(data.members), period),
        first_day=period.days[0],
        last_day=period.days[-1],
        timezone=data.zone,
        scored_hours=_hours(period.scored.sum()),
        tariff=plan.tariff,
        notes=(*data.notes, *_notes(plan)),
    )
    return study, requirements


def _findings(plan: Plan, rulebook: Rulebook, tested: Backtest, advance: Advance) -> Findings:
    data, period, names, up = plan.data, plan.period, list(plan.data.members), tested.sides["up"]
    outcomes = {
        direction: outcome(data, period, side, intended_coverage(rulebook, direction))
        for direction, side in tested.sides.items()
    }
    apart_mw = (
        walked_mw(data, period, rulebook, advance)
        if plan.exact_subgroups
        else estimated_mw(names, period, up, rulebook, tested.room)
    )
    per_mwh = np.nan_to_num(plan.energy_per_mwh, nan=float(rulebook.price.per_mwh))
    findings = Findings(
        **asdict(outcomes["up"]),
        down=outcomes["down"],
        leaving=leaving(names, period, up, apart_mw, exact=plan.exact_subgroups),
        value=value_of_sharing(names, period, up, per_mwh, plan.tariff) if plan.tariff else None,
        days_lacking=tested.days_lacking,
        rulebook=rulebook,
    )
    if tested.room.network or tested.room.limits:
        ties = tie_findings(data, period, rulebook, tested, per_mwh, plan.tariff, advance)
        findings = replace(findings, ties=ties)
    if tested.deployment is None:
        return findings
    recommended = recommend(names, period, rulebook, tested, advance)
    least = recommended.kept_back_percent if recommended else None
    steps_minutes = {name: data.members[name].step_minutes for name in tested.deployment.outlooks}
    common_per_mwh = common_prices(period, rulebook, plan.energy_per_mwh)
    live = Live(
        net_costs=net_costs(names, period, tested, common_per_mwh, plan.tariff),
        recommended=recommended,
        levelled={
            name: float(levelled(days)[period.scored].mean())
            for name, days in tested.deployment.outlooks.items()
        },
        coarse_step_minutes={name: step for name, step in steps_minutes.items() if step * MINUTE > BLOCK},
        on_load=tuple(name for name in names if any(name in day.on_load for day in tested.sized)),
    )
    down = replace(findings.down, least_kept_back_percent=least)
    return replace(findings, down=down, least_kept_back_percent=least, live=live)


def _notes(plan: Plan) -> list[str]:
    notes = loss_notes(plan.rulebooks.values())
    if unscored := _hours((~plan.period.scored).sum()):
        notes.append(f"Hours not scored, since a member lacks a forecast or a reading: {unscored:,g}.")
    if plan.tariff and (unpriced := _hours(np.isnan(plan.energy_per_mwh).sum())):
        notes.append(f"Hours with no price given, costed at the rulebook's fixed price: {unpriced:,g}.")
    return notes


def _hours(blocks: np.integer) -> float:
    return int(blocks) / BLOCKS_PER_HOUR
